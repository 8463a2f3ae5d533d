"""Tight bisets and their cores (Definitions 4 and 14), found by local flows.

At level l every terminal has l disjoint paths to the root, and a biset is tight when it holds a
terminal and lets only l through. After a largest flow from t, what t still reaches in the
residual graph is the smallest tight biset around t. A node that is made a sink may lie in the
cut but not inside, which both selects a subfamily and keeps the searches short.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wsnsim.core.arrays import Mask, Nodes, mask_of, nodes_of
from wsnsim.core.jit import inner_kernel
from wsnsim.graph.connectivity import random_order
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import NO_CAP, TARGETS, Scratch, fan_size

_UNCUTTABLE = 2**30


class Biset(NamedTuple):
    """The paper's A, its cut, and the non-terminals that cover it."""

    source: int
    """The terminal around which this is the smallest deficient biset."""
    inner: Nodes
    cut: Nodes
    coverers: Nodes


class Root(NamedTuple):
    """A root, known by its neighbours: a path to it is a path that ends at one of them."""

    neighbours: Nodes
    direct_paths: int
    """How many paths a neighbour's own edge to the root is worth."""

    @classmethod
    def virtual(cls, neighbours: Nodes) -> "Root":
        """Algorithm 3's new node. Its edges count in a cut, one each (Lemma 5)."""
        return cls(neighbours, 1)

    @classmethod
    def at(cls, graph: Graph, node: int) -> "Root":
        """A terminal as the root. No node cut parts it from its neighbours."""
        return cls(np.append(graph.neighbours(node), np.int32(node)), _UNCUTTABLE)


class Flows:
    """Flows of up to `want` through the `alive` nodes to a root and to further unit sinks."""

    def __init__(self, graph: Graph, alive: Mask, root: Root, want: int) -> None:
        self.graph, self.alive, self.root, self.want = graph, alive, root, want
        self.scratch = Scratch.for_size(graph.size)
        self._direct = np.zeros(graph.size, np.int32)
        self._direct[root.neighbours] = root.direct_paths
        self._seen = np.zeros(graph.size, np.bool_)
        self._buffer = np.empty(graph.size, np.int32)
        self.clear_sinks()

    def clear_sinks(self) -> None:
        self.scratch.set_targets(self.root.neighbours)

    def add_sinks(self, nodes: Nodes | int) -> None:
        self.scratch.target[nodes] = self.scratch.counters[TARGETS]

    def drop_sink(self, node: int) -> None:
        if not self._direct[node]:
            self.scratch.target[node] = 0

    def shortfall(self, source: int) -> int:
        """How many of the wanted paths `source` lacks."""
        want = max(0, self.want - int(self._direct[source]))
        return want - fan_size(self.graph, self.alive, source, want, NO_CAP, self.scratch)

    def last_biset(self, source: int) -> Biset:
        """After `source` fell short: the smallest biset around it that lets no more through."""
        inner = np.sort(self.scratch.near_side())
        around = self.around(inner)
        in_cut = self.alive[around]
        return Biset(source, inner, around[in_cut], around[~in_cut])

    def around(self, nodes: Nodes) -> Nodes:
        """The neighbours of `nodes` outside them."""
        return self._buffer[: _list_around(self.graph, nodes, self._seen, self._buffer)].copy()

    def falling_short(self, order: Nodes) -> Iterator[int]:
        """The nodes that fall short when each, after its turn, becomes a sink for the rest."""
        start = 0
        while start < len(order):
            # In slices, so that Ctrl-C is heard. Searches shorten as the sinks multiply.
            stop = min(start + 4 + min(start // 4, 2_000), len(order))
            start += _count_passing(
                self.graph, self.alive, order[start:stop], self.want, self._direct, self.scratch
            )
            if start < stop:
                yield int(order[start])
                self.add_sinks(order[start])
                start += 1


def shuffled(nodes: Nodes) -> Nodes:
    return nodes[random_order(len(nodes))]


def rooted_cores(graph: Graph, terminals: Mask, root: Root, level: int) -> list[Biset]:
    """The minimal tight bisets that leave out the root. They share no terminal.

    With earlier terminals as sinks, a terminal falls short just when its smallest tight biset
    holds none of them. The first terminal of each core does, so a biset found this way is a core
    unless it holds a second one's source.
    """
    flows = Flows(graph, terminals, root, level + 1)
    found = [flows.last_biset(t) for t in flows.falling_short(shuffled(nodes_of(terminals)))]
    is_source = mask_of(sources_of(found), graph.size)
    return [biset for biset in found if is_source[biset.inner].sum() == 1]


def all_cores(graph: Graph, terminals: Mask, level: int) -> list[Biset]:
    """The cores of D_T: the minimal sides of the cuts of `level` nodes in G[T].

    Any level + 1 roots find a core on some side of every cut, but miss a core C that they all lie
    in or beside. A core that overlaps C is larger than those across C's cut, so among terminals of
    the smallest cores found, one of the first level + 1 lies across it.
    """
    cores: dict[bytes, Biset] = {}

    def look_from(roots: list[int]) -> None:
        for root in roots[: level + 1]:
            for core in rooted_cores(graph, terminals, Root.at(graph, root), level):
                cores.setdefault(core.inner.tobytes(), core)

    look_from(nodes_of(terminals).tolist())
    by_size = sorted(cores.values(), key=lambda core: len(core.inner))
    look_from(list(dict.fromkeys(core.source for core in by_size)))
    return list(cores.values())


def sources_of(bisets: list[Biset]) -> Nodes:
    return np.array([biset.source for biset in bisets], np.int32)


@inner_kernel
def _count_passing(
    graph: Graph, alive: Mask, order: Nodes, want: int, direct: Nodes, scratch: Scratch
) -> int:
    """Make a sink of each node in turn, up to the first that falls short."""
    cap = np.int64(NO_CAP)  # as a literal it would compile the search a second time
    for position in range(len(order)):
        node = np.int64(order[position])
        missing = want - direct[node]
        if missing > 0 and fan_size(graph, alive, node, missing, cap, scratch) < missing:
            return position
        scratch.target[node] = scratch.counters[TARGETS]
    return len(order)


@inner_kernel
def _list_around(graph: Graph, nodes: Nodes, seen: Mask, around: Nodes) -> int:
    """Fill `around` and return its length. `seen` is all False before and after."""
    count = 0
    for node in nodes:
        seen[node] = True
    for node in nodes:
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[edge]
            if not seen[other]:
                seen[other] = True
                around[count] = other
                count += 1
    for node in nodes:
        seen[node] = False
    for position in range(count):
        seen[around[position]] = False
    return count
