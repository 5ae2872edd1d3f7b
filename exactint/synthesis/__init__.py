"""Gain design: methods offer gains to a request, which rounds them and keeps the first that is proved."""
