"""A scenario's `network` block, which either places the nodes or names a file of them."""
