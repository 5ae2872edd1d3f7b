"""What is valid in a problem, but most likely not what was meant."""
