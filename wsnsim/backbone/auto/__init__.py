"""The default solver: a greedy backbone, improved by two kinds of local search.

`solver` decides what runs when. `annealing` moves only between valid backbones.
`constraint_weighting` moves through sets that weigh less but are not yet valid.
"""
