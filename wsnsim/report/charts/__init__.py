"""Charts of a study's measures."""
