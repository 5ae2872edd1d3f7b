"""Step responses: what is required of them, and their enclosures for one member and for a cell."""
