"""Timed failures and recoveries: what every failure model yields."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wsnsim.core.arrays import Floats, Mask, Nodes


@dataclass(frozen=True, eq=False)
class Schedule:
    """Events in order of time and then of node."""

    times_s: Floats
    nodes: Nodes
    recovers: Mask
    """True where the event is a recovery and not a failure."""
    pool: int
    """How many nodes could have failed."""

    @classmethod
    def of(
        cls, times_s: ArrayLike, nodes: ArrayLike, pool: int, recovers: ArrayLike | None = None
    ) -> "Schedule":
        """From events in any order. One node's events at one time keep theirs."""
        times, numbers = np.asarray(times_s, np.float64), np.asarray(nodes, np.int32)
        back = np.zeros(len(times), np.bool_) if recovers is None else np.asarray(recovers, bool)
        order = np.lexsort((numbers, times))
        return cls(times[order], numbers[order], back[order], pool)

    @property
    def order(self) -> Nodes:
        """The nodes in order of their first failure."""
        failing = self.nodes[~self.recovers]
        return failing[np.sort(np.unique(failing, return_index=True)[1])]
