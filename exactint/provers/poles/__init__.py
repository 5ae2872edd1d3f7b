"""Provers that all poles lie in a region."""
