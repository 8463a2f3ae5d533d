import networkx as nx
import numpy as np

from tests.oracles import random_graph, subsets
from wsnsim import Network
from wsnsim.graph.weighted_cuts import CUT, FAR, NEAR, cuts_below_capacity


def test_a_cut_of_low_capacity_is_found_exactly_when_there_is_one():
    outcomes = set()
    for seed in range(150):
        rng, graph = np.random.default_rng(seed), random_graph(seed, largest=8)
        capacity = rng.random(len(graph)) * (rng.random(len(graph)) < 0.8)
        support, limit = set(np.flatnonzero(capacity)), rng.uniform(0.1, 2)
        exists = any(
            capacity[list(cut)].sum() < limit
            and nx.number_connected_components(graph.subgraph(support - set(cut))) > 1
            for cut in subsets(support)
        )
        searches = cuts_below_capacity(Network.from_networkx(graph).internal.graph, capacity, limit)
        found = [sides for sides in searches if sides is not None]
        assert bool(found) == exists
        outcomes.add(exists)
        for sides in found:
            near, cut, far = (set(np.flatnonzero(sides == side)) for side in (NEAR, CUT, FAR))
            assert capacity[list(cut)].sum() < limit and near and far
            assert nx.node_boundary(graph, near) == cut == nx.node_boundary(graph, far)
    assert outcomes == {False, True}
