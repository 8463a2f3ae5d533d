"""A result folder: writing it, its tables and statistics, and reading it back."""
