"""Timed failures and recoveries of nodes and links: what every failure model yields."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from wsnsim.core.arrays import Floats, Ints, Mask, Nodes

NO_PEER = -1
"""Stands in `Schedule.peers` for an event of a node, which has no second end."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """Events in order of time, then of node, then of peer. Build one with `Schedule.of`."""

    times_s: Floats
    nodes: Nodes
    recovers: Mask
    """True where the event is a recovery or a join, and not a failure."""
    pool: int
    """How many nodes and links could have failed."""
    peers: Nodes
    """`NO_PEER` for a node's event. Otherwise the event is of the link from the node to this
    peer, in both directions, and the peer is the end with the higher number."""
    absent: Nodes = field(default_factory=lambda: np.empty(0, np.int32))
    """The nodes that are not there at the start. Each one's first event is its join."""

    @classmethod
    def of(
        cls,
        times_s: ArrayLike,
        nodes: ArrayLike,
        pool: int,
        recovers: ArrayLike | None = None,
        peers: ArrayLike | None = None,
        absent: ArrayLike = (),
    ) -> "Schedule":
        """Sort events that come in any order. Those of one node or link at one time keep theirs."""
        times, numbers = np.asarray(times_s, np.float64), np.asarray(nodes, np.int32)
        back = np.zeros(len(times), np.bool_) if recovers is None else np.asarray(recovers, bool)
        if peers is None:
            others = np.full(len(times), NO_PEER, np.int32)
            order = np.lexsort((numbers, times))
        else:
            others = np.asarray(peers, np.int32)
            swap = (others != NO_PEER) & (others < numbers)
            numbers, others = np.where(swap, others, numbers), np.where(swap, numbers, others)
            order = np.lexsort((others, numbers, times))
        late = np.unique(np.asarray(absent, np.int32))
        return cls(times[order], numbers[order], back[order], pool, others[order], late)

    @property
    def of_links(self) -> Mask:
        """True for each event of a link, and False for each event of a node."""
        return np.asarray(self.peers != NO_PEER)

    @property
    def what_fails(self) -> str:
        """What a number of these failures counts: "nodes", "links" or "nodes and links"."""
        is_link = self.of_links[~self.recovers]
        if not is_link.any():
            return "nodes"
        return "links" if is_link.all() else "nodes and links"

    @property
    def joins(self) -> Mask:
        """True for each event at which an absent node joins."""
        late = np.flatnonzero(np.isin(self.nodes, self.absent) & ~self.of_links)
        joins = np.zeros(len(self.nodes), np.bool_)
        joins[late[np.unique(self.nodes[late], return_index=True)[1]]] = True
        return joins

    @property
    def first_failures(self) -> Ints:
        """The positions of the events at which a node or a link fails for the first time.

        These are the steps of a resilience curve.
        """
        failing = np.flatnonzero(~self.recovers)
        if np.bincount(self.nodes[failing]).max(initial=0) <= 1:
            return failing  # Nothing fails twice, which is the usual case and needs no sorting.
        keys = (self.peers[failing].astype(np.int64) << 32) + self.nodes[failing]
        return failing[np.sort(np.unique(keys, return_index=True)[1])]

    @property
    def order(self) -> Nodes:
        """The nodes in order of their first failure. Links are left out."""
        first = self.first_failures
        return np.asarray(self.nodes[first[self.peers[first] == NO_PEER]])
