"""Controllability, observability and regularity."""
