import math
import pickle

import networkx as nx
import numpy as np
import pytest

from tests.sim.setups import chain, diamond, field, run, script, times
from wsnsim import InputError, Network, Traffic, cut_off, draw_failures, find_backbone, simulate
from wsnsim.sim.stats.histogram import Histogram


def test_ideal_latency_is_hops_times_delay():
    totals = run(chain(4), link={"delay": "10 ms"}, duration=100).totals
    assert totals["hops_mean"] == 2.5
    assert totals["frames"] == 100
    assert totals["latency_mean_s"] == pytest.approx(0.025)
    assert totals["latency_p50_s"] == pytest.approx(0.02, rel=1e-3)
    assert totals["latency_p99_s"] == pytest.approx(0.04, rel=1e-3)


def test_percentiles_are_within_a_twentieth_of_a_percent():
    values, histogram = np.random.default_rng(0).lognormal(-4, 2, 5000), Histogram()
    for value in values:
        histogram.add(value)
    for percent in (1, 50, 95, 99, 100):
        exact = np.percentile(values, percent, method="inverted_cdf")
        assert histogram.percentile(percent) == pytest.approx(exact, rel=5.1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_the_oracle_delivers_from_exactly_those_who_are_reachable(seed):
    backbone = field(seed % 3, k=1 + seed % 2)
    failures = draw_failures(backbone, 0, fraction=0.7, duration=40, seed=seed)
    traffic = {"interval": 2}
    outcome = run(backbone, failures, routing="oracle", duration=40, traffic=traffic, trace=True)
    order = failures.node.tolist()
    stranded = [set(cut_off(backbone, 0, order[:count])) for count in range(len(order) + 1)]
    delivered = {row[3] for row in outcome.internal.trace if row[2] == "deliver"}
    moments = np.array([*failures.time_s, 40])
    for time_s, node, event, packet, *_ in outcome.internal.trace:
        count = np.searchsorted(moments, time_s)
        if event == "generate" and moments[count] - time_s > 0.1:
            assert (packet in delivered) == (node not in stranded[count])
    first = next((moments[count - 1] for count, nodes in enumerate(stranded) if nodes), math.nan)
    assert outcome.totals["first_cutoff_s"] == pytest.approx(first, nan_ok=True)


def test_static_routes_are_shortest_through_the_backbone():
    backbone = field(1)
    graph = backbone.network.to_networkx()
    lengths = [
        nx.shortest_path_length(graph.subgraph({*backbone.nodes, node}), node, 0)
        for node in range(1, 25)
    ]
    assert run(backbone, duration=10).totals["hops_mean"] == pytest.approx(np.mean(lengths))


def test_the_oracle_resends_a_packet_whose_next_hop_dies_under_it():
    settings = {"duration": 10, "traffic": {"sources": 3}, "routing": "oracle"}
    sent_s = times(run(diamond(), trace=True, **settings), "generate")[0]
    totals = run(diamond(), script((sent_s + 0.002, "fail", 1)), **settings).totals
    assert (totals["delivered"], totals["frames"]) == (1, 3)
    totals = run(diamond(), script((sent_s + 0.007, "fail", 1)), **settings).totals
    assert (totals["delivered"], totals["frames"]) == (1, 4)


def test_a_packet_counts_in_the_window_in_which_it_was_generated():
    failures = script((20, "fail", 2), (35, "recover", 2))
    outcome = run(chain(2), failures, link={"delay": 12}, duration=55, window=10)
    timeline = outcome.timeline
    assert timeline.time_s.tolist() == [0, 10, 20, 30, 40, 50]
    assert timeline.alive.tolist() == [2, 2, 1, 1, 2, 2]
    assert timeline.generated[:3].tolist() == [2, 2, 1]
    assert timeline.delivered[1:3].tolist() == [1, 1]
    assert outcome.totals["in_flight"] >= 2


def test_recovery_lasts_until_the_broken_streams_flow_again():
    settings = {"duration": 100, "traffic": {"interval": 1, "sources": 3}, "trace": True}
    settings["clock_drift"] = 0
    failures = script((20, "fail", 1), (50, "recover", 1), (60, "fail", 2), (80, "fail", 1))
    outcome = run(diamond(), failures, **settings)
    phase_s = times(outcome, "generate")[0]
    rows = outcome.recoveries
    assert rows[["affected", "restored"]].to_numpy().tolist() == [[1, 1], [0, 0], [1, 0]]
    assert rows.recovery_s[0] == pytest.approx(30 + phase_s + 0.01)
    assert rows.outage_s[0] == pytest.approx(30.01)
    assert rows.recovery_s[1:].isna().all()
    assert outcome.totals["unrecovered"] == 1
    assert outcome.totals["recovery_mean_s"] == rows.recovery_s[0]
    rerouted = run(diamond(), failures, routing="oracle", **settings).recoveries
    assert rerouted.outage_s[0] == pytest.approx(0.01)


def test_a_source_that_dies_with_its_relay_is_not_waiting_for_a_route():
    failures = script((20, "fail", [1, 3]), (70, "recover", [1, 3]))
    assert run(diamond(), failures, duration=100).recoveries.affected.tolist() == [0, 0]


def test_lifetimes():
    totals = run(diamond(), script((10, "fail", 1), (30, "fail", 2), (900, "fail", 3))).totals
    assert [totals[f"{name}_s"] for name in ("first_death", "first_cutoff", "half_dead")] == [
        10,
        30,
        30,
    ]
    together = run(diamond(), script((10, "fail", [1, 2, 3]))).totals
    assert together["first_cutoff_s"] == 10, "with every sensor dead, nothing reaches the sink"
    assert run(chain(3, relays=(0, 1))).totals["first_cutoff_s"] == 0


def test_the_trace_follows_a_packet_in_the_users_ids():
    network = Network.from_points([(0, 0), (1, 0), (2, 0)], 1, ids=["gate", "a", "b"])
    backbone, traffic = find_backbone(network, solver="all_nodes"), {"sources": "b"}
    outcome = simulate(backbone, "gate", routing="static", traffic=traffic, trace=True)
    steps = outcome.trace.query("packet == 0")
    assert list(zip(steps.node, steps.event, strict=True)) == [
        ("b", "generate"),
        ("b", "transmit"),
        ("a", "receive"),
        ("a", "transmit"),
        ("gate", "receive"),
        ("gate", "deliver"),
    ]


def test_a_trace_past_its_limit_is_refused(monkeypatch):
    monkeypatch.setattr("wsnsim.sim.stats.trace.MAX_TRACE_ROWS", 50)
    with pytest.raises(InputError, match="limit of 50 rows"):
        run(chain(1), trace=True)


def test_an_outcome_prints_and_pickles_even_when_nothing_happened():
    outcome = pickle.loads(pickle.dumps(run(chain(2), [1])))
    assert "delivered  30 (66.7%); 50.0% of the 60 due" in repr(outcome)
    assert "dropped    15 (15 no_ack)" in repr(outcome)
    idle = run(chain(1), traffic=[])
    assert "nothing arrived" in repr(idle)
    assert idle.trace.empty and idle.recoveries.empty


def test_half_dead_is_when_exactly_half_of_the_sensors_are():
    failures = script((10, "fail", 4), (20, "fail", 3), (30, "fail", 2))
    assert run(chain(4), failures).totals["half_dead_s"] == 20
    assert run(chain(5), failures).totals["half_dead_s"] == 30


def test_a_sensor_that_has_recovered_is_not_counted_as_dead():
    failures = script((10, "fail", 4), (20, "recover", 4), (30, "fail", 3), (40, "fail", 2))
    totals = run(chain(4), failures, traffic=[]).totals
    assert (totals["first_death_s"], totals["half_dead_s"]) == (10, 40)


def test_the_trace_tells_a_links_failure_from_its_recovery():
    failures = script((10, "fail", [[0, 1]]), (20, "recover", [[0, 1]]))
    outcome = run(chain(1), failures, traffic=[], trace=True)
    assert (times(outcome, "link_down"), times(outcome, "link_up")) == ([10], [20])


def test_the_trace_gives_the_cause_of_each_death():
    failures = script((1, "fail", 1), (2, "recover", 1))
    outcome = run(chain(1), failures, traffic=[], energy={"battery": 1}, trace=True)
    rows = [(row.event, row.detail) for row in outcome.internal.trace]
    assert rows == [("die", "failure"), ("recover", ""), ("die", "battery")]


@pytest.mark.parametrize(
    ("window", "generated"), [(0.1, [1, 0, 0, 1, 0, 0, 1]), (0.3, [1, 1, 1]), (0.7, [3])]
)
def test_a_packet_at_the_start_of_a_window_counts_in_it(window, generated):
    class OnTheDot(Traffic):
        def start(self):
            # In floating point, 0.3 / 0.1 and 0.6 / 0.1 fall just short of 3 and 6.
            self.send(self.sensors[0], [0, 0.3, 0.6])

    timeline = run(chain(1), traffic=OnTheDot, duration=0.7, window=window).internal.timeline
    assert [row.generated for row in timeline] == generated


@pytest.mark.parametrize("value", [math.exp(-6.0004), math.exp(-6.0006), 4.56])
def test_every_percentile_of_equal_values_is_exactly_that_value(value):
    histogram = Histogram()
    histogram.add(value)
    assert histogram.percentile(1) == histogram.percentile(100) == value


def test_a_packet_at_the_last_moment_counts_in_the_last_window():
    class AtTheEnd(Traffic):
        def start(self):
            self.send(self.sensors[0], [2 - 1e-12])

    timeline = run(chain(1), traffic=AtTheEnd, duration=2, window=1).internal.timeline
    assert [row.generated for row in timeline] == [0, 1]
