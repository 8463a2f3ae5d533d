"""The five metrics, exactly, after each failure of one schedule."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Floats, Ints
from wsnsim.failures.schedule import Schedule
from wsnsim.resilience.coverage import covered_shares
from wsnsim.resilience.pieces import largest_pieces
from wsnsim.resilience.reach import life_spans, outlasting, reach_spans
from wsnsim.resilience.stretch import mean_stretches

METRICS = ("sink_reachability", "intact", "largest_component", "coverage", "stretch")

_COUNTS_PER_DOUBLING = 256


@dataclass(frozen=True, eq=False)
class Survival:
    counts: Ints
    """The numbers of failed nodes at which `values` were taken."""
    pool: int
    values: dict[str, Floats]
    """Per metric, one value per count; NaN where the metric does not apply."""
    failures: int
    """How many nodes fail in all."""
    first_cutoff: int | None
    """The first count at which `intact` is 0, whether or not it is among `counts`."""


def failure_counts(failures: int) -> Ints:
    """Every count to 512, then 256 per doubling. All runs share these, so their curves align."""
    counts, step = [np.arange(_COUNTS_PER_DOUBLING)], 1
    while (start := step * _COUNTS_PER_DOUBLING) <= failures:
        counts.append(np.arange(start, 2 * start, step))
        step *= 2
    grid = np.concatenate(counts)
    return grid[grid <= failures]


def survival(
    overlay: Overlay,
    schedule: Schedule,
    metrics: Iterable[str] = METRICS,
    sensing_range: float | None = None,
) -> Survival:
    """Applies each node's first failure, one at a time. Recoveries play no part."""
    network, order = overlay.network, schedule.order
    size, failures = len(network), len(order)
    counts = failure_counts(failures)
    life = life_spans(size, order)
    reach = reach_spans(overlay, order, life)
    sensors = size - len(overlay.sinks) - np.arange(failures + 1)
    routed = outlasting(reach, failures) - len(overlay.sinks)
    intact = (routed == sensors) & (sensors > 0)

    def coverage() -> Floats:
        area, positions = network.internal.area, network.positions
        if area is None or positions is None or not sensing_range or not area.free.area:
            return np.full(len(counts), np.nan)
        return covered_shares(area, positions, float(sensing_range), reach, failures)[counts]

    curve_of: dict[str, Callable[[], Floats]] = {
        "sink_reachability": lambda: routed[counts] / np.maximum(sensors[counts], 1),
        "intact": lambda: intact[counts].astype(np.float64),
        "largest_component": lambda: largest_pieces(overlay, order, life)[counts] / (size - counts),
        "coverage": coverage,
        "stretch": lambda: mean_stretches(overlay, order, counts),
    }
    values = {metric: curve_of[metric]() for metric in metrics}
    first_cutoff = None if intact.all() else int(intact.argmin())
    return Survival(counts, schedule.pool, values, failures, first_cutoff)
