"""Provers about cells of the tuned names."""
