"""Names for the array types used throughout."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Nodes = NDArray[np.int32]
"""Node numbers, 0..n-1. Kernels compile once per type, so these are always int32."""
Mask = NDArray[np.bool_]
"""One flag per node."""


def mask_of(nodes: Nodes, size: int) -> Mask:
    """One flag for each of `size` nodes, set for those that are listed."""
    mask = np.zeros(size, dtype=np.bool_)
    mask[nodes] = True
    return mask


def nodes_of(mask: Mask) -> Nodes:
    """The numbers of the nodes whose flag is set, in ascending order."""
    return np.flatnonzero(mask).astype(np.int32)
