"""Centred Rooted Subset k-Connectivity, which Lemma 8 takes from Kortsarz and Nutov.

In this problem every non-terminal is linked to the root, so a chosen one is a sink for one path.
The number of paths from the terminals to the root, counting up to k each, is a submodular function
of the chosen set, so the greedy algorithm applies. A node's gain is the number of deficient
terminals whose smallest deficient biset it is next to.
"""

from typing import NamedTuple

import numpy as np

from wsnsim.backbone.nutov.bisets import Biset, Flows, Root, shuffled
from wsnsim.backbone.nutov.greedy_cover import greedy_cover
from wsnsim.core.arrays import Floats, Mask, Nodes, nodes_of
from wsnsim.graph.csr import Graph

_LARGE_GROUP = 4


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

    def regroup(waiting: Nodes) -> None:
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
        regroup(np.array(waiting, np.int32))

    regroup(nodes_of(terminals))
    cores = [biset for biset, members in groups if len(members) == len(biset.inner)]
    cores.sort(key=lambda core: core.inner[0])
    return greedy_cover(weights, gains, take), cores


def _deficient_groups(flows: Flows, terminals: Nodes) -> list[_Group]:
    groups: dict[bytes, _Group] = {}
    waiting = dict.fromkeys(shuffled(terminals).tolist())
    while waiting:
        terminal, _ = waiting.popitem()
        if flows.shortfall(terminal):
            biset = flows.last_biset(terminal)
            group = groups.setdefault(biset.inner.tobytes(), _Group(biset, []))
            group.terminals.append(terminal)
            if len(group.terminals) == _LARGE_GROUP:
                _extend_group(flows, group, waiting)
        else:
            # It lies in no deficient biset, so the paths of other terminals may end at it.
            flows.add_sinks(terminal)
    return list(groups.values())


def _extend_group(flows: Flows, group: _Group, waiting: dict[int, None]) -> None:
    """Move waiting terminals into a large group, without searching its whole biset for each.

    A terminal inside the biset belongs to the group exactly when it gains a path once the group's
    terminals are sinks. Each failed test wastes a search, so this stops when there have been more
    failures than the group has terminals.
    """
    lacking = flows.want - len(group.biset.cut)
    misses = 0
    flows.add_sinks(np.array(group.terminals, np.int32))
    for terminal in shuffled(group.biset.inner).tolist():
        if terminal not in waiting:
            continue
        if flows.shortfall(terminal) < lacking:
            del waiting[terminal]
            group.terminals.append(terminal)
            flows.add_sinks(terminal)
        elif (misses := misses + 1) > len(group.terminals):
            break
    for terminal in group.terminals:
        flows.drop_sink(terminal)
