"""Whether a network has a (k,m)-backbone at all, and why not."""

import numpy as np

from wsnsim.core.arrays import Mask, mask_of, nodes_of
from wsnsim.core.errors import InfeasibleError, counted, listing
from wsnsim.graph.blocks import blocks
from wsnsim.graph.connectivity import is_k_connected, smallest_cut_below
from wsnsim.graph.csr import Graph
from wsnsim.graph.worst_cut import main_component, worst_cut
from wsnsim.network.network import Network


def maximal_backbones(graph: Graph, k: int, m: int, required: Mask) -> list[Mask]:
    """The backbones that no other contains, largest first. The list is empty if there is none.

    For m >= k a backbone exists exactly when the network is k-connected. For m < k one exists
    exactly when some k-block contains the required nodes and m-dominates the rest.
    """
    size, degrees = graph.size, graph.degrees
    if is_k_connected(graph, k):
        return [np.ones(size, np.bool_)]
    if m >= k or size <= k or not is_k_connected(graph, m):
        return []
    # A block with too few links cannot dominate the rest. This rules out most small ones quickly.
    large = (b for b in blocks(graph, k) if degrees[b].sum() >= m * (size - len(b)))
    return [
        block
        for block in (mask_of(nodes, size) for nodes in large)
        if block[required].all() and (block | (graph.count_neighbours_in(block) >= m)).all()
    ]


def require_backbones(network: Network, k: int, m: int, required: Mask) -> list[Mask]:
    """As `maximal_backbones`, but raises InfeasibleError if there is none."""
    if found := maximal_backbones(network.internal.graph, k, m, required):
        return found
    raise infeasibility(network, k, m, required)


def infeasibility(network: Network, k: int, m: int, required: Mask) -> InfeasibleError:
    """The error that explains why the network has no backbone, and what to change."""
    require_enough_nodes(len(network), k, m)
    graph = network.internal.graph
    # A node's neighbours are a cut, so no larger one needs looking for.
    smallest = smallest_cut_below(graph, min(k, int(graph.degrees.min()) + 1))
    assert smallest is not None
    cut = worst_cut(graph, smallest, required)
    ids = network.internal.ids_of(cut)
    main = main_component(graph, cut, required)
    cut_off = counted(len(network) - len(cut) - int(main.sum()), "node")
    anchors = network.internal.ids_of(nodes_of(main & required))
    rest = f"node {anchors[0]}" if anchors else "the rest"
    cause = f"{describe_cut(ids, 'the network')}, with {cut_off} cut off from {rest}"
    if len(cut) >= m:
        holding = "holds the required nodes and " if required.any() else ""
        cause += f", and no {k}-connected part of it {holding}{m}-dominates the rest"
    fixes = ["lower k"] if ids else []
    if network.radio_range:
        fixes.append("raise the range")
    elif network.internal.quality is not None:
        fixes.append("accept weaker links with min_pdr or min_rssi")
    fix = " or ".join(fixes) or "link its components"
    return InfeasibleError(f"no ({k},{m})-backbone exists: {cause}; {fix}", ids)


def require_enough_nodes(size: int, k: int, m: int) -> None:
    if size <= k:
        raise InfeasibleError(
            f"no ({k},{m})-backbone exists: it needs at least {k + 1} nodes and the network "
            f"has {size}; lower k"
        )


def describe_cut(cut: tuple[int | str, ...], what: str) -> str:
    if not cut:
        return f"{what} is disconnected"
    return f"removing {'node' if len(cut) == 1 else 'nodes'} {listing(cut)} disconnects {what}"
