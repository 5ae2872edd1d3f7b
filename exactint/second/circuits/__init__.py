"""circuits.md and vertices.md: a circuit as a system, and the rules that only a circuit has."""
