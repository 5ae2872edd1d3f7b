"""Campaigns that try to break a verdict. They are not part of the package."""
