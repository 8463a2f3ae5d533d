"""The parsers that several formats are built on. They know nothing about networks."""
