"""One replication's network: drawn, and mended or redrawn until every backbone exists on it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from wsnsim.backbone.threshold import Demand, require_feasible, sufficient_range
from wsnsim.core.arrays import Nodes
from wsnsim.core.errors import InfeasibleError
from wsnsim.core.options import NodeName
from wsnsim.graph.blocks import blocks
from wsnsim.network.network import Network, relink, subnetwork
from wsnsim.site.site import Site


@dataclass(frozen=True, eq=False)
class Deployment:
    network: Network
    sinks: Nodes
    sensing_range: float | None
    """None for a network whose links do not follow from a range, unless it was stated."""
    rejected: int = 0
    """How many draws `resample` threw away before this one."""
    dropped: int = 0
    """How many nodes `largest_block` left out."""


def deploy(site: Site, demands: Iterable[Demand], seed: int) -> Deployment:
    """A network on which each (k, m) is feasible with the sinks. Raises InfeasibleError."""
    settings, demands = site.settings, list(demands)
    hopeless = any(k >= len(site.ids) for k, _ in demands)
    tries = settings.tries if settings.if_infeasible == "resample" and not hopeless else 1
    for attempt in range(tries):
        network = site.draw(seed, attempt)
        sinks = site.sinks_in(network)
        sensing_range = settings.sensing_range or (network.radio_range or 0) / 2 or None
        try:
            require_feasible(network, demands, sinks)
        except InfeasibleError as error:
            refusal = error
        else:
            return Deployment(network, sinks, sensing_range, rejected=attempt)
    if hopeless:
        raise refusal
    if settings.if_infeasible == "largest_block":
        block = _largest_block(site, network, max(k for k, _ in demands), refusal)
        return Deployment(
            block, site.sinks_in(block), sensing_range, dropped=len(network) - len(block)
        )
    enough = sufficient_range(network, demands, sinks)
    if enough and settings.if_infeasible == "raise_range":
        return Deployment(relink(network, enough), sinks, sensing_range)
    message = f"{refusal}."
    if tries > 1:
        message = f"All {tries:,} random deployments were rejected. On the last, {message}"
    if enough:
        message += f" The smallest range that would do is {enough:g} m."
    elif network.radio_range:
        message += " No range within the limits would do."
    others = ["raise_range"] * bool(enough) + ["largest_block"]
    if site.given is None and settings.if_infeasible == "error":
        others.insert(0, "resample")
    raise InfeasibleError(
        f"{message} Or set network.if_infeasible to {' or '.join(others)}.", refusal.cut
    )


def _largest_block(site: Site, network: Network, k: int, refusal: InfeasibleError) -> Network:
    """The largest k-connected part that holds the sinks named by id."""
    named = network.internal.numbers_of(
        [sink for sink in site.settings.sink if isinstance(sink, NodeName)]
    )
    for block in blocks(network.internal.graph, k):
        if np.isin(named, block).all():
            return subnetwork(network, block)
    holding = " that holds the sinks" if len(named) else ""
    raise InfeasibleError(f"{refusal}. It has no {k}-connected part{holding} either.", refusal.cut)
