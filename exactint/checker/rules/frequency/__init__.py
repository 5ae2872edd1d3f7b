"""Margins, masks and values at rest, and the sweeps of frequency that prove them."""
