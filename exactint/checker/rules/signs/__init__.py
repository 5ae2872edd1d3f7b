"""Signs, zeros and bounds of polynomials and of expressions on a box."""
