"""The search for a gain, or for values of the tuned names."""
