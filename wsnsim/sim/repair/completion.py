"""Completing some relays to a backbone, as sturdy as the nodes that are left allow."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from wsnsim.backbone.check import check_members
from wsnsim.backbone.feasibility import maximal_backbones
from wsnsim.backbone.greedy import greedy, lightest
from wsnsim.backbone.overlay import Overlay
from wsnsim.backbone.problem import Problem
from wsnsim.core.arrays import Floats, Mask, nodes_of
from wsnsim.graph.routes import route_tree
from wsnsim.network.network import Network, subnetwork

Demand = tuple[int, int]
NO_BACKBONE = (0, 0)


class Completion(NamedTuple):
    """A repaired backbone."""

    relays: Mask
    demand: Demand
    """The (k,m) that the relays meet, in the weakest component of the network that holds a sink."""
    stranded: int
    """The live nodes that no choice of relays would join to a sink."""


def sturdiness(demand: Demand) -> tuple[int, int, int]:
    """A sort key. A (k,m)-backbone survives min(k, m) - 1 failures, so that comes first."""
    return min(demand), *demand


def complete_backbone(overlay: Overlay, alive: Mask, kept: Mask, weights: Floats) -> Completion:
    """Add low-weight nodes to the live ones of `kept`, to reach the best feasible (k,m)."""
    live = nodes_of(alive)
    components = overlay.graph.induced(live).components()
    is_sink, network = overlay.is_sink, replace(overlay.network, weights=weights)
    relays, met = (kept | is_sink) & alive, []
    for component in np.unique(components[is_sink[live]]):
        nodes = live[components == component]
        if len(nodes) > 1:
            members, demand = _complete(
                subnetwork(network, nodes), (overlay.k, overlay.m), is_sink[nodes], relays[nodes]
            )
            relays[nodes] |= members
            met.append(demand)
    reached = route_tree(overlay.graph, relays, alive, nodes_of(is_sink & alive)).order
    return Completion(
        relays, min(met, key=sturdiness, default=NO_BACKBONE), len(live) - len(reached)
    )


def _complete(network: Network, wanted: Demand, sinks: Mask, kept: Mask) -> tuple[Mask, Demand]:
    """The network is connected, so (1,1) at least is feasible."""
    demands = product(range(1, wanted[0] + 1), range(1, wanted[1] + 1))
    for k, m in sorted(demands, key=sturdiness, reverse=True):
        if check_members(network, kept, k, m).ok:
            return kept, (k, m)
        problem = Problem(network, k, m, sinks)
        choices = [
            greedy(replace(problem, required=kept & block), block) | kept
            for block in maximal_backbones(network.internal.graph, k, m, sinks)
        ]
        if choices:
            return lightest(problem, choices), (k, m)
    raise AssertionError("a connected network is its own (1,1)-backbone")
