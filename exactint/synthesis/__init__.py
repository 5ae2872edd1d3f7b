"""Gain design: one file for each method, and the automatic choice."""
