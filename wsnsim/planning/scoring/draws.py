"""Many draws of which nodes and links are left after the failures, one bit per draw."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wsnsim.core.arrays import Ints, Mask, Nodes
from wsnsim.core.jit import helper_kernel
from wsnsim.planning.scoring.bits import WORDS, Bits, BitTable, all_draws, load, pack

WHOLE = 2**32
"""Stands for a share of 1. Scores are summed in whole numbers, so that no rounding builds up."""


class Draws(NamedTuple):
    """Blocks of 512 draws. Within a block, those with the fewest live nodes come first."""

    sinks: Nodes
    link_of_edge: Nodes  # the row of `links_up` for each position in `graph.indices`
    nodes_fail_alike: bool  # whether shuffling the nodes other than sinks gives equally good draws
    alive: BitTable
    links_up: BitTable  # it has no rows where links do not fail
    live_counts: Nodes  # by block and draw: the live nodes, not counting sinks
    node_shares: BitTable  # one row: what share of the live nodes one is, in each word's 64 draws

    @classmethod
    def of(
        cls,
        blocks: Iterable[tuple[Mask, Mask]],
        sinks: Nodes,
        link_of_edge: Nodes,
        nodes_fail_alike: bool,
    ) -> "Draws":
        """From each block's flags of live nodes and of working links, with a column per draw."""
        alive_rows, link_rows, counts = [], [], []
        for alive, links_up in blocks:
            live = alive.sum(axis=0, dtype=np.int32) - alive[sinks].sum(axis=0, dtype=np.int32)
            order = np.argsort(live, kind="stable")
            alive_rows.append(pack(alive.take(order, axis=1)))
            link_rows.append(pack(links_up.take(order, axis=1)))
            counts.append(live[order])
        live_counts = np.array(counts)
        shares = (WHOLE // np.maximum(live_counts, 1).astype(np.int64)).reshape(-1, 1, WORDS, 64)
        # A draw with no live node has nobody to cut off, so it has no say in its word's share.
        counted = (live_counts > 0).reshape(shares.shape)
        node_shares = (shares * counted).sum(axis=3) // np.maximum(counted.sum(axis=3), 1)
        return cls(
            sinks,
            link_of_edge,
            nodes_fail_alike,
            np.array(alive_rows),
            np.array(link_rows),
            live_counts,
            node_shares.astype(np.uint64),
        )

    @property
    def blocks(self) -> int:
        return len(self.alive)

    @property
    def nothing_fails(self) -> bool:
        return not (~self.alive).any() and not (~self.links_up).any()

    def some(self, blocks: Ints | slice) -> "Draws":
        """The draws of these blocks alone."""
        return self._replace(
            alive=self.alive[blocks],
            links_up=self.links_up[blocks],
            live_counts=self.live_counts[blocks],
            node_shares=self.node_shares[blocks],
        )


@helper_kernel
def link_works(draws: Draws, block: int, edge: int) -> Bits:
    if draws.links_up.shape[1] == 0:
        return all_draws()
    return load(draws.links_up, block, draws.link_of_edge[edge])
