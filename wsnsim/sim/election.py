"""Choosing relays among the nodes that are left, as well as they allow."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from wsnsim.backbone.check import check_members
from wsnsim.backbone.greedy import greedy, lightest
from wsnsim.backbone.overlay import Overlay
from wsnsim.backbone.problem import Problem
from wsnsim.core.arrays import Floats, Mask, nodes_of
from wsnsim.core.errors import InfeasibleError
from wsnsim.graph.routes import route_tree
from wsnsim.network.network import Network, subnetwork

Demand = tuple[int, int]
NO_BACKBONE = (0, 0)


class Election(NamedTuple):
    relays: Mask
    demand: Demand
    """The (k,m) that the relays meet, in the weakest piece of the network that holds a sink."""
    stranded: int
    """The live nodes that no choice of relays would join to a sink."""


def sturdiness(demand: Demand) -> tuple[int, int, int]:
    """First the failures that are survived, which are one fewer than the lesser of k and m."""
    return min(demand), *demand


def elect(overlay: Overlay, alive: Mask, kept: Mask, weights: Floats) -> Election:
    """The live nodes of `kept`, and light ones that complete them to the best feasible (k,m)."""
    live = nodes_of(alive)
    pieces = overlay.graph.induced(live).components()
    is_sink, network = overlay.is_sink, replace(overlay.network, weights=weights)
    relays, met = (kept | is_sink) & alive, []
    for piece in np.unique(pieces[is_sink[live]]):
        nodes = live[pieces == piece]
        if len(nodes) > 1:
            members, demand = _complete(
                subnetwork(network, nodes), (overlay.k, overlay.m), is_sink[nodes], relays[nodes]
            )
            relays[nodes] |= members
            met.append(demand)
    reached = route_tree(overlay.graph, relays, alive, overlay.sinks).order
    return Election(relays, min(met, key=sturdiness, default=NO_BACKBONE), len(live) - len(reached))


def _complete(network: Network, wanted: Demand, sinks: Mask, kept: Mask) -> tuple[Mask, Demand]:
    """The network is connected, so (1,1) at least is feasible."""
    demands = product(range(1, wanted[0] + 1), range(1, wanted[1] + 1))
    for k, m in sorted(demands, key=sturdiness, reverse=True):
        if check_members(network, kept, k, m).ok:
            return kept, (k, m)
        problem = Problem(network, k, m, sinks)
        try:
            hosts = problem.hosts
        except InfeasibleError:
            continue
        choices = [greedy(replace(problem, required=kept & host), host) | kept for host in hosts]
        return lightest(problem, choices), (k, m)
    raise AssertionError("a connected network is its own (1,1)-backbone")
