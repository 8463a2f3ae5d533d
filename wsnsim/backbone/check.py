"""Checking whether some nodes form a backbone, with the evidence when they do not."""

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
    """The result of `check_backbone`: whether the nodes form a backbone, and if not, why.

    It is true in an `if` when they do, and `str()` gives the reason as a sentence.

    Attributes
    ----------
    ok
        Whether the nodes form a (k,m)-backbone.
    cut
        The ids of a smallest set of fewer than k nodes whose failure disconnects the others. It is
        empty if they are disconnected already, and None if there is no such set.
    undominated
        The ids of the other nodes that have fewer than m neighbours among them.

    Examples
    --------
    >>> line = Network.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], radio_range=1)
    >>> verdict = check_backbone(line, [0, 1], k=1)
    >>> verdict.ok, verdict.cut, verdict.undominated
    (False, None, (3,))
    >>> print(verdict)
    not a (1,1)-backbone: these nodes have no neighbour in it: 3
    """

    ok: bool
    cut: tuple[NodeId, ...] | None
    undominated: tuple[NodeId, ...]
    _reason: str

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return self._reason


def check_backbone(
    network: Network, nodes: Iterable[NodeId], k: int = 1, m: int | None = None
) -> Verdict:
    """Test whether some nodes form a k-connected m-dominating set.

    They do if there are more than k of them, they stay connected after any k - 1 of them fail,
    and every other node has at least m neighbours among them.

    Parameters
    ----------
    network
        The network that the nodes belong to.
    nodes
        Ids of the candidate relays.
    k
        The connectivity that the relays must have among themselves.
    m
        How many relays each other node must have as neighbours. Defaults to `k`.

    Returns
    -------
    Verdict
        True if they do. Otherwise it holds a vertex cut or the undominated nodes.

    Raises
    ------
    InputError
        If an id is not in the network, or `k` or `m` is not a whole number of at least 1.

    Notes
    -----
    The test is from S. Even, "An algorithm for determining whether the connectivity of a graph is
    at least k", SIAM Journal on Computing 4(3), 1975. On geometric networks it takes about
    n log n steps.

    Examples
    --------
    >>> line = Network.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], radio_range=1)
    >>> check_backbone(line, [1, 2], k=1).ok
    True
    >>> check_backbone(line, [0, 1, 2], k=2, m=1).cut
    (1,)
    """
    members = mask_of(network.internal.numbers_of(nodes), len(network))
    return check_members(network, members, *checked_demand(k, m))


def check_members(network: Network, members: Mask, k: int, m: int) -> Verdict:
    """As `check_backbone`, for nodes that are given as a mask."""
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
