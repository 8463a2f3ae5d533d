import pytest

from tests.oracles import is_backbone, lightest_weight, random_graph
from wsnsim import InfeasibleError, Network, find_backbone


@pytest.mark.parametrize(("k", "m"), [(1, 1), (1, 2), (2, 1), (2, 2), (3, 1), (3, 2), (3, 4)])
def test_greedy_is_minimal_and_refuses_only_the_infeasible(k, m):
    for seed in range(30):
        graph = random_graph(seed, largest=8)
        required = [0] if seed % 2 else []
        try:
            found = find_backbone(Network.from_networkx(graph), k, m, "greedy", required)
        except InfeasibleError:
            assert lightest_weight(graph, k, m, required) is None
            continue
        nodes = set(found.nodes)
        assert is_backbone(graph, nodes, k, m) and nodes >= set(required)
        assert not any(is_backbone(graph, nodes - {v}, k, m) for v in nodes - set(required))
