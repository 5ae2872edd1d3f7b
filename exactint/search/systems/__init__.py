"""A system's polynomials, poles and operating point in floats, for many members at once."""
