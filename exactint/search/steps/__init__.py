"""Step responses in floats."""
