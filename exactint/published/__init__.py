"""The papers' examples and printed claims as data, and their audit."""
