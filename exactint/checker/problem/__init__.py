"""What a problem says: its equations, members, regions and requirements. Nothing here reads evidence."""
