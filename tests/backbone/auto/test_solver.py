import networkx as nx
import numpy as np
import pytest

from tests.oracles import is_backbone, lightest_weight, random_graph
from wsnsim import InfeasibleError, Network, find_backbone

DEMANDS = [(1, 1), (1, 3), (2, 1), (2, 2), (3, 1), (3, 2), (3, 4)]
WEIGHTS = {
    "equal": lambda rng, size: np.full(size, 0.1),
    "whole": lambda rng, size: rng.integers(1, 10, size),
    "half zero": lambda rng, size: rng.integers(0, 2, size) * rng.random(size),
    "zero": lambda rng, size: np.zeros(size),
    "twelve orders": lambda rng, size: 10 ** rng.uniform(-6, 6, size),
}


@pytest.mark.parametrize("kind", WEIGHTS)
def test_finds_the_optimum_of_small_graphs_and_refuses_only_the_infeasible(kind):
    for seed in range(42):
        graph, (k, m) = random_graph(seed, 4, 9), DEMANDS[seed % len(DEMANDS)]
        weights = WEIGHTS[kind](np.random.default_rng(seed), len(graph))
        nx.set_node_attributes(graph, dict(enumerate(weights.tolist())), "weight")
        required = range(seed % 3)
        optimum = lightest_weight(graph, k, m, required)
        if optimum is None:
            with pytest.raises(InfeasibleError):
                find_backbone(Network.from_networkx(graph), k, m, required=required)
            continue
        found = find_backbone(Network.from_networkx(graph), k, m, required=required)
        assert is_backbone(graph, found.nodes, k, m) and set(required) <= set(found.nodes)
        assert found.weight == pytest.approx(optimum, rel=1e-9)
