"""Scalings and multipliers for the matrix inequalities."""
