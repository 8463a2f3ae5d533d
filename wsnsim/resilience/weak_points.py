"""The single failures, and the pairs of failures, that cut somebody off from the sinks.

A node *depends* on a relay if all its routes pass through that relay. In the language of compilers
the relay is a dominator. The nearest such relay of each node is its parent in a tree, and the nodes
that depend on a relay are exactly those below it. One depth-first search finds the whole tree, in
the way that Hopcroft and Tarjan (1973) find articulation points.
"""

import logging
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.backbone.result import Backbone
from wsnsim.core.arrays import Ints, Mask, Nodes, nodes_of
from wsnsim.core.errors import InputError, counted, listing
from wsnsim.core.jit import helper_kernel, inner_kernel
from wsnsim.graph.csr import Graph
from wsnsim.network.network import NodeId

if TYPE_CHECKING:
    import pandas as pd

MAX_PAIR_WORK = 5_000_000_000
"""For pairs: the relays times the links, since the search is repeated without each relay."""
MAX_PAIRS = 5_000_000

_NONE = -1


def weak_points(
    backbone: Backbone, sink: NodeId | Iterable[NodeId], order: int = 1
) -> "pd.DataFrame":
    """List every failure of one node, or of two, that cuts somebody off from the sinks.

    Sinks do not fail here. Single failures take time nearly in proportion to the links, and pairs
    that much for each relay.

    Parameters
    ----------
    backbone
        The relays, and the network that they belong to. To examine the network itself, use
        `find_backbone(network, solver="all_nodes")`.
    sink
        The id of the sink, or several ids. A sink outside the backbone joins it.
    order
        1 for single failures. 2 adds every pair, even one whose second node does no further harm.

    Returns
    -------
    pandas.DataFrame
        Worst first: `failed` is a tuple of ids, and `cut_off` is how many live nodes lose their
        route. Nodes that had no route to begin with are not counted, and get a warning.

    Raises
    ------
    InputError
        If `order` is not 1 or 2, a sink is unknown, or there are too many pairs to search or list.

    Examples
    --------
    >>> from wsnsim import Network, find_backbone
    >>> line = Network.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], radio_range=1)
    >>> weak_points(find_backbone(line), sink=0)
      failed  cut_off
    0   (1,)        2
    1   (2,)        1
    """
    import pandas as pd

    if isinstance(order, bool) or order not in (1, 2):
        raise InputError(f"order must be 1, for single failures, or 2 for pairs too, not {order!r}")
    overlay = Overlay.of(backbone, sink)
    ids = overlay.network.ids
    counts, routed = _dependants(overlay, _NONE)
    if not routed.all():
        logging.getLogger("wsnsim").warning(
            "`cut_off` leaves out %s with no route even before any failure: %s.",
            counted(int((~routed).sum()), "node"),
            listing(overlay.network.internal.ids_of(nodes_of(~routed)), 5),
        )
    singles = nodes_of(counts > 0)
    rows = np.column_stack([singles, np.full(len(singles), _NONE), counts[singles]])
    if order == 2:
        rows = np.concatenate([rows, *_harmful_pairs(overlay, routed)])
    first, second, cut_off = rows.T
    rows = rows[np.lexsort((second, first, second != _NONE, -cut_off))]
    failed = [(ids[u],) if v == _NONE else (ids[u], ids[v]) for u, v in rows[:, :2].tolist()]
    return pd.DataFrame({"failed": pd.Series(failed, dtype=object), "cut_off": rows[:, 2]})


def dependants(overlay: Overlay) -> Nodes:
    """For each node, how many others lose their route if it alone fails. It is 0 for a sink."""
    return _dependants(overlay, _NONE)[0]


def _harmful_pairs(overlay: Overlay, routed: Mask) -> list[Ints]:
    """Rows of two nodes and how many they cut off. At least one of the two must be a relay."""
    can_fail = ~overlay.is_sink
    relays, links = nodes_of(overlay.relays & routed & can_fail), overlay.network.link_count
    if len(relays) * links > MAX_PAIR_WORK:
        raise InputError(
            f"pairs take a search of all {links:,} links for each of {len(relays):,} relays, and "
            f"the limit of that product is {MAX_PAIR_WORK:,}; use order=1"
        )
    found, total = [], 0
    for relay in relays.tolist():
        can_fail[relay] = False  # This also keeps a later relay from listing the pair again.
        counts, still_routed = _dependants(overlay, relay)
        lost = routed & ~still_routed
        lost[relay] = False
        # A second node adds its own dependants. If it was cut off itself, it now counts as failed.
        cut_off = int(lost.sum()) + counts - lost
        others = nodes_of(can_fail & (cut_off > 0))
        found.append(
            np.column_stack([np.minimum(relay, others), np.maximum(relay, others), cut_off[others]])
        )
        if (total := total + len(others)) > MAX_PAIRS:
            raise InputError(
                f"more than {MAX_PAIRS:,} pairs cut somebody off, too many to list; use order=1, "
                "or a backbone with a higher k"
            )
    return found


class _Search(NamedTuple):
    """A depth-first search over the relays, in which all the sinks count as the starting node."""

    number: Nodes  # 0 at a sink, then in order of discovery; _NONE if it was not reached
    low: Nodes  # the lowest number that the node, or any below it, has a link to
    parent: Nodes
    next_edge: Ints
    order: Nodes  # the relays other than sinks, in order of discovery


class _Tree(NamedTuple):
    """The tree of dependence. Its root is one extra node, the last, which stands for the sinks."""

    parent: Nodes  # _NONE for a node that has no route
    depth: Nodes
    jump: Nodes  # an ancestor farther up, so that climbing takes logarithmic time (Myers, 1983)


def _dependants(overlay: Overlay, failed: int) -> tuple[Nodes, Mask]:
    """While one relay, or `_NONE`, has failed: each node's dependants, and who has a route."""
    graph, size = overlay.graph, len(overlay.network)
    relays, leaves = overlay.relays.copy(), nodes_of(~overlay.relays)
    if failed != _NONE:
        relays[failed] = False
    number, low, parent, order = np.full((4, size), _NONE, np.int32)
    number[overlay.sinks] = 0
    search = _Search(number, low, parent, graph.indptr[:-1].copy(), order)
    reached = order[: _search_from_sinks(graph, relays, overlay.sinks, search)]

    tree = _Tree(
        np.full(size + 1, _NONE, np.int32),
        np.zeros(size + 1, np.int32),
        np.full(size + 1, size, np.int32),
    )
    tree.parent[overlay.sinks] = size
    counts = np.zeros(size + 1, np.int32)
    _count_dependants(graph, reached, leaves, search, tree, counts)
    return counts[:size], tree.parent[:size] != _NONE


@inner_kernel
def _search_from_sinks(graph: Graph, relays: Mask, sinks: Nodes, search: _Search) -> int:
    """Fill in the search, and return how many relays it discovered."""
    number, low, parent, next_edge, order = search
    found = 0
    for sink in sinks:
        node = sink
        while node != _NONE:
            if next_edge[node] == graph.indptr[node + 1]:
                if parent[node] != _NONE:
                    low[parent[node]] = min(low[parent[node]], low[node])
                node = parent[node]
                continue
            other = graph.indices[next_edge[node]]
            next_edge[node] += 1
            if not relays[other]:
                continue
            if number[other] == _NONE:
                order[found] = other
                found += 1
                number[other], low[other], parent[other] = found, found, node
                node = other
            else:
                low[node] = min(low[node], number[other])
    return found


@inner_kernel
def _count_dependants(
    graph: Graph, reached: Nodes, leaves: Nodes, search: _Search, tree: _Tree, counts: Nodes
) -> None:
    root = len(counts) - 1
    for node in reached:
        above = search.parent[node]
        # If no link leads around its parent in the search, a relay depends on that parent.
        # Otherwise the two lie on a cycle, and depend on the same relays.
        depends = search.number[above] > 0 and search.low[node] >= search.number[above]
        _attach(tree, node, above if depends else tree.parent[above])
    for leaf in leaves:
        # A node outside the backbone depends on what all its next hops are or depend on.
        shared = _NONE
        for edge in range(graph.indptr[leaf], graph.indptr[leaf + 1]):
            other = graph.indices[edge]
            if search.number[other] == 0 or shared == root:
                shared = root
                break
            if search.number[other] > 0:
                shared = other if shared == _NONE else _common_ancestor(tree, shared, other)
        if shared != _NONE:
            tree.parent[leaf] = shared
            counts[shared] += 1
    for node in reached[::-1]:
        counts[tree.parent[node]] += counts[node] + 1


@helper_kernel
def _attach(tree: _Tree, node: int, above: int) -> None:
    """Two jumps of equal length merge into one, so the lengths are 1, 3, 7, 15 and so on."""
    parent, depth, jump = tree
    parent[node], depth[node] = above, depth[above] + 1
    once = jump[above]
    is_even = depth[above] - depth[once] == depth[once] - depth[jump[once]]
    jump[node] = jump[once] if is_even else above


@helper_kernel
def _common_ancestor(tree: _Tree, u: int, v: int) -> int:
    """The lowest node of the tree that is, or is above, both."""
    parent, depth, jump = tree
    if depth[u] < depth[v]:
        u, v = v, u
    while depth[u] > depth[v]:
        u = jump[u] if depth[jump[u]] >= depth[v] else parent[u]
    while u != v:
        u, v = (jump[u], jump[v]) if jump[u] != jump[v] else (parent[u], parent[v])
    return u
