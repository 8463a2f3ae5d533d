"""Nodes, their positions and links: placed at random or read from a file."""
