"""Optimizers that know nothing of control."""
