"""Theorem 19: a few terminals such that every minimum cut misses one of them."""

import numpy as np

from wsnsim.backbone.nutov.bisets import Biset
from wsnsim.core.arrays import Mask, Nodes, mask_of, nodes_of
from wsnsim.graph.connectivity import any_cut_below
from wsnsim.graph.csr import Graph

# Rechoosing every root could list all the cuts of a ring, only to save one or two roots.
_SETTLED_ROOTS = 2


def choose_roots(graph: Graph, terminals: Mask, level: int, cores: list[Biset]) -> Nodes:
    """Roots taken one at a time, each the terminal outside the most cuts that hold all before it.

    The cuts can be too many to list. So the choice is made on those known, at first the cores'
    own, and made again whenever another turns out to hold every root. Ties go to the inside of a
    large core: when all cores have over `level` terminals, no minimum cut passes there.
    """
    core_size = np.zeros(graph.size, np.int64)
    for core in cores:
        core_size[core.inner] = len(core.inner)
    nodes = nodes_of(terminals)
    preferred = nodes[np.argsort(-core_size[nodes], kind="stable")]
    cuts = np.array([core.cut for core in cores])
    roots: list[int] = []
    while True:
        del roots[_SETTLED_ROOTS:]
        while len(remaining := cuts[np.isin(cuts, roots).sum(axis=1) == len(roots)]):
            counts = np.bincount(remaining.ravel(), minlength=graph.size)
            roots.append(int(preferred[counts[preferred].argmin()]))
        chosen = np.array(roots, np.int32)
        cut = _cut_holding(graph, terminals, level, chosen)
        if cut is None:
            return chosen
        cuts = np.vstack([cuts, cut])


def _cut_holding(graph: Graph, terminals: Mask, level: int, roots: Nodes) -> Nodes | None:
    if len(roots) > level:
        return None
    others = nodes_of(terminals & ~mask_of(roots, graph.size))
    rest = any_cut_below(graph.induced(others), level - len(roots) + 1)
    return None if rest is None else np.concatenate([roots, others[rest]])
