"""Centred Rooted Subset k-Connectivity, which Lemma 8 takes from Kortsarz and Nutov.

Every non-terminal is next to the root, so a chosen one is a unit sink. The paths that the
terminals have to the root, up to k each, are then a submodular function of the chosen set, and a
node gains one for each deficient terminal whose smallest deficient biset it is next to.
"""

from typing import NamedTuple

import numpy as np

from wsnsim.arrays import Floats, Mask, Nodes, nodes_of
from wsnsim.backbone.nutov.bisets import Biset, Flows, Root, shuffled
from wsnsim.backbone.nutov.covering import greedy_cover
from wsnsim.graph.csr import Graph


class _Group(NamedTuple):
    """The deficient terminals whose smallest deficient biset is the same."""

    biset: Biset
    terminals: list[int]


def centred_cover(
    graph: Graph, weights: Floats, terminals: Mask, root: Root, k: int
) -> tuple[Nodes, list[Biset]]:
    """The greedy solution, and the minimal deficient bisets that it started from."""
    flows = Flows(graph, terminals.copy(), root, k)
    gains = np.zeros(graph.size, np.int64)
    groups: list[_Group] = []
    groups_holding: dict[int, set[int]] = {}

    def assess(waiting: Nodes) -> None:
        for group in _deficient_groups(flows, waiting):
            gains[group.biset.coverers] += len(group.terminals)
            for terminal in group.biset.inner.tolist():
                groups_holding.setdefault(terminal, set()).add(len(groups))
            groups.append(group)

    def take(node: int) -> None:
        flows.alive[node] = True
        flows.add_sinks(node)
        touched = (groups_holding.get(other, ()) for other in graph.neighbours(node).tolist())
        waiting = []
        for index in sorted(set().union(*touched)):
            biset, members = groups[index]
            gains[biset.coverers] -= len(members)
            for terminal in biset.inner.tolist():
                groups_holding[terminal].remove(index)
            waiting += members
        assess(np.array(waiting, np.int32))

    assess(nodes_of(terminals))
    cores = [biset for biset, members in groups if len(members) == len(biset.inner)]
    return greedy_cover(weights, gains, take), cores


def _deficient_groups(flows: Flows, waiting: Nodes) -> list[_Group]:
    groups: dict[bytes, _Group] = {}
    for terminal in shuffled(waiting).tolist():
        if flows.shortfall(terminal):
            biset = flows.last_biset(terminal)
            groups.setdefault(biset.inner.tobytes(), _Group(biset, [])).terminals.append(terminal)
        else:
            # No deficient biset holds it, so others may stop at it.
            flows.add_sinks(terminal)
    return list(groups.values())
