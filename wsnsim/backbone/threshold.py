"""The smallest radio range at which a network has the backbones asked for."""

import math
from bisect import bisect_left
from collections.abc import Iterable

import numpy as np

from wsnsim.backbone.feasibility import infeasibility, maximal_backbones
from wsnsim.core.arrays import Nodes, mask_of
from wsnsim.core.errors import InputError
from wsnsim.network.network import Network, relink

Demand = tuple[int, int]
"""A pair (k, m)."""

_DIGITS = 4
_GROWTH = 1.4


def unmet_demand(network: Network, demands: Iterable[Demand], sinks: Nodes) -> Demand | None:
    """The hardest demand that no backbone with the sinks meets, or None if all can be met."""
    required = mask_of(sinks, len(network))
    for k, m in sorted(set(demands), reverse=True):
        found = maximal_backbones(network.internal.graph, k, m, required)
        if not found:
            return k, m
        if found[0].all():
            break  # The whole network is k-connected, so it meets every lower demand too.
    return None


def require_feasible(network: Network, demands: Iterable[Demand], sinks: Nodes) -> None:
    """Raise InfeasibleError, with the reason, if there is an `unmet_demand`."""
    if demand := unmet_demand(network, demands, sinks):
        raise infeasibility(network, *demand, mask_of(sinks, len(network)))


def sufficient_range(
    network: Network, demands: Iterable[Demand], sinks: Nodes | None = None
) -> float | None:
    """The smallest range at which the demands are feasible, if the network's own is too short.

    It is rounded up to four digits. The result is None if no range would do, if the links do not
    follow from a range, or if a node has no position.
    """
    demands = list(demands)
    required = np.empty(0, np.int32) if sinks is None else sinks
    if network.radio_range is None or network.positions is None:
        return None
    if np.isnan(network.positions).any() or any(k >= len(network) for k, _ in demands):
        return None

    def suffices(radio_range: float) -> bool:
        return unmet_demand(relink(network, radio_range), demands, required) is None

    diagonal = float(np.linalg.norm(np.ptp(network.positions, axis=0)))
    # Under a propagation model, a shadow or a wall can call for a far longer range than that.
    longest = diagonal if network.internal.quality is None else 1000 * diagonal
    short = network.radio_range
    try:
        while not suffices(short * _GROWTH):
            if short > longest:
                return None
            short *= _GROWTH
    except InputError:  # The range has grown past the limit on links.
        return None
    # Binary search over the four-digit ranges between one that is too short and one that is not.
    exponent = math.floor(math.log10(short)) + 1 - _DIGITS
    ticks = range(int(short / 10**exponent), math.ceil(short * _GROWTH / 10**exponent) + 1)
    first = bisect_left(ticks, True, key=lambda tick: suffices(float(f"{tick}e{exponent}")))
    return float(f"{ticks[first]}e{exponent}")
