"""Graph algorithms on arrays, compiled with numba. They know nothing of radios or backbones.

Nodes are the numbers 0 to n - 1, and a set of nodes is either an array of those numbers (`Nodes`)
or one boolean per node (`Mask`). A cut is always a vertex cut: a set of nodes whose removal
disconnects the graph.
"""
