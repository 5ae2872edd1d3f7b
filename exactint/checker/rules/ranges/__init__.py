"""Bounds on the characteristic coefficients, and invariant boxes."""
