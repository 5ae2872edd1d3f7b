"""Bounds on step responses."""
