"""One member of a family: its poles and its responses."""
