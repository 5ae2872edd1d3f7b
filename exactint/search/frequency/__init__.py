"""Frequency responses, margins and value sets in floats."""
