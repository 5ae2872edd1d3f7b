"""Provers of bounds on step responses."""
