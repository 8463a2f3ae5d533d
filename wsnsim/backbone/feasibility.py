"""Whether a network has a (k,m)-backbone at all, and why not."""

import numpy as np

from wsnsim.core.arrays import Mask, mask_of
from wsnsim.core.errors import InfeasibleError, listing
from wsnsim.graph.blocks import blocks
from wsnsim.graph.connectivity import smallest_cut_below
from wsnsim.network.network import Network


def maximal_backbones(network: Network, k: int, m: int, required: Mask) -> list[Mask]:
    """The backbones that no other contains, largest first. Raises InfeasibleError for none.

    For m >= k a backbone exists exactly when the network is k-connected. For m < k one exists
    exactly when some k-block holds the required nodes and m-dominates the rest.
    """
    graph, size = network.internal.graph, len(network)
    require_enough_nodes(size, k, m)
    cut = smallest_cut_below(graph, k)
    if cut is None:
        return [np.ones(size, np.bool_)]
    if m < k and len(cut) >= m:
        degrees = graph.degrees
        # A block with too few links cannot dominate, and most small ones end here.
        large = (b for b in blocks(graph, k) if degrees[b].sum() >= m * (size - len(b)))
        hosts = [
            host
            for host in (mask_of(block, size) for block in large)
            if host[required].all() and (host | (graph.count_neighbours_in(host) >= m)).all()
        ]
        if hosts:
            return hosts
    ids = network.internal.ids_of(cut)
    cause = describe_cut(ids, "the network")
    if m < k and len(cut) >= m:
        holding = "holds the required nodes and " if required.any() else ""
        cause += f", and no {k}-connected part of it {holding}{m}-dominates the rest"
    fixes = ["lower k"] * bool(ids) + ["raise the range"] * bool(network.radio_range)
    fix = " or ".join(fixes) or "link its pieces"
    raise InfeasibleError(f"no ({k},{m})-backbone exists: {cause}; {fix}", ids)


def require_enough_nodes(size: int, k: int, m: int) -> None:
    if size <= k:
        raise InfeasibleError(
            f"no ({k},{m})-backbone exists: it needs at least {k + 1} nodes and the network "
            f"has {size}; lower k"
        )


def describe_cut(cut: tuple[int | str, ...], what: str) -> str:
    if not cut:
        return f"{what} is disconnected"
    return f"removing node{'s' * (len(cut) > 1)} {listing(cut)} disconnects {what}"
