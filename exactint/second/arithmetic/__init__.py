"""Numbers, polynomials, matrices and their enclosures."""
