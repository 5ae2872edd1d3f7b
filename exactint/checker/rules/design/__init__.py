"""Statements about every gain, or every choice of the tuned names."""
