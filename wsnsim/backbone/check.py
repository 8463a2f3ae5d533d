"""Checking a backbone, with a witness when it is not one."""

from collections.abc import Iterable
from dataclasses import dataclass

from wsnsim.backbone.feasibility import describe_cut
from wsnsim.backbone.problem import checked_demand
from wsnsim.core.arrays import Mask, mask_of, nodes_of
from wsnsim.core.errors import listing
from wsnsim.graph.connectivity import smallest_cut_below
from wsnsim.network.network import Network, NodeId


@dataclass(frozen=True)
class Verdict:
    """True when the nodes form a backbone. `str()` gives the reason in a sentence."""

    ok: bool
    cut: tuple[NodeId, ...] | None
    """A smallest cut of under k nodes; empty if the set is disconnected, None if it has none."""
    undominated: tuple[NodeId, ...]
    """The nodes outside the set with fewer than m neighbours in it."""
    _reason: str

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return self._reason


def check_backbone(
    network: Network, nodes: Iterable[NodeId], k: int = 1, m: int | None = None
) -> Verdict:
    """Whether `nodes` are k-connected and every other node has m neighbours among them.

    Uses Even's test with local searches: about n log n on geometric networks. Raises InputError
    for an unknown id.

    >>> line = Network.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], radio_range=1)
    >>> check_backbone(line, [1, 2], k=1).ok
    True
    >>> check_backbone(line, [0, 1, 2], k=2, m=1).cut
    (1,)
    """
    members = mask_of(network.internal.numbers_of(nodes), len(network))
    return check_members(network, members, *checked_demand(k, m))


def check_members(network: Network, members: Mask, k: int, m: int) -> Verdict:
    graph, nodes = network.internal.graph, nodes_of(members)
    undominated = network.internal.ids_of(
        nodes_of(~members & (graph.count_neighbours_in(members) < m))
    )
    found = smallest_cut_below(graph.induced(nodes), min(k, len(nodes)))
    cut = None if found is None else network.internal.ids_of(nodes[found])
    faults = []
    if len(nodes) <= k:
        faults.append(f"it needs at least {k + 1} nodes and has {len(nodes)}")
    if cut is not None:
        faults.append(describe_cut(cut, "it"))
    if undominated:
        too_few = "no neighbour" if m == 1 else f"fewer than {m} neighbours"
        faults.append(f"these nodes have {too_few} in it: {listing(undominated)}")
    kind = f"({k},{m})-backbone"
    reason = f"not a {kind}: {'; '.join(faults)}" if faults else f"a valid {kind}"
    return Verdict(not faults, cut, undominated, reason)
