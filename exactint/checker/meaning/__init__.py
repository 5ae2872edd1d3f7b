"""What a problem says: its numbers, expressions, members, regions and requirements. Nothing here reads evidence."""
