"""Exact numbers, expressions and polynomials. Nothing here knows of control."""
