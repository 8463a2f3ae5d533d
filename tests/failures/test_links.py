import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

from tests.failures.states import after, failed_in, random_case, relaying, routed
from wsnsim import InputError, Network, cut_off, draw_failures, place_nodes, resilience_curves
from wsnsim.backbone.overlay import Overlay
from wsnsim.failures.custom import CustomFailures
from wsnsim.failures.model import failure_models
from wsnsim.network.changes import with_backhaul
from wsnsim.network.network import from_links, measured_network

NETWORK = place_nodes(40, 30, seed=1)
GRAPH = NETWORK.to_networkx()
MODELS = ["random", "degree", "load", "length", "regional", "adversary", "exponential", "weibull"]


def failed_links(backbone, sink, model, **options):
    return failed_in(draw_failures(backbone, sink, model, of="links", **options))


def length(link):
    return np.linalg.norm(np.subtract(*NETWORK.positions[list(link)]))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("among", ["all", "backbone"])
def test_every_model_takes_its_share_of_the_radio_links(model, among):
    backbone = relaying(with_backhaul(NETWORK, np.array([0, 1, 2])), range(25))
    graph = GRAPH if among == "all" else GRAPH.subgraph(range(25))
    pool = {(min(link), max(link)) for link in graph.edges if max(link) > 2}
    everything = failed_links(backbone, [0, 1, 2], model, among=among, fraction=1)
    assert sorted(everything) == sorted(pool)
    options = {"of": "links", "among": among, "fraction": 0.25}
    events = draw_failures(backbone, [0, 1, 2], model, **options)
    assert failed_in(events) == everything[: len(pool) // 4]
    curves = resilience_curves(backbone, [0, 1, 2], {"model": model, **options})
    assert curves["failed_fraction"].iloc[-1] == len(events) / len(pool)
    assert resilience_curves(backbone, [0, 1, 2], events).equals(curves)


@pytest.mark.parametrize("model", MODELS)
def test_a_network_without_links_has_none_to_fail(model):
    backbone = relaying(Network.from_points([(0, 0), (5, 5)], 1))
    events = draw_failures(backbone, 0, model, of="links")
    assert list(events) == ["time_s", "node", "peer", "event"] and events.empty


def test_backbones_share_their_draws_of_links():
    everyone = failed_links(relaying(NETWORK), 0, "random", fraction=1)
    some = failed_links(relaying(NETWORK, range(20)), 0, "random", fraction=1, among="backbone")
    assert some == [link for link in everyone if max(link) < 20]


def test_the_longest_links_fail_first():
    order = failed_in(draw_failures(relaying(NETWORK), 0, "length", fraction=1))
    assert order == sorted(GRAPH.edges, key=length, reverse=True)


def test_the_weakest_links_fail_first():
    senders, receivers = [0, 1, 0, 2, 0, 3, 0, 4], [1, 0, 2, 0, 3, 0, 4, 0]
    pdr, rssi = [1, 0.6, 0.7, 0.7, 1, 1, 1, 1], [-60, -60, -60, -60, -50, -70, -80, -40]
    backbone = relaying(measured_network(range(5), senders, receivers, pdr, rssi))
    assert failed_links(backbone, 0, "quality", fraction=1) == [(0, 2), (0, 1), (0, 4), (0, 3)]


@pytest.mark.parametrize("adaptive", [False, True])
def test_degree_takes_the_link_between_the_best_linked_nodes(adaptive):
    graph, left = GRAPH.copy(), set(GRAPH.edges)
    for link in failed_links(relaying(NETWORK), 0, "degree", adaptive=adaptive, fraction=0.3):
        products = {(u, v): graph.degree[u] * graph.degree[v] for u, v in left}
        assert products[link] == max(products.values())
        left.remove(link)
        if adaptive:
            graph.remove_edge(*link)


def test_load_takes_the_link_that_carries_most():
    links = [(0, 1), (0, 2), (1, 3), (2, 3), (3, 4), (3, 5), (1, 6), (5, 7), (6, 7)]
    overlay = Overlay.of(relaying(from_links(range(8), links), [0, 1, 2, 3, 5]), 0)
    loads = failure_models.create("load").link_scores(overlay)
    assert dict(zip(map(tuple, overlay.links.tolist()), loads, strict=True)) == dict(
        zip(links, [4, 3, 2, 2, 1, 2, 1, 1, 0], strict=True)
    )


def test_a_jammer_takes_the_links_that_pass_through_it():
    lines = {link: shapely.LineString(NETWORK.positions[list(link)]) for link in GRAPH.edges}
    struck = failed_links(relaying(NETWORK), 0, "regional", center=[40, 60], radius=12)
    near = {link for link, line in lines.items() if line.distance(shapely.Point(40, 60)) <= 12}
    assert set(struck) == near != set()
    wall = shapely.box(49, 0, 50, 100)
    struck = failed_links(relaying(NETWORK), 0, "regional", polygon=wall)
    assert set(struck) == {link for link, line in lines.items() if line.intersects(wall)} != set()


@pytest.mark.parametrize(
    ("model", "of"), [("regional", "nodes"), ("regional", "links"), ("length", "links")]
)
def test_unplaced_nodes_are_left_out_with_one_warning(model, of, caplog):
    positions = NETWORK.positions.copy()
    positions[7] = np.nan
    backbone = relaying(from_links(range(40), list(GRAPH.edges), xy=positions, allow_unplaced=True))
    for seed in range(2):
        struck = failed_in(draw_failures(backbone, 0, model, of=of, fraction=1, seed=seed))
        rest = after(GRAPH, [7])
        assert set(struck) == (set(rest.edges) if of == "links" else set(rest) - {0})
    assert caplog.text.count("No position is known for 1 node (7)") == 1


def fewest_links(graph, relays, sinks, failed, among):
    """The least maximum flow from any node that has a route, or None if none can be cut off."""
    live = after(graph, failed)
    flows = nx.DiGraph()
    flows.add_edges_from(((u, v) for u in live for v in live[u] if v in relays), capacity=1)
    flows.add_edges_from((sink, "sinks") for sink in sinks)
    nodes = routed(graph, relays, sinks, failed) - set(sinks)
    nodes = nodes if among == "all" else nodes & relays
    return min((nx.maximum_flow_value(flows, node, "sinks") for node in nodes), default=None)


@pytest.mark.parametrize("seed", range(30))
def test_the_adversary_takes_each_smallest_cut_of_links_in_turn(seed):
    graph, relays, sinks, backbone = random_case(seed, 12)
    among = "backbone" if seed % 5 == 0 else "all"
    order = failed_links(backbone, sinks, "adversary", fraction=1, among=among, seed=seed)
    assert len(set(order)) == len(order)
    done = 0
    while (size := fewest_links(graph, relays, sinks, order[:done], among)) is not None:
        before = routed(graph, relays, sinks, order[:done])
        done += size
        assert before - routed(graph, relays, sinks, order[:done])


def test_the_adversary_finds_a_cut_of_links_that_no_degree_betrays():
    graph = nx.disjoint_union(nx.complete_graph(8), nx.complete_graph(8))
    bridges = {(1, 9), (1, 10), (2, 10)}
    graph.add_edges_from(bridges)
    order = failed_links(relaying(Network.from_networkx(graph)), 0, "adversary")
    assert set(order[:3]) == bridges


def test_a_mixed_script_survives_a_csv_file():
    backbone = relaying(Network.from_networkx(nx.cycle_graph(6)))
    script = [
        {"at": 30, "recover": [[2, 1]]},
        {"at": 10, "fail": [[2, 1], 4]},
        {"at": 40, "fail": [[1, 2]]},
    ]
    events = draw_failures(backbone, 0, "scripted", events=script)
    assert events.to_numpy().tolist() == [
        [10, 1, 2, "fail"], [10, 4, None, "fail"], [30, 1, 2, "recover"], [40, 1, 2, "fail"]
    ]  # fmt: skip
    saved = pd.read_csv(io.StringIO(events.to_csv(index=False)))
    for failures in (events, saved, [(2, 1), 4], [["1", "2"], "4"]):
        curves = resilience_curves(backbone, 0, failures)
        assert curves["sink_reachability"].tolist() == [1, 1, 0.5]
        assert curves["failed_fraction"].tolist() == [0, 1 / 11, 2 / 11]
        assert curves.attrs["what_fails"] == "nodes and links"
        assert cut_off(backbone, 0, failures) == (2, 3)


def test_a_script_of_links_needs_no_outer_list():
    backbone = relaying(Network.from_networkx(nx.cycle_graph(6)))
    assert failed_links(backbone, 0, "scripted", events={"at": 1, "fail": [1, 0]}) == [(0, 1)]


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("length", {"of": "nodes"}, "a node has no length"),
        ("length", {}, "need coordinates"),
        ("quality", {}, "needs delivery ratios"),
        ("random", {"of": "links", "sinks_fail": True}, "no node fails"),
        ("scripted", {"of": "links", "events": {"at": 1, "fail": 2}}, "name links as in"),
        ("scripted", {"events": {"at": 1, "fail": [[0, 2]]}}, "no link between 0 and 2"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_reason(model, options, message):
    with pytest.raises(InputError, match=message):
        draw_failures(relaying(Network.from_networkx(nx.path_graph(3))), 0, model, **options)


class Reversed(CustomFailures):
    name = "reversed"

    def choose(self, network, pool, rng, relays, sinks):
        return [link[::-1] for link in sorted(pool, reverse=True)]


class OnlyNodes(CustomFailures):
    name = "only_nodes"

    def choose(self, network, pool, rng, relays, sinks):
        return [node for node in relays if node not in sinks]


class ByDegree(CustomFailures):
    name = "by_degree"

    def choose(self, network, pool, rng, relays, sinks):
        return sorted(pool, key=lambda node: len(network.neighbours(node)))


def test_a_users_model_chooses_links_or_is_refused():
    backbone = relaying(Network.from_networkx(nx.path_graph(5)))
    curves = resilience_curves(backbone, 0, Reversed(of="links"))
    assert curves["sink_reachability"].tolist() == [1, 0.75, 0.5]
    for model in (OnlyNodes, ByDegree):
        with pytest.raises(InputError, match="does not work with `of: links`"):
            resilience_curves(backbone, 0, model(of="links"))
