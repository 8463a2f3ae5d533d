"""How a site falls short of being k-connected, and what would make it so."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np

from wsnsim.backbone.threshold import sufficient_range
from wsnsim.core.arrays import Nodes, mask_of
from wsnsim.core.errors import InfeasibleError, InputError
from wsnsim.graph.connectivity import connectivity, is_k_connected
from wsnsim.io.reading import has_own_links
from wsnsim.network.links import with_wires
from wsnsim.network.network import Network
from wsnsim.planning.adding.api import add_nodes
from wsnsim.planning.site_plan.cuts import Cut, minimal_cuts

MAX_NODES_FOR_RANGE = 200_000


@dataclass(frozen=True, eq=False)
class Shortfall:
    """Why a site is not k-connected, and the remedies that were found."""

    connectivity: int
    components: list[Nodes]
    """Largest first."""
    cuts: list[Cut]
    unfinished_size: int | None
    """Cuts of this many nodes or more may be missing, as there were too many to try."""
    sought_range: bool
    """False if the links follow from no range, or the site is too large to try ranges."""
    sufficient_range: float | None
    sufficient_min_pdr: float | None
    """With measured links, the highest threshold in whole percent that would do."""
    larger: Network | None
    """The site with new nodes that make it k-connected."""
    why_no_new_nodes: str | None


def shortfall_of(network: Network, sinks: Nodes, k: int, seed: int) -> Shortfall | None:
    """None if the site is k-connected."""
    graph = network.internal.graph
    if is_k_connected(graph, k):
        return None
    labels = graph.components()
    by_component = np.argsort(labels, kind="stable").astype(np.int32)
    components = np.split(by_component, np.cumsum(np.bincount(labels))[:-1])
    seeks_range = not has_own_links(network) and len(network) <= MAX_NODES_FOR_RANGE
    return Shortfall(
        connectivity(graph, k),
        sorted(components, key=len, reverse=True),
        *minimal_cuts(graph, mask_of(sinks, len(network)), k),
        seeks_range,
        sufficient_range(network, [(k, k)]) if seeks_range else None,
        _sufficient_min_pdr(network, k),
        *_with_new_nodes(network, k, seed),
    )


def _with_new_nodes(network: Network, k: int, seed: int) -> tuple[Network | None, str | None]:
    """The k-connected network, or else why there is none."""
    if has_own_links(network):
        kind = "measured" if network.internal.quality else "listed in the file"
        advice = "put new nodes where they bypass the cuts, and find their links on site"
        return None, f"the links are {kind}, so those of a new node cannot be known; {advice}"
    try:
        return add_nodes(network, k, seed=seed), None
    except (InputError, InfeasibleError) as error:
        return None, str(error)


def _sufficient_min_pdr(network: Network, k: int) -> float | None:
    quality = network.internal.quality
    if quality is None:
        return None

    def suffices(percent: int) -> bool:
        links = replace(quality, min_pdr=percent / 100).links()
        return is_k_connected(with_wires(links, network.internal.backhaul), k)

    falling = range(math.ceil(100 * quality.min_pdr), 0, -1)
    first = bisect_left(falling, True, key=suffices)
    return falling[first] / 100 if first < len(falling) else None
