"""The share of the region that is still sensed by nodes which can report.

It is counted on *probes*: points that are spread evenly over the region.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from wsnsim.core.arrays import Floats, Ints, Nodes
from wsnsim.core.jit import inner_kernel
from wsnsim.failures.unplaced import placed_nodes
from wsnsim.network.area import Area
from wsnsim.resilience.metric import Metric, metric_models
from wsnsim.resilience.sequence import FailureSequence

# Many small discs have a longer boundary than a few large ones, and so
# they need more probes for the same error.
_FEW_NODES = 1_000
_PROBES_FOR_FEW, _PROBES_FOR_MANY = 2**16, 2**19
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class _Probes(NamedTuple):
    """The probes, grouped into horizontal bands and sorted by x within each band."""

    xs: Floats
    ys: Floats
    band_starts: Ints


@metric_models.register("coverage")
class Coverage(Metric):
    """The share of the region within sensing range of a live sink or a node that reaches one."""

    title = "Area sensed and reported"
    least, most = 0, 1

    def compute(self, sequence: FailureSequence, counts: Ints) -> Floats:
        network, radius = sequence.overlay.network, sequence.sensing_range
        area, positions = network.internal.area, network.positions
        if area is None or positions is None or not radius or not area.free.area:
            return np.full(len(counts), np.nan)
        placed = placed_nodes(network, "`coverage` leaves out what they sense.")
        lifetimes = _probe_lifetimes(area, positions[placed], radius, sequence.route_life[placed])
        return sequence.count_lasting(lifetimes)[counts] / len(lifetimes)


def _probe_lifetimes(area: Area, positions: Floats, radius: float, route_life: Nodes) -> Nodes:
    """For each probe, the failure after which no node with a route senses it."""
    count = _PROBES_FOR_FEW if len(positions) <= _FEW_NODES else _PROBES_FOR_MANY
    _, bottom, _, top = area.free.bounds
    band_height = max(radius / 2, (top - bottom) / count)
    probes = _probes(area.free.wkb, count, band_height)
    x, y = np.ascontiguousarray(positions[:, :2].T)
    # Each node looks only at the bands that its sensing disc overlaps.
    bands = len(probes.band_starts) - 1
    first_band = np.clip((y - radius - bottom) // band_height, 0, bands).astype(np.int64)
    stop_band = np.clip((y + radius - bottom) // band_height + 1, 0, bands).astype(np.int64)
    lifetimes = np.zeros(count, np.int32)
    _sense(probes, x, y, first_band, stop_band, float(radius), route_life, lifetimes)
    return lifetimes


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
    stop_band: Ints,
    radius: float,
    route_life: Nodes,
    lifetimes: Nodes,
) -> None:
    """Give each probe the longest route lifetime among the nodes that sense it."""
    for node in range(len(x)):
        for band in range(first_band[node], stop_band[node]):
            probe, stop = probes.band_starts[band], probes.band_starts[band + 1]
            # A binary search finds the band's first probe that is not to the left of the disc.
            beyond = stop
            while probe < beyond:
                middle = (probe + beyond) // 2
                if probes.xs[middle] < x[node] - radius:
                    probe = middle + 1
                else:
                    beyond = middle
            while probe < stop and probes.xs[probe] <= x[node] + radius:
                squared = (probes.xs[probe] - x[node]) ** 2 + (probes.ys[probe] - y[node]) ** 2
                life = route_life[node] if squared <= radius * radius else 0
                lifetimes[probe] = max(lifetimes[probe], life)
                probe += 1
