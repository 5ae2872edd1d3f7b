"""What a problem says."""
