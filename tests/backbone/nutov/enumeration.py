"""The paper's definitions, taken literally and enumerated. A biset is (A, cut), both frozensets."""

from itertools import combinations

from tests.oracles import subsets


def pieces(graph, nodes):
    left, found = set(nodes), []
    while left:
        piece = frontier = {left.pop()}
        while frontier := {u for v in frontier for u in graph[v] if u in left}:
            left -= frontier
            piece |= frontier
        found.append(frozenset(piece))
    return found


def bisets(graph, nodes, cut_size):
    """Those on `nodes` with A not empty and no edge from A to the far side, which may be empty."""
    for cut in map(frozenset, combinations(nodes, cut_size)):
        for chosen in subsets(pieces(graph, nodes - cut), 1):
            yield frozenset().union(*chosen), cut


def tight(graph, nodes, level, root=None):
    """D_T, or D_(T,r) for a root."""
    return {
        (inner, cut)
        for inner, cut in bisets(graph, nodes, level)
        if inner | cut != nodes and root not in inner | cut
    }


def deficient(graph, nodes, linked, k):
    """Each biset with under k paths to a virtual root next to `linked`, and how many it has."""
    return {
        (inner, cut): paths
        for size in range(k)
        for inner, cut in bisets(graph, nodes, size)
        if (paths := size + len(inner & linked)) < k
    }


def contains(outer, other):
    return other[0] <= outer[0] and other[0] | other[1] <= outer[0] | outer[1]


def cores(family):
    minimal = []
    for biset in sorted(family, key=lambda biset: (len(biset[0]), len(biset[1]))):
        if not any(contains(biset, core) for core in minimal):
            minimal.append(biset)
    return set(minimal)


def halo(core, family):
    others = cores(family) - {core}
    return {b for b in family if contains(b, core) and not any(contains(b, c) for c in others)}


def is_uncrossable(family):
    closed = {(inner, inner | cut) for inner, cut in family}
    return all(
        {(a & b, a_plus & b_plus), (a | b, a_plus | b_plus)} <= closed
        or {(a - b_plus, a_plus - b), (b - a_plus, b_plus - a)} <= closed
        for (a, a_plus), (b, b_plus) in combinations(closed, 2)
    )


def covers(graph, terminals, added, family):
    """Whether a path through `added` joins the two sides of each biset."""
    ends = [{u for v in piece for u in graph[v]} & terminals for piece in pieces(graph, added)]
    return all(any(end & inner and end - inner - cut for end in ends) for inner, cut in family)


def weight(graph, nodes):
    return sum(graph.nodes[node]["weight"] for node in nodes)


def lightest(graph, candidates, suffices):
    by_weight = sorted(subsets(candidates), key=lambda nodes: weight(graph, nodes))
    return next(weight(graph, nodes) for nodes in by_weight if suffices(frozenset(nodes)))


def as_sets(found):
    """The package's bisets in this module's form."""
    return [(frozenset(biset.inner.tolist()), frozenset(biset.cut.tolist())) for biset in found]
