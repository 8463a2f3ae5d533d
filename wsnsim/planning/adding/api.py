"""Adding nodes to a network, for callers in Python."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wsnsim.backbone.find import require_network
from wsnsim.backbone.problem import Problem
from wsnsim.core.arrays import Floats, Nodes
from wsnsim.core.errors import InfeasibleError, InputError
from wsnsim.core.options import checked_whole
from wsnsim.graph.connectivity import is_k_connected
from wsnsim.network.changes import with_added_nodes
from wsnsim.network.network import Network
from wsnsim.planning.adding.fewest import block_holding, bridged, improved
from wsnsim.planning.adding.missing_links import missing_links, nodes_along, strung_along
from wsnsim.planning.adding.places import is_free, places_near

MAX_GIVEN, MAX_ADDED, MAX_K = 3_000, 1_000, 10
_PREFIX = "new"


def add_nodes(network: Network, k: int = 2, *, seed: int = 0) -> Network:
    """Place as few new nodes as can be found, so that a network becomes k-connected.

    They stand inside the region and clear of obstacles, and none of them can be left out. The
    search starts from nodes strung along the shortest missing links, so for k <= 2 it never needs
    more than those, provided that no obstacle is in their way. The problem is NP-hard, and the
    number is not proved to be the least.

    Parameters
    ----------
    network
        Its links must follow from positions and a range. It may be in several components.
    k
        The result stays connected after any k - 1 failures, those of new nodes included.
    seed
        It fixes the result.

    Returns
    -------
    Network
        The given nodes and then the new ones, which weigh 1. Their ids are the next whole numbers,
        or `new-1` and so on among text ids. A k-connected network is returned as it is.

    Raises
    ------
    InputError
        If the links are measured, given or shadowed, since those of a new node cannot be known
        then. Also beyond 3,000 given nodes, about 1,000 new ones, or k = 10.
    InfeasibleError
        If walls or the region's outline leave no places that would do.

    Examples
    --------
    >>> apart = Network.from_points([(0, 0), (10, 0), (28, 0)], radio_range=10)
    >>> larger = add_nodes(apart, k=1)
    >>> larger.ids, larger.positions[3].tolist()
    ([0, 1, 2, 3], [19.0, 0.0])
    """
    require_network(network)
    k, seed = checked_whole("k", k, 1), checked_whole("seed", seed, 0)
    if is_k_connected(network.internal.graph, k):
        return network
    positions, radio_range = network.positions, network.radio_range
    if positions is None or radio_range is None or network.internal.quality is not None:
        raise InputError(
            "the links of a new node cannot be known, because this network's are measured, listed "
            "or shadowed and do not follow from a range; to get places worth trying, build one "
            "from its positions and a cautious range"
        )
    if len(network) > MAX_GIVEN or k > MAX_K:
        raise InputError(
            f"nodes can be added to at most {MAX_GIVEN:,} others and for k up to {MAX_K}, not to "
            f"{len(network):,} for k = {k}"
        )
    links = missing_links(network.internal.graph, positions, radio_range, k)
    strung = sum(nodes_along(ends, radio_range) for ends in positions[links])
    if strung > MAX_ADDED:
        raise InputError(
            f"this would take about {strung:,} new nodes, and the limit is {MAX_ADDED:,}; "
            "check that the range and the positions are both in metres"
        )
    for candidates, string_count in _candidates(network, links, k):
        chosen = _chosen(network, candidates, string_count, k, seed)
        if chosen is not None:
            return with_added_nodes(network, chosen, _PREFIX)
    raise InfeasibleError(
        f"no places were found at which new nodes make the network {k}-connected: walls or the "
        "region's outline shut some nodes off; open a way, widen the region, or lower k"
    )


def _candidates(network: Network, links: Nodes, k: int) -> Iterator[tuple[Floats, int]]:
    """Ever wider choices of places. Each begins with the plain method's, and gives their number."""
    positions, area, radio_range = network.positions, network.internal.area, network.radio_range
    assert positions is not None and area is not None and radio_range is not None
    strings = strung_along(links, positions, radio_range)
    strings = strings[is_free(area, strings)]
    for places in places_near(links, positions, area, radio_range):
        yield np.vstack([strings, places]), len(strings)
    # Where there is no room side by side, as on a line, several nodes can stand in one place.
    ends = positions[np.unique(links)] if len(links) else positions
    stacked = np.tile(np.vstack([strings, ends[is_free(area, ends)]]), (k, 1))
    yield np.vstack([stacked, places]), len(strings)


def _chosen(
    network: Network, candidates: Floats, string_count: int, k: int, seed: int
) -> Floats | None:
    """The fewest candidates found that make the network k-connected. None if all do not."""
    if not len(candidates):
        return None
    both = with_added_nodes(network, candidates, _PREFIX)
    graph, numbers = both.internal.graph, np.arange(len(both))
    given = numbers < len(network)
    block = block_holding(graph, np.ones_like(given), given, k)
    if block is None:
        return None
    problem = Problem(replace(both, weights=np.ones(len(both))), k, 0, given, seed)
    plain = block_holding(graph, numbers < len(network) + string_count, given, k)
    starts = [start for start in (plain, bridged(problem, block)) if start is not None]
    best = min((improved(problem, start) for start in starts), key=np.count_nonzero)
    return candidates[best[len(network) :]]
