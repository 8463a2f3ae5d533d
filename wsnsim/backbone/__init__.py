"""Finding and checking (k,m)-backbones: k-connected, m-dominating sets of relays.

Start with `find` and `check`. To add a solver, subclass `solver.Solver`: it is given a
`problem.Problem` and returns a `problem.Solution`. `fixed` is the shortest example. The other
solvers are `greedy`, `auto`, `exact`, `nutov` and `baselines`, and `bounds` says how far from the
optimum a result can be.

Throughout, a member is a node of the backbone. A node is dominated when it is a member or has m
neighbours that are. A k-block is a maximal k-connected part of the network, and the lightest
backbone is the one of minimum total weight.
"""
