from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import shapely

import wsnsim
from tests.oracles import disk_network, random_graph
from wsnsim import InputError, Network, cut_off, find_backbone, resilience_curves
from wsnsim.resilience.curves import failure_counts


def hops_to_sinks(live, relays, sinks):
    routes = nx.DiGraph()
    routes.add_nodes_from(live)
    routes.add_edges_from((u, v) for u in live if u in relays for v in live[u])
    return nx.multi_source_dijkstra_path_length(routes, set(sinks))


def recomputed(graph, relays, sinks, failed):
    live = graph.subgraph(set(graph) - set(failed))
    over_backbone, direct = hops_to_sinks(live, relays, sinks), hops_to_sinks(live, live, sinks)
    routed = set(over_backbone) - set(sinks)
    share = len(routed) / max(len(live) - len(sinks), 1)
    pieces = nx.connected_components(live.subgraph(relays))
    return {
        "sink_reachability": share,
        "intact": float(share == 1),
        "largest_component": max(len(p | nx.node_boundary(live, p)) for p in pieces) / len(live),
        "stretch": np.mean([over_backbone[v] / direct[v] for v in routed]) if routed else np.nan,
    }


@pytest.mark.parametrize("seed", range(40))
def test_curves_equal_networkx_at_every_step(seed):
    rng = np.random.default_rng(seed)
    graph = disk_network(seed, 50, 9).to_networkx() if seed % 2 else random_graph(seed, 3, 14)
    nodes = rng.permutation(len(graph)).tolist()
    sinks, order = nodes[: 1 + seed % 3 // 2], nodes[1 + seed % 3 // 2 :]
    relays = {v for v in graph if rng.random() < rng.uniform(0.2, 1)} | set(sinks)
    backbone = find_backbone(Network.from_networkx(graph), solver="fixed", nodes=list(relays))
    order = order[: len(order) - seed % 4]
    curves = resilience_curves(backbone, sinks, order)
    assert curves["failed"].tolist() == list(range(len(order) + 1))
    for failed, row in curves.iterrows():
        expected = recomputed(graph, relays, sinks, order[:failed])
        assert row[list(expected)].to_dict() == pytest.approx(expected, nan_ok=True)
        live = graph.subgraph(set(graph) - set(order[:failed]))
        stranded = set(live) - set(hops_to_sinks(live, relays, sinks))
        assert set(cut_off(backbone, sinks, order[:failed])) == stranded


def test_thinned_curves_equal_networkx():
    network = disk_network(1, 1500, 16)
    backbone = find_backbone(network, solver="fixed", nodes=list(range(1100)))
    order = np.random.default_rng(0).permutation(np.arange(1, 1500))[:1100].tolist()
    curves = resilience_curves(backbone, 0, order).set_index("failed")
    graph = network.to_networkx()
    for failed in (511, 514, 800, 1028):
        expected = recomputed(graph, set(range(1100)), [0], order[:failed])
        assert curves.loc[failed, list(expected)].to_dict() == pytest.approx(expected, nan_ok=True)


def test_failure_counts_are_prefixes_of_one_grid():
    longest = failure_counts(1_000_000)
    assert longest[:513].tolist() == list(range(513))
    assert len(longest) < 4000 and longest[-1] > 996_000
    for failures in (0, 20, 256, 513, 5000):
        assert failure_counts(failures).tolist() == longest[longest <= failures].tolist()


HOLED = {"polygon": [[0, 0], [90, 10], [70, 80], [0, 60]], "holes": [[[9, 9], [30, 9], [9, 30]]]}
SLANTED_CORRIDOR = [[0, 0], [3, 0], [403, 400], [400, 400]]


@pytest.mark.parametrize(
    ("nodes", "radio_range", "settings"),
    [
        (60, 25, {"obstacles": {"radius": 20, "center": [30, 30]}}),
        (60, 25, {"region": {"radius": 45}}),
        (60, 22, {"region": HOLED}),
        (150, 16, {"region": SLANTED_CORRIDOR}),
        (900, 5, {"placement": "grid"}),
        (2000, 4.5, {}),
    ],
)
def test_coverage_is_within_half_a_percent_of_the_union_of_discs(nodes, radio_range, settings):
    network = wsnsim.place_nodes(nodes, radio_range, seed=3, **settings)
    backbone = find_backbone(network, solver="fixed", nodes=network.ids)
    sink = network.nearest_node()
    order = wsnsim.draw_failures(backbone, sink)["node"].tolist()
    curves = resilience_curves(backbone, sink, order, metrics="coverage").set_index("failed")
    ground = network.internal.area.free
    for failed in (0, nodes // 4):
        silent = {*order[:failed], *cut_off(backbone, sink, order[:failed])}
        points = shapely.points(np.delete(network.positions, list(silent), axis=0))
        sensed = shapely.union_all(shapely.buffer(points, radio_range / 2, quad_segs=24))
        exact = sensed.intersection(ground).area / ground.area
        assert curves.loc[failed, "coverage"] == pytest.approx(exact, abs=0.002)


def test_coverage_is_left_out_without_ground():
    line = Network.from_points([(0, 0), (1, 0), (2, 0)], 1)
    for network in (line, Network.from_networkx(nx.path_graph(3))):
        assert resilience_curves(find_backbone(network), 0)["coverage"].isna().all()


@pytest.mark.parametrize(("k", "m"), [(2, 2), (2, 3), (3, 3)])
def test_no_k_minus_one_failures_cut_anybody_off(k, m):
    networks = (disk_network(seed, 22, 16) for seed in range(100))
    network = next(network for network in networks if network.connectivity() >= k)
    backbone = find_backbone(network, k, m, solver="greedy", required=[0])
    assert len(backbone) < len(network)
    for failed in combinations(range(1, 22), k - 1):
        assert cut_off(backbone, 0, failed) == ()


def test_mistakes_are_named():
    backbone = find_backbone(Network.from_networkx(nx.path_graph(4)))
    with pytest.raises(InputError, match="sinks do not fail"):
        cut_off(backbone, 0, [0])
    with pytest.raises(InputError, match="sinks do not fail"):
        resilience_curves(backbone, 0, [1, 0])
    with pytest.raises(InputError, match="metrics"):
        resilience_curves(backbone, 0, metrics=["reach"])
