"""Array graphs and the compiled kernels that work on them."""
