"""Searches in floating point. They may be wrong in any way: what they propose counts only once a rule accepts it."""
