"""Who fails, in what order and at what time."""
