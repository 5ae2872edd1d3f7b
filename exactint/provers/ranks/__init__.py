"""Provers of full rank."""
