"""Which nodes and links fail, in what order and at what time."""
