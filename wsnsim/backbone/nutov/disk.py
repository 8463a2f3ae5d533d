"""Section 3 of the paper: unit disk graphs, with a ratio that does not depend on n."""

from itertools import count

import numpy as np

from wsnsim.backbone.nutov.bisets import Biset, Root, all_cores, rooted_cores
from wsnsim.backbone.nutov.dominating import has_unit_weights
from wsnsim.backbone.nutov.greedy_cover import set_cover
from wsnsim.backbone.nutov.primal_dual import primal_dual_cover
from wsnsim.backbone.nutov.roots import choose_roots
from wsnsim.backbone.nutov.terminals import Terminals
from wsnsim.backbone.nutov.uncrossable import uncrossable_families
from wsnsim.core.arrays import nodes_of
from wsnsim.graph.connectivity import is_k_connected


def connect_disk(terminals: Terminals) -> None:
    """Theorem 3: make the terminals k-connected, by Lemma 11 for l = 0, ..., k - 1."""
    unit_weights = has_unit_weights(terminals.network)
    for level in range(terminals.k):
        terminals.grow_past_clique(level)
        if is_k_connected(terminals.graph.induced(nodes_of(terminals.members)), level + 1):
            continue
        if unit_weights:
            pad(terminals, level)
        raise_connectivity(terminals, level, inflation_rounds(level, terminals.m, unit_weights))


def inflation_rounds(level: int, m: int, unit_weights: bool) -> int:
    """The paper's p: l^(2/3), or l^(1/2) with unit weights, rounded up; 1 if m - l reaches that."""
    power, target = (2, level) if unit_weights else (3, level**2)
    rounds = next(p for p in count(1) if p**power >= target)
    return 1 if m - level >= rounds else rounds


def cover_cores(terminals: Terminals, level: int, cores: list[Biset]) -> None:
    """Lemma 17: give each core of D_T a new neighbour, by greedy set cover.

    Many cores are disjoint (Lemma 15), and then a node need cover only 5k of them (Theorem 16).
    """
    capacity = 5 * terminals.k if len(cores) > level * (level + 1) else len(cores)
    cover = set_cover(terminals.weights, [core.coverers for core in cores], capacity)
    terminals.add("inflation", cover, cores, level)


def inflate(terminals: Terminals, level: int, rounds: int) -> list[Biset]:
    """Corollary 18, Algorithm 2: leave m - l + p terminals in each core. Returns the cores left."""
    cores = all_cores(terminals.graph, terminals.members, level)
    for _ in range(rounds):
        if cores:
            cover_cores(terminals, level, cores)
            cores = all_cores(terminals.graph, terminals.members, level)
    return cores


def cover_rooted(terminals: Terminals, level: int, node: int) -> None:
    """Corollary 24: cover D_(T,r), one uncrossable family (Theorem 22) at a time (Theorem 23)."""
    graph, members, root = terminals.graph, terminals.members, Root.at(terminals.graph, node)
    while cores := rooted_cores(graph, members, root, level):
        for family in uncrossable_families(graph, members, root, level, cores):
            cover, dual = primal_dual_cover(graph, terminals.weights, members, family)
            phase = "primal-dual" if family.every_source is None else "primal-dual on halos"
            terminals.add(phase, cover, family.cores, level, np.array([node], np.int32), dual)


def raise_connectivity(terminals: Terminals, level: int, rounds: int) -> None:
    """Lemma 11, Algorithm 4: make l-connected terminals (l + 1)-connected."""
    cores = inflate(terminals, level, rounds)  # step 1
    if not cores:  # step 2
        return
    roots = choose_roots(terminals.graph, terminals.members, level, cores)  # step 4
    terminals.add("roots", cores=cores, level=level, roots=roots)
    for root in roots.tolist():  # steps 5 and 6
        cover_rooted(terminals, level, root)


def pad(terminals: Terminals, level: int) -> None:
    """The end of Section 3: with unit weights, add up to l nodes so that |T| >= 2l + 1."""
    missing = 2 * level + 1 - len(terminals)
    others = nodes_of(~terminals.members)
    if missing > 0:
        links = terminals.graph.count_neighbours_in(terminals.members)[others]
        terminals.add("padding", others[np.argsort(-links, kind="stable")[:missing]], level=level)
