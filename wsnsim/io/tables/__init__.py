"""Making sense of rows and columns, whichever format they came from."""
