"""A first-in first-out queue of nodes for kernels, in which no node waits twice."""

from typing import NamedTuple

import numpy as np

from wsnsim.core.arrays import Ints, Mask, Nodes
from wsnsim.core.jit import helper_kernel

_HEAD, _TAIL = range(2)


class Worklist(NamedTuple):
    """The nodes that wait to be looked at, in a ring buffer whose length is a power of two."""

    ring: Nodes
    ends: Ints
    is_waiting: Mask

    @classmethod
    def for_size(cls, size: int) -> "Worklist":
        ring = np.zeros(1 << size.bit_length(), np.int32)
        return cls(ring, np.zeros(2, np.int64), np.zeros(size, np.bool_))


@helper_kernel
def push(queue: Worklist, node: int) -> None:
    # Written without a branch, because the processor could not predict it.
    queue.ring[queue.ends[_TAIL] & (len(queue.ring) - 1)] = node
    queue.ends[_TAIL] += not queue.is_waiting[node]
    queue.is_waiting[node] = True


@helper_kernel
def pop(queue: Worklist) -> int:
    node = queue.ring[queue.ends[_HEAD] & (len(queue.ring) - 1)]
    queue.ends[_HEAD] += 1
    queue.is_waiting[node] = False
    return int(node)


@helper_kernel
def is_empty(queue: Worklist) -> bool:
    return bool(queue.ends[_HEAD] == queue.ends[_TAIL])
