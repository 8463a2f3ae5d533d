"""Repair models, which change the backbone during a run. They are central, and cost no frames."""
