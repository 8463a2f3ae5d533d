"""A scenario file: its keys, and how it is loaded, checked and swept into a plan."""
