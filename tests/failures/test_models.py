import networkx as nx
import numpy as np
import pytest
import shapely
from scipy import stats

from tests.failures.states import relaying, routed
from tests.oracles import disk_network, random_graph, subsets
from wsnsim import InputError, Network, draw_failures, place_nodes, resilience_curves
from wsnsim.backbone.overlay import Overlay
from wsnsim.failures.api import as_schedule
from wsnsim.failures.model import failure_models
from wsnsim.failures.targeted import routing_load

NETWORK = place_nodes(101, 30, seed=1)


def victims(backbone, sink, model, **options):
    return draw_failures(backbone, sink, model, **options)["node"].tolist()


@pytest.mark.parametrize("model", ["random", "degree", "load", "regional", "adversary"])
@pytest.mark.parametrize(("among", "count"), [("all", 29), ("backbone", 11)])
def test_a_fraction_of_the_pool_fails_at_even_steps(model, among, count):
    backbone = relaying(NETWORK, range(41))
    events = draw_failures(backbone, 0, model, among=among, fraction="29%", duration="1 min")
    assert events["node"].is_unique and len(events) == count
    assert set(events["node"]) <= set(range(1, 101 if among == "all" else 41))
    assert events["time_s"].tolist() == pytest.approx(np.arange(1, count + 1) * 60 / (count + 1))


@pytest.mark.parametrize("model", ["random", "exponential", "weibull", "regional"])
def test_backbones_share_their_draws(model):
    everyone = victims(relaying(NETWORK), 0, model, fraction=1, seed=4)
    some = victims(relaying(NETWORK, range(30)), 0, model, fraction=1, among="backbone", seed=4)
    assert some == [node for node in everyone if node < 30]
    assert everyone != victims(relaying(NETWORK), 0, model, fraction=1, seed=5)


def test_none_turns_failures_off():
    assert victims(relaying(NETWORK), 0, "None", fraction=0.5, among="all") == []


@pytest.mark.parametrize(
    ("model", "options", "law"),
    [
        ("exponential", {"mean": "2 min"}, stats.expon(scale=120)),
        ("exponential", {"duration": 50}, stats.expon(scale=50)),
        ("weibull", {"scale": 80, "shape": 3}, stats.weibull_min(3, scale=80)),
    ],
)
def test_lifetimes_follow_their_law(model, options, law):
    backbone = relaying(Network.from_networkx(nx.star_graph(3000)))
    times = draw_failures(backbone, 0, model, **options)["time_s"]
    assert len(times) == 3000
    assert stats.kstest(times, law.cdf).statistic < 0.03


@pytest.mark.parametrize("adaptive", [False, True])
def test_degree_takes_the_best_linked_node(adaptive):
    graph = NETWORK.to_networkx()
    left = set(graph) - {0}
    for node in victims(relaying(NETWORK), 0, "degree", adaptive=adaptive):
        assert graph.degree[node] == max(graph.degree[other] for other in left)
        left.remove(node)
        if adaptive:
            graph.remove_node(node)


def test_load_is_the_traffic_that_passes_through():
    graph = nx.Graph([(0, 1), (0, 2), (1, 3), (2, 3), (3, 4), (3, 5), (1, 6), (5, 7), (6, 7)])
    network = Network.from_networkx(nx.Graph(sorted(graph.edges)))
    backbone = relaying(network, [0, 1, 2, 3, 5])
    load = routing_load(Overlay.of(backbone, 0), np.ones(8, bool))
    assert dict(zip(network.ids, load, strict=True)) == {
        0: 7, 1: 3, 2: 2, 3: 3, 4: 0, 5: 1, 6: 0, 7: 0
    }  # fmt: skip
    order = victims(backbone, 0, "load", fraction=0.6)
    assert set(order[:2]) == {1, 3} and order[2:] == [2, 5]


def test_a_disc_and_a_polygon_strike_what_they_hold():
    backbone, (x, y) = relaying(NETWORK), NETWORK.positions.T
    events = draw_failures(backbone, 0, "regional", center=[40, 60], radius=55, at=7)
    assert set(events["time_s"]) == {7} and len(events) > 51
    assert set(events["node"]) == set(np.flatnonzero(np.hypot(x - 40, y - 60) <= 55)) - {0}
    corners = [[0, 0], [80, 0], [0, 80]]
    for polygon in (corners, shapely.Polygon(corners)):
        struck = victims(backbone, 0, "regional", polygon=polygon)
        assert struck == [node for node in np.flatnonzero(x + y <= 80) if node]


def test_a_front_arrives_by_distance():
    events = draw_failures(
        relaying(NETWORK), 0, "regional", center=[0, 0], speed=2, at=5, radius=90
    )
    distances = np.sort(np.linalg.norm(NETWORK.positions[1:], axis=1))
    assert events["time_s"].tolist() == pytest.approx(5 + distances[distances <= 90] / 2)


def test_regional_needs_coordinates():
    with pytest.raises(InputError, match="need coordinates"):
        draw_failures(relaying(Network.from_networkx(nx.path_graph(3))), 0, "regional")


def test_a_script_is_sorted_and_curves_take_first_failures():
    backbone = relaying(NETWORK)
    script = [{"at": 50, "recover": 7}, {"at": "1 min", "fail": "7"}, {"at": 10, "fail": [9, 7]}]
    events = draw_failures(backbone, 0, "scripted", events=script)
    assert events.to_numpy().tolist() == [
        [10, 7, "fail"], [10, 9, "fail"], [50, 7, "recover"], [60, 7, "fail"]
    ]  # fmt: skip
    assert resilience_curves(backbone, 0, events).equals(resilience_curves(backbone, 0, [7, 9]))


@pytest.mark.parametrize(
    ("event", "message"),
    [({"fail": 0}, "is a sink"), ({"fail": 500}, "no node 500"), ({}, "`fail` or `recover`")],
)
def test_a_wrong_script_is_refused(event, message):
    with pytest.raises(InputError, match=message):
        draw_failures(relaying(NETWORK), 0, "scripted", events=[{"at": 1, **event}])


def test_a_table_of_failures_gives_the_curves_of_its_model():
    backbone = relaying(NETWORK, range(40))
    table = draw_failures(backbone, 0, among="backbone", seed=2)
    direct = resilience_curves(backbone, 0, {"among": "backbone"}, seed=2)
    assert resilience_curves(backbone, 0, table).equals(direct)


def fewest_to_cut_off(graph, relays, sinks, failed, spared):
    before = routed(graph, relays, sinks, failed)
    for more in subsets(set(graph) - spared - set(failed), 1):
        if before - set(more) - routed(graph, relays, sinks, [*failed, *more]):
            return len(more)
    return None


@pytest.mark.parametrize("seed", range(60))
def test_the_adversary_takes_each_smallest_cut_in_turn(seed):
    rng = np.random.default_rng(seed)
    graph = disk_network(seed, 12, 9).to_networkx() if seed % 2 else random_graph(seed, 5, 9)
    sinks = [0, 1][: 1 + seed % 3 // 2]
    relays = {node for node in graph if rng.random() < 0.85} | set(sinks)
    backbone = relaying(Network.from_networkx(graph), list(relays))
    among = "backbone" if seed % 5 == 0 else "all"
    spared = set() if seed % 7 < 3 else set(sinks)
    options = {"fraction": 1, "among": among, "sinks_fail": not spared, "seed": seed}
    order = victims(backbone, sinks, "adversary", **options)
    assert sorted(order) == sorted((set(graph) if among == "all" else relays) - spared)
    done = 0
    while (size := fewest_to_cut_off(graph, relays, sinks, order[:done], spared)) is not None:
        before = routed(graph, relays, sinks, order[:done])
        done += size
        assert before - set(order[:done]) - routed(graph, relays, sinks, order[:done])


def test_the_adversary_finds_a_cut_that_no_degree_betrays():
    graph = nx.disjoint_union(nx.complete_graph(8), nx.complete_graph(8))
    graph.add_edges_from([(1, 9), (1, 10), (2, 10), (2, 11), (2, 12)])
    curves = resilience_curves(relaying(Network.from_networkx(graph)), 0, "adversary")
    assert curves["intact"].tolist()[:3] == [1, 1, 0]


@pytest.mark.parametrize(
    "settings",
    [
        {"model": "regional", "polygon": [[0, 0], [5, 0], [0, 5]], "speed": "3.6 km/h"},
        {"model": "scripted", "events": [{"at": 1, "fail": "007"}]},
        {"model": "scripted", "events": [{"at": 1, "fail": [2, [3, "a"]], "join": 9}]},
        {"model": "scripted", "of": "links", "events": {"at": 1, "fail": [3, 4]}},
        {"model": "length"},
        {"model": "weibull"},
    ],
)
def test_settings_survive_being_saved(settings):
    model = failure_models.create(settings)
    assert failure_models.create(model.name, **model.model_dump(mode="json")) == model


@pytest.mark.parametrize("of", ["nodes", "links"])
def test_independent_failures_are_binomial_and_nested(of):
    overlay = Overlay.of(relaying(Network.from_networkx(nx.star_graph(50))), 0)
    low, high = (failure_models.create("independent", probability=p, of=of) for p in (0.2, "50%"))
    counts, hits = [], np.zeros(51)
    for seed in range(1000):
        few, many = (model.schedule(overlay, 300, seed) for model in (low, high))
        struck = np.maximum(few.nodes, few.peers)
        assert set(struck) <= set(np.maximum(many.nodes, many.peers)) and few.pool == 50
        counts.append(len(struck))
        hits[struck] += 1
    assert np.mean(counts) == pytest.approx(10, abs=0.3)
    assert np.var(counts) == pytest.approx(8, abs=1.2)
    assert hits[0] == 0 and stats.chisquare(hits[1:]).pvalue > 0.001


@pytest.mark.parametrize(("probability", "count"), [(0, 0), (1, 100)])
def test_independent_failures_at_the_extremes(probability, count):
    assert len(victims(relaying(NETWORK), 0, "independent", probability=probability)) == count


@pytest.mark.parametrize("model", ["random", "degree", "load", "regional", "weibull", "adversary"])
def test_sinks_fail_only_when_asked(model):
    backbone = relaying(NETWORK, range(41))
    events = draw_failures(backbone, [0, 1], model, fraction=1, sinks_fail=True)
    assert sorted(events["node"]) == list(range(101))
    curves = resilience_curves(backbone, [0, 1], events)
    assert curves.iloc[-1].fillna(0).tolist() == [101, 1, 0, 0, 0, 0, 0]


def test_a_script_restarts_a_sink_and_a_join_is_no_failure():
    backbone = relaying(NETWORK, range(41))
    script = [{"at": 20, "fail": 3}, {"at": 40, "recover": 3}, {"at": 30, "join": 90}]
    events = draw_failures(
        backbone, 3, "scripted", events=script, sinks_fail=True, among="backbone"
    )
    assert events.to_numpy().tolist() == [[20, 3, "fail"], [30, 90, "join"], [40, 3, "recover"]]
    assert resilience_curves(backbone, 3, events)["failed"].tolist() == [0, 1]
    assert as_schedule(Overlay.of(backbone, 3), events, 300, 0).absent.tolist() == [90]


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([{"at": 1, "join": 0}], "is a sink"),
        ([{"at": 1, "join": 5}, {"at": 2, "join": 5}], "joins twice"),
        ([{"at": 1, "fail": 5}, {"at": 2, "join": 5}], "cannot fail before it joins"),
        ([{"at": 1, "fail": [[1, 2, 3]]}], "a link as two of them"),
        ([{"at": 1, "fail": [[1, 1]]}], "two different nodes"),
        ([{"at": 1, "fail": [[1, 500]]}], "no node 500"),
    ],
)
def test_impossible_joins_and_links_are_refused(events, message):
    with pytest.raises(InputError, match=message):
        draw_failures(relaying(NETWORK), 0, "scripted", events=events)
