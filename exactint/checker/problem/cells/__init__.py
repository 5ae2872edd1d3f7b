"""All the members of a cell at once: as polynomials in the variables, or as Taylor models."""
