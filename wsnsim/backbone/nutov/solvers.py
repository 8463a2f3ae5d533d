"""Theorem 1 as three solvers, and Theorem 3 on its own."""

import logging
from collections.abc import Iterable

import numpy as np

from wsnsim.backbone.check import check_members
from wsnsim.backbone.find import require_network, solve
from wsnsim.backbone.nutov.disk import connect_disk
from wsnsim.backbone.nutov.dominating import disk_dominating_set, greedy_dominating_set
from wsnsim.backbone.nutov.general import connect_general
from wsnsim.backbone.nutov.terminals import Terminals
from wsnsim.backbone.problem import Problem, Solution, checked_demand
from wsnsim.backbone.prune import prune
from wsnsim.backbone.solver import Solver, solvers
from wsnsim.core.arrays import mask_of, nodes_of
from wsnsim.core.errors import InputError, listing
from wsnsim.network.network import Network, NodeId


@solvers.register("nutov")
class Nutov(Solver):
    """Nutov's algorithms, for m >= k: `nutov_disk` on a unit disk graph, else `nutov_general`."""

    prune: bool = False
    """Drop the nodes that turn out not to be needed. Without it the result is the paper's."""
    trace: bool = False
    """Record each phase, with its nodes, cores, cuts and weight, in the backbone's `trace`."""

    def check_demand(self, k: int, m: int) -> None:
        if m < k:
            raise InputError(
                f"the solver {self.name} needs m >= k, not k = {k} and m = {m}; "
                "raise m or use the solver auto"
            )

    def solve(self, problem: Problem) -> Solution:
        network, m, required = problem.network, problem.m, problem.required
        terminals = Terminals(network, problem.k, m, np.zeros(len(network), np.bool_), self.trace)
        if required.any():
            terminals.add("required", nodes_of(required))
        if self._uses_disk_algorithm(network):
            start, certificate = disk_dominating_set(network, m, required)
            terminals.add("dominating set", nodes_of(start & ~required), dual=certificate)
            connect_disk(terminals)
        else:
            start = greedy_dominating_set(problem.graph, problem.weights, m, required)
            terminals.add("dominating set", nodes_of(start & ~required))
            connect_general(terminals)
        if self.prune:
            terminals.keep_only(prune(problem, terminals.members))
        return Solution(terminals.members, trace=tuple(terminals.steps))

    def _uses_disk_algorithm(self, network: Network) -> bool:
        return network.is_unit_disk


@solvers.register("nutov_disk")
class NutovDisk(Nutov):
    """Nutov's algorithm for unit disk graphs, for m >= k. The paper's ratio is independent of n."""

    def _uses_disk_algorithm(self, network: Network) -> bool:
        if not network.is_unit_disk:
            logging.getLogger("wsnsim").warning(
                "This network is not known to be a unit disk graph, so the ratio of nutov_disk "
                "does not hold. The backbone is still valid; nutov_general is meant for any graph."
            )
        return True


@solvers.register("nutov_general")
class NutovGeneral(Nutov):
    """Nutov's algorithm for any graph, for m >= k. The paper's ratio is O(k ln n)."""

    def _uses_disk_algorithm(self, network: Network) -> bool:
        return False


def connect_terminals(
    network: Network,
    terminals: Iterable[NodeId],
    k: int = 1,
    m: int | None = None,
    *,
    solver: str = "nutov",
    prune: bool = False,
) -> tuple[NodeId, ...]:
    """Find the nodes to add to an m-dominating set to make it a (k,m)-backbone.

    Use it to upgrade relays that are already in the field. No terminal is ever dropped.

    Parameters
    ----------
    network
        The network that the terminals belong to.
    terminals
        Ids of the present relays. Every other node must have m of them as neighbours.
    k
        The connectivity to reach.
    m
        At least `k`, which is its default.
    solver
        `nutov`, `nutov_disk` or `nutov_general`.
    prune
        Whether to drop the additions that turn out not to be needed.

    Returns
    -------
    tuple
        The ids of the nodes to add. It is empty if the terminals are a backbone already.

    Raises
    ------
    InfeasibleError
        If the network is not k-connected. Its `cut` holds the nodes that separate the network.
    InputError
        If the terminals do not dominate m times, `m` is less than `k`, an id is not in the
        network, or the solver is not one of the three.

    References
    ----------
    Theorem 3 of Z. Nutov, "Approximating k-Connected m-Dominating Sets", ESA 2020.

    Examples
    --------
    >>> line = Network.from_points([(x, 0) for x in range(6)], radio_range=1)
    >>> connect_terminals(line, [1, 4], k=1, prune=True)
    (2, 3)
    """
    require_network(network)
    k, m = checked_demand(k, m)
    if not issubclass(solvers.lookup(solver), Nutov):
        raise InputError(
            f"connect_terminals runs nutov, nutov_disk or nutov_general; for {solver} use "
            "find_backbone with required=terminals"
        )
    method = solvers.create(solver, prune=prune)
    given = mask_of(network.internal.numbers_of(terminals), len(network))
    if m < k:
        raise InputError(
            f"connect_terminals needs m >= k, not k = {k} and m = {m}; raise m or use "
            "find_backbone with required=terminals"
        )
    problem = Problem(network, k, m, given)
    _ = problem.maximal_backbones  # This raises InfeasibleError if there is no backbone.
    if undominated := check_members(network, given, 1, m).undominated:
        raise InputError(
            f"the terminals are not {m}-dominating: too few of them are next to "
            f"{listing(undominated)}; find_backbone with required=terminals adds what is missing"
        )
    return network.internal.ids_of(nodes_of(solve(problem, method).internal.members & ~given))
