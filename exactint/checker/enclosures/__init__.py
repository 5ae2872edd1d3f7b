"""Sound arithmetic that knows nothing of control."""
