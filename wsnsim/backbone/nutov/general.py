"""Section 2 of the paper: general graphs, for which it proves the ratio O(k ln n)."""

from itertools import combinations

import numpy as np

from wsnsim.backbone.nutov.bisets import Root, rooted_cores
from wsnsim.backbone.nutov.centred import centred_cover
from wsnsim.backbone.nutov.disjoint_paths import lightest_disjoint_paths
from wsnsim.backbone.nutov.spiders import spider_cover
from wsnsim.backbone.nutov.terminals import Terminals
from wsnsim.core.arrays import Mask, Nodes, mask_of, nodes_of
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import NO_CAP, Scratch, pair_connectivity


def augment_to_root(terminals: Terminals, root: Root) -> None:
    """Lemma 6: give a T-independence-free instance k paths from each terminal to the root.

    In such an instance the tight bisets of each level form one uncrossable family.
    """
    graph, members = terminals.graph, terminals.members
    for level in range(terminals.k):
        if cores := rooted_cores(graph, members, root, level):
            cover = spider_cover(
                graph, terminals.weights, members, root, level, cores, terminals.deadline
            )
            terminals.add("spiders", cover, cores, level, root.neighbours)


def inflate_once(terminals: Terminals, root: Root) -> bool:
    """Lemma 8, Algorithm 1: put into each deficient biset as many new nodes as it lacks paths.

    Returns whether there was such a biset.
    """
    cover, cores = centred_cover(
        terminals.graph, terminals.weights, terminals.members, root, terminals.k
    )
    if len(cover):
        terminals.add("inflation", cover, cores, roots=root.neighbours)
    return bool(len(cover))


def inflate(terminals: Terminals, root: Root, rounds: int) -> None:
    """Lemma 9, Algorithm 2: leave m - l + p(k - l) terminals in each biset with l paths out."""
    for _ in range(rounds):
        if not inflate_once(terminals, root):
            return


def forest_on(graph: Graph, members: Mask, neighbours: Nodes, k: int) -> list[tuple[int, int]]:
    """Lemma 10: a minimal set J of new edges on R that makes H k-connected. It is a forest.

    H with a clique on R is k-connected, and stays so without uv if u and v keep k paths.
    """
    nodes = nodes_of(members)
    edges = graph.induced(nodes).edges()
    alive, scratch = np.ones(len(nodes), np.bool_), Scratch.for_size(len(nodes))
    forest = [
        (u, v) for u, v in combinations(neighbours.tolist(), 2) if v not in graph.neighbours(u)
    ]
    for pair in forest.copy():
        forest.remove(pair)
        others = np.searchsorted(nodes, np.array(forest, np.int32).reshape(-1, 2))
        without = Graph.from_edges(len(nodes), np.concatenate([edges, others]))
        u, v = np.searchsorted(nodes, pair).tolist()
        if pair_connectivity(without, alive, u, v, k, NO_CAP, scratch) < k:
            forest.append(pair)
    return forest


def connect_general(terminals: Terminals) -> None:
    """Algorithm 3: make the terminals k-connected."""
    graph, k, m = terminals.graph, terminals.k, terminals.m
    root = attach_root(terminals)  # step 1
    inflate(terminals, root, max(2 * k - m - 1, 1))  # step 2
    augment_to_root(terminals, root)  # step 3
    terminals.grow_past_clique(k - 1)
    for u, v in forest_on(graph, terminals.members, root.neighbours, k):  # step 4
        unpaid = np.where(terminals.members, 0.0, terminals.weights)
        paths = lightest_disjoint_paths(graph, unpaid, u, v, k)  # step 5
        terminals.add("paths", paths[~terminals.members[paths]], roots=np.array([u, v], np.int32))


def attach_root(terminals: Terminals) -> Root:
    """Step 1: attach a virtual root to a set R of k terminals.

    Any k will do. Close, well linked ones leave the fewest paths for step 5 to add.
    """
    graph, nodes = terminals.graph, nodes_of(terminals.members)
    links = graph.count_neighbours_in(terminals.members)[nodes]
    near = mask_of(nodes[[links.argmax()]], graph.size)
    hops = np.zeros(len(nodes), np.int64)
    while near[nodes].sum() < terminals.k:
        hops += ~near[nodes]
        near |= graph.count_neighbours_in(near) > 0
    hops += ~near[nodes]
    neighbours = np.sort(nodes[np.lexsort((-links, hops))[: terminals.k]])
    terminals.add("virtual root", roots=neighbours)
    return Root.virtual(neighbours)
