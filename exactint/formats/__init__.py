"""Problem files, JSON and certificates on disk."""
