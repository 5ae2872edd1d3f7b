"""That all poles of every member lie in a region."""
