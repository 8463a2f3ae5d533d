"""The plan of a site for its user: in words, as tables, on a map and on a page."""
