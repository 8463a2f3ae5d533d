"""Reading and writing networks, and reading lists of ids and polygons.

A file is read in two steps. Its format, one module in `formats/`, turns it into a `Content` of
text cells. Then `assembly` makes the network, so every format has the same checks and messages.
"""
