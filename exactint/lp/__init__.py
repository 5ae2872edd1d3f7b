"""The exact linear program, and the tolerance problem."""
