"""Nodes with their positions, weights and links, and the ground that they stand on."""
