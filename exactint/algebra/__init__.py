"""Symbolic polynomials for inspection, and certified roots."""
