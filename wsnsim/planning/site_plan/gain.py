"""What new nodes do for the survival of the nodes that a site already has."""

from dataclasses import dataclass

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Mask
from wsnsim.failures.random import Independent
from wsnsim.planning.sampling import FailureSampler
from wsnsim.planning.scoring.outcomes import outcomes


@dataclass(frozen=True)
class Gain:
    """The share of the live given nodes that reach a sink, without the new nodes and with them.

    All four figures come from the same draws. Given nodes without a route count, and new ones
    do not.
    """

    before: float
    after: float
    before_if_all_relay: float
    after_if_all_relay: float


def gain_of(before: Overlay, after: Overlay, probability: float, seed: int) -> Gain:
    """Compare two plans. The network of `after` has the nodes of `before`, and then new ones."""
    given, graph = len(before.network), after.network.internal.graph
    draws = FailureSampler(after, Independent(probability=probability), None, seed).draw("gain")

    def reachability(relays: Mask) -> float:
        # A new node that neither relays nor counts is as good as absent.
        relays = np.pad(relays, (0, graph.size - len(relays)))
        return float(outcomes(graph, relays, draws, first=given).sink_reachability.mean())

    return Gain(
        reachability(before.relays),
        reachability(after.relays),
        reachability(np.ones_like(before.relays)),
        reachability(np.ones_like(after.relays)),
    )
