"""Questions about a given family: requirements, rank and margins."""
