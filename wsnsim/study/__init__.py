"""Scenarios: loading, sweeping, running and tabulating them."""
