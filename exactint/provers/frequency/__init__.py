"""Provers of margins, masks and values at rest."""
