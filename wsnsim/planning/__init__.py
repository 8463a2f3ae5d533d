"""Choices made for survival: which nodes relay, how many, and where to add more."""
