"""The share of the ground that is still sensed, along a failure order."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from wsnsim.core.arrays import Floats, Ints, Nodes
from wsnsim.core.jit import inner_kernel
from wsnsim.network.area import Area
from wsnsim.resilience.reach import outlasting

# Many small discs have more edge, so they need more probes for the same error.
_FEW_NODES = 1_000
_PROBES_FOR_FEW, _PROBES_FOR_MANY = 2**16, 2**19
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class _Probes(NamedTuple):
    """Points spread evenly over the ground, in horizontal bands and by x within each."""

    xs: Floats
    ys: Floats
    band_starts: Ints


def covered_shares(
    area: Area, positions: Floats, sensing_range: float, reach: Nodes, failures: int
) -> Floats:
    """For each count of failures from 0, the share of probes near a node that has a route."""
    count = _PROBES_FOR_FEW if len(positions) <= _FEW_NODES else _PROBES_FOR_MANY
    _, bottom, _, top = area.free.bounds
    band_height = max(sensing_range / 2, (top - bottom) / count)
    probes = _probes(area.free.wkb, count, band_height)
    x, y = np.ascontiguousarray(positions[:, :2].T)
    low, high = (
        np.clip((y + side - bottom) // band_height + extra, 0, len(probes.band_starts) - 1)
        for side, extra in ((-sensing_range, 0), (sensing_range, 1))
    )
    sensed = np.zeros(count, np.int32)
    _sense(probes, x, y, low.astype(np.int64), high.astype(np.int64), sensing_range, reach, sensed)
    return outlasting(sensed, failures) / count


@lru_cache(maxsize=4)
def _probes(ground: bytes, count: int, band_height: float) -> _Probes:
    """A Fibonacci lattice, which stays even when it is stretched over a thin region."""
    area = Area(shapely.from_wkb(ground))
    steps = np.arange(count) + 0.5
    xs, ys = area.spread(np.column_stack([steps / count, steps * _GOLDEN_RATIO % 1])).T
    bands = np.maximum((ys - area.region.bounds[1]) // band_height, 0).astype(np.int64)
    order = np.lexsort((xs, bands))
    return _Probes(xs[order], ys[order], np.concatenate([[0], np.cumsum(np.bincount(bands))]))


@inner_kernel
def _sense(
    probes: _Probes,
    x: Floats,
    y: Floats,
    first_band: Ints,
    last_band: Ints,
    radius: float,
    reach: Nodes,
    sensed: Nodes,
) -> None:
    """Give each probe the longest reach among the nodes that sense it."""
    for node in range(len(x)):
        for band in range(first_band[node], last_band[node]):
            probe, stop = probes.band_starts[band], probes.band_starts[band + 1]
            beyond = stop
            while probe < beyond:
                middle = (probe + beyond) // 2
                if probes.xs[middle] < x[node] - radius:
                    probe = middle + 1
                else:
                    beyond = middle
            while probe < stop and probes.xs[probe] <= x[node] + radius:
                squared = (probes.xs[probe] - x[node]) ** 2 + (probes.ys[probe] - y[node]) ** 2
                sensed[probe] = max(sensed[probe], reach[node] * (squared <= radius * radius))
                probe += 1
