import re

import networkx as nx
import numpy as np
import pytest

import wsnsim
from tests.planning.enumeration import Enumeration, mask, tiny_network
from tests.study.studies import run_into
from wsnsim.failures.model import failure_models
from wsnsim.network.changes import with_backhaul
from wsnsim.network.network import measured_network
from wsnsim.planning import planner, sampling

DIAMOND = wsnsim.Network.from_points([(0, 0), (1, 1), (1, -1), (2, 0)], 1.5, ids="sabt")
# With the relay `a`, it is intact if `a` lives, or if only `b` does.
AT_30_PERCENT = 0.7 + 0.3 * 0.7 * 0.3


def survivable(network, k=1, m=None, required=(0,), **options):
    return wsnsim.find_backbone(network, k, m, "survivable", required, **options)


@pytest.fixture
def few_draws(monkeypatch):
    monkeypatch.setattr(sampling, "_MOST_BLOCKS", 1)


@pytest.fixture
def little_work(monkeypatch, few_draws):
    monkeypatch.setattr(planner, "interpolated_work", lambda size, work_by_size: 1e6)
    monkeypatch.setattr(planner, "_MOST_STARTS", 1)
    monkeypatch.setattr(planner, "_MOST_RUNS", 1)


@pytest.mark.parametrize(
    ("seed", "k", "m", "sinks", "objective", "weighted"),
    [
        (1, 1, 1, [0], "sink_reachability", False),
        (2, 2, 2, [0], "intact", False),
        (3, 2, 1, [0], "sink_reachability", True),
        (4, 1, 2, [0, 1], "intact", True),
    ],
)
def test_it_is_within_half_a_point_of_the_best_of_all_backbones(
    seed, k, m, sinks, objective, weighted
):
    network = tiny_network(12, k, seed, weighted)
    every = Enumeration(network, sinks)
    backbones = every.backbones(k, m)
    budget = every.weights[backbones].min() + (5 if weighted else 2)
    limit = {"budget": budget} if weighted else {"size": int(budget)}
    found = survivable(network, k, m, sinks, objective=objective, **limit)
    within = backbones[every.weights[backbones] <= budget]
    assert mask(found.nodes) in within
    exact = every.survival(mask(found.nodes), objective)
    assert exact >= every.best(within, objective) - 0.005
    report = found.survival
    assert abs(report.mean - exact) < report.ci_high - report.ci_low < 0.012
    assert report.ceiling == pytest.approx(every.survival(mask(network.ids), objective), abs=0.01)


@pytest.mark.parametrize("weighted", [False, True])
def test_a_target_is_met_by_the_lightest_backbone_that_clears_it(weighted):
    network = tiny_network(11, 2, 5, weighted)
    every = Enumeration(network, [0])
    backbones = every.backbones(1, 1)
    values = np.array([every.survival(relays, "sink_reachability") for relays in backbones])
    target = 0.2 * values.min() + 0.8 * values.max()
    found = survivable(network, target=target)
    assert every.survival(mask(found.nodes), "sink_reachability") >= target
    assert found.weight <= every.weights[backbones[values >= target + 0.005]].min()
    assert found.weight > every.weights[backbones].min()


@pytest.mark.parametrize("goal", [{"size": 2}, {"budget": 0.1}, {"target": 1}])
def test_a_refusal_names_the_nearest_value_that_works(goal, little_work):
    network = tiny_network(14, 1, 2)
    network = wsnsim.Network.from_points(
        network.positions, network.radio_range, np.random.default_rng(0).random(14) + 0.1
    )
    (key,) = goal
    with pytest.raises(wsnsim.InfeasibleError) as refusal:
        survivable(network, **goal)
    value = float(re.search(rf"use {key}=([\d.]+)", str(refusal.value))[1])
    assert survivable(network, **{key: value}).valid
    nearer = {"size": value - 1, "budget": value - 1e-6, "target": value + 2e-4}[key]
    with pytest.raises(wsnsim.InfeasibleError):
        survivable(network, **{key: nearer})


def test_it_beats_auto_at_equal_size_by_the_resilience_curves(little_work):
    network = wsnsim.place_nodes(100, 26, seed=1)
    sink = network.nearest_node()
    lightest = wsnsim.find_backbone(network, 2, required=[sink])
    found = survivable(network, required=[sink], size=len(lightest))

    def judged(backbone):
        curves = (
            wsnsim.resilience_curves(
                backbone, sink, "independent", seed=seed, metrics="sink_reachability"
            )
            for seed in range(100)
        )
        return np.array([curve["sink_reachability"].iloc[-1] for curve in curves])

    values = judged(found)
    assert len(found) == len(lightest)
    assert values.mean() > judged(lightest).mean() + 0.05
    assert found.survival.mean == pytest.approx(values.mean(), abs=4 * values.std() / 10)
    assert str(found.survival) in repr(found)
    assert lightest.survival is None


def test_more_effort_gives_more_survival(little_work):
    network = wsnsim.place_nodes(100, 26, seed=1)
    hasty, usual = (survivable(network, size=18, effort=effort) for effort in (0.001, 3))
    assert usual.survival.ci_low > hasty.survival.ci_high


def test_the_seed_fixes_the_result(little_work):
    network = wsnsim.place_nodes(60, 35, seed=1)
    first, again, other = (survivable(network, size=14, seed=seed) for seed in (1, 1, 2))
    assert (first.nodes, first.survival) == (again.nodes, again.survival)
    assert first.survival != other.survival


@pytest.mark.parametrize(
    ("options", "intact"),
    [
        ({"failures": {"model": "independent", "probability": "30%"}}, AT_30_PERCENT),
        ({"failures": {"model": "independent", "of": "links"}}, 0.8**3),
        ({"failures": {"model": "random", "fraction": 0.34}}, 2 / 3),
        ({"failures": {"model": "random", "of": "links", "fraction": 0.25}}, 1 / 4),
        ({"failures": {"model": "exponential", "mean": "1 h"}, "duration": 1284}, AT_30_PERCENT),
        ({"failures": {"model": "weibull", "scale": 100}, "duration": 59.7}, AT_30_PERCENT),
    ],
)
def test_the_report_agrees_with_closed_forms(options, intact, little_work):
    report = survivable(DIAMOND, required="s", size=2, objective="intact", **options).survival
    assert report.mean == pytest.approx(intact, abs=report.ci_high - report.ci_low)


@pytest.mark.parametrize(
    ("failures", "relay"),
    [
        ({"model": "scripted", "events": [{"at": 1, "fail": "a"}]}, "b"),
        ({"model": "scripted", "events": [{"at": 1, "fail": [["b", "t"]]}]}, "a"),
        ({"model": "regional", "center": [1, -1], "radius": 0.5}, "a"),
    ],
)
def test_it_avoids_what_is_sure_to_fail(failures, relay, little_work):
    found = survivable(DIAMOND, required="s", size=2, failures=failures)
    assert (found.nodes, found.survival.mean) == (("s", relay), 1)


def test_a_users_model_works_unless_it_looks_at_the_relays(little_work, monkeypatch):
    monkeypatch.setattr(failure_models, "_models", failure_models.models())
    wsnsim.register_failure_model("shaky_b")(lambda network, pool, rng: ["b"] * rng.integers(2))
    wsnsim.register_failure_model("spiteful")(
        lambda network, pool, rng, relays: [node for node in pool if node in relays]
    )
    assert survivable(DIAMOND, required="s", size=2, failures="shaky_b").nodes == ("s", "a")
    with pytest.raises(wsnsim.InputError, match="depends on the backbone"):
        survivable(DIAMOND, required="s", size=2, failures="spiteful")
    with pytest.raises(wsnsim.InputError, match="gives an order and no times"):
        survivable(DIAMOND, required="s", size=2, failures="shaky_b", duration=10)
    wsnsim.register_failure_model("timed")(lambda network, pool, rng: {"b": 5, "a": 50})
    found = survivable(DIAMOND, required="s", size=2, failures="timed", duration=10)
    assert found.nodes == ("s", "a")


def test_failures_after_the_default_duration_get_a_warning(little_work, caplog):
    survivable(DIAMOND, required="s", size=2, failures={"model": "exponential", "mean": 1000})
    assert caplog.text.count("Set the solver's `duration`") == 1


def test_sinks_join_the_backbone_and_other_required_nodes_can_fail(little_work):
    line = wsnsim.Network.from_networkx(nx.path_graph(4))
    found = survivable(line, required=[3], sinks=0, size=4, objective="intact")
    assert found.nodes == (0, 1, 2, 3)
    # The live nodes must be the first one, two or three.
    assert found.survival.mean == pytest.approx(0.8 * 0.04 + 0.64 * 0.2 + 0.512, abs=0.06)


def test_wired_sinks_are_sinks_and_their_wire_never_fails(little_work):
    pairs = wsnsim.Network.from_points([(0, 0), (1, 0), (9, 0), (10, 0)], 1)
    wired = with_backhaul(pairs, np.array([0, 3], np.int32))
    found = survivable(wired, size=2, failures={"model": "independent", "of": "links"})
    assert found.nodes == (0, 3)
    assert found.survival.mean == pytest.approx(0.8, abs=0.035)


def test_measured_links_count_only_above_the_threshold(little_work):
    ends = [(0, 1), (0, 2), (1, 3), (2, 3)]
    senders, receivers = np.array(ends + [pair[::-1] for pair in ends]).T
    network = measured_network(range(4), senders, receivers, [0.9, 0.9, 0.2, 0.9] * 2)
    assert survivable(network, size=2).nodes == (0, 2)


def test_weightless_nodes_and_an_ample_size_are_all_used(little_work):
    free = wsnsim.Network.from_points(DIAMOND.positions, 1.5, weights=[1, 0, 0, 5])
    assert survivable(free, budget=1).nodes == (0, 1, 2)
    assert len(survivable(free, size=10**30)) == 4
    assert survivable(free, target=0.93).weight == 1


@pytest.mark.parametrize("goal", [{"size": 12}, {"target": 0.9}])
@pytest.mark.parametrize("seconds", [1e-6, 0.2])
def test_any_time_limit_gives_what_was_asked(goal, seconds, few_draws):
    found = survivable(wsnsim.place_nodes(40, 45, seed=1), time_limit=seconds, **goal)
    assert found.valid
    assert len(found) == 12 if "size" in goal else found.survival.ci_high >= 0.9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs one of `size`"),
        ({"size": 2, "target": 0.9}, "only one of"),
        ({"size": 2, "required": ()}, "needs a sink"),
        ({"size": 2, "sinks": ["x"]}, "has no node x"),
        ({"size": 2.5}, "size: expected"),
        ({"target": 90}, "target: expected"),
        ({"size": 2, "objective": "stretch"}, "objective: expected"),
        ({"size": 2, "failures": "none"}, "nothing to plan against"),
        ({"size": 2, "failures": {"model": "random", "fraction": 0.1}}, "nothing failed"),
        ({"size": 2, "failures": "adversary"}, "depends on the backbone"),
        ({"size": 2, "failures": "load"}, "depends on the backbone"),
        ({"size": 2, "failures": {"among": "backbone"}}, "`among: backbone` depends on the"),
        ({"size": 2, "duration": 10}, "leave this key out"),
        ({"size": 2, "duration": 10, "failures": "degree"}, "leave this key out"),
        ({"size": 2, "duration": 10, "failures": "regional"}, "give the model a `speed`"),
        ({"size": 2, "duration": 10, "failures": "exponential"}, "give the model a `mean`"),
        ({"size": 2, "duration": 10, "failures": "weibull"}, "give the model a `scale`"),
        ({"size": 2, "effort": 2, "time_limit": 1}, "not both"),
    ],
)
def test_what_cannot_be_planned_is_refused_with_the_reason(options, message, little_work):
    with pytest.raises(wsnsim.InputError, match=message):
        survivable(DIAMOND, **{"required": "s", **options})


def test_a_scenario_plans_against_its_own_failures_on_other_draws(
    tmp_path, little_work, monkeypatch
):
    seeds = []
    model = type(failure_models.create("random"))
    schedule = model.schedule

    def recorded(self, overlay, duration_s, seed):
        seeds.append(seed)
        return schedule(self, overlay, duration_s, seed)

    monkeypatch.setattr(model, "schedule", recorded)
    (tmp_path / "study.yaml").write_text(
        "replications: 2\nnetwork: {nodes: 20, range: 60}\nfailures: {model: random}\n"
        "backbones: [{k: 1, solver: survivable, size: 6, failures: {model: random}}]\n"
    )
    results = run_into(tmp_path / "out", tmp_path / "study.yaml")
    assert results.backbones["size"].tolist() == [6, 6]
    assert len(set(seeds)) == len(seeds) > 2 * 3 * 512
