"""The smallest radio range at which a network has the backbones asked for."""

import math
from bisect import bisect_left
from collections.abc import Iterable

import numpy as np

from wsnsim.backbone.feasibility import maximal_backbones
from wsnsim.core.arrays import Nodes, mask_of
from wsnsim.core.errors import InfeasibleError, InputError
from wsnsim.network.network import Network, relink

Demand = tuple[int, int]
"""A pair (k, m)."""

_DIGITS = 4
_GROWTH = 1.4


def require_feasible(network: Network, demands: Iterable[Demand], sinks: Nodes) -> None:
    """Raise InfeasibleError for the hardest demand that no backbone with the sinks meets."""
    required = mask_of(sinks, len(network))
    for k, m in sorted(set(demands), reverse=True):
        if maximal_backbones(network, k, m, required)[0].all():
            return  # the whole network is k-connected, which settles every lower demand


def sufficient_range(
    network: Network, demands: Iterable[Demand], sinks: Nodes | None = None
) -> float | None:
    """For a network whose range is too short: the smallest that would do, to four digits.

    It is rounded up. None when no range would do, or the links do not follow from a range.
    """
    demands = list(demands)
    required = np.empty(0, np.int32) if sinks is None else sinks
    if network.radio_range is None or network.positions is None:
        return None
    if any(k >= len(network) for k, _ in demands):
        return None

    def suffices(radio_range: float) -> bool:
        try:
            require_feasible(relink(network, radio_range), demands, required)
        except InfeasibleError:
            return False
        return True

    diagonal = float(np.linalg.norm(np.ptp(network.positions, axis=0)))
    short = network.radio_range
    try:
        while not suffices(short * _GROWTH):
            if short > diagonal:
                return None
            short *= _GROWTH
    except InputError:  # too many links
        return None
    exponent = math.floor(math.log10(short)) + 1 - _DIGITS
    ticks = range(int(short / 10**exponent), math.ceil(short * _GROWTH / 10**exponent) + 1)
    first = bisect_left(ticks, True, key=lambda tick: suffices(float(f"{tick}e{exponent}")))
    return float(f"{ticks[first]}e{exponent}")
