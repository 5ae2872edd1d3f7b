"""Loops and diagrams, each read as one system of equations."""
