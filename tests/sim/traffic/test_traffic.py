import numpy as np
import pytest
from scipy import stats

from tests.sim.setups import chain, csma, diamond, events, field, layout, run, script, times
from wsnsim import InputError, find_backbone, simulate


def gaps_between_reports(outcome):
    reports = outcome.trace.query("event == 'generate'")
    return reports.groupby("node").time_s.diff().dropna().groupby(reports.node)


def test_periodic_sources_send_once_in_each_interval():
    crowd = layout([(0, 0)] * 150, relays=(0, 1))
    for seed in range(2):
        outcome = run(crowd, duration=1000, window=10, seed=seed)
        assert outcome.timeline.generated.tolist() == [149] * 100


def test_each_clock_drifts_steadily_and_by_no_more_than_40_ppm():
    gaps = gaps_between_reports(run(field(0), trace=True))
    drift_ppm = (gaps.mean() / 10 - 1) * 1e6
    assert stats.kstest(drift_ppm, "uniform", (-40, 80)).pvalue > 0.01
    assert drift_ppm.abs().max() <= 40
    assert gaps.std().max() < 1e-9
    exact = gaps_between_reports(run(field(0), clock_drift=0, trace=True))
    assert exact.mean().tolist() == pytest.approx([10] * 24, rel=1e-12)


@pytest.mark.parametrize("jitter", [0.1, 1])
def test_jitter_moves_a_report_by_no_more_than_its_share(jitter):
    outcome = run(field(0), traffic={"jitter": jitter}, clock_drift=0, trace=True)
    gaps = gaps_between_reports(outcome)
    assert 10 * (1 - jitter) <= gaps.min().min() < 10 * (1 - 0.8 * jitter)
    assert 10 * (1 + 0.8 * jitter) < gaps.max().max() <= 10 * (1 + jitter)


def test_jitter_leaves_the_load_even_from_the_start():
    outcome = run(layout([(0, 0)] * 600, (0, 1)), duration=20, traffic={"jitter": 1}, trace=True)
    assert stats.kstest(times(outcome, "generate"), "uniform", (0, 20)).pvalue > 0.05
    assert outcome.totals["generated"] == pytest.approx(2 * 599, rel=0.04)


def test_what_the_dead_were_meant_to_send_is_counted():
    traffic = ["periodic", "broadcast", {"model": "flows", "pairs": [[3, 1]]}]
    whole = run(chain(3), traffic=traffic).totals
    totals = run(chain(3), script((100, "fail", 3)), traffic=traffic).totals
    assert totals["scheduled"] == whole["scheduled"] == whole["generated"] == 7 * 30
    assert totals["data_yield"] == pytest.approx((7 * 30 - 3 * 20) / (7 * 30))
    assert totals["delivery_ratio"] == 1


def test_poisson_gaps_are_exponential():
    outcome = run(chain(1), traffic={"model": "poisson", "interval": 0.2}, trace=True)
    assert stats.kstest(np.diff(times(outcome, "generate")), "expon", (0, 0.2)).pvalue > 0.01


def test_every_backbone_and_link_gets_the_same_packets():
    traffic = ["poisson", "flows", "burst"]
    small = run(field(0), "random", duration=40, traffic=traffic, trace=True)
    everyone = find_backbone(field(0).network, solver="all_nodes")
    large = run(everyone, "random", duration=40, traffic=traffic, link="csma", trace=True)
    assert times(small, "generate") == times(large, "generate")
    assert events(small, "generate") == events(large, "generate")


def test_reports_go_to_the_nearest_sink():
    outcome = simulate(chain(5), [0, 5], routing="static", duration=10, trace=True)
    assert sorted(events(outcome, "deliver")) == [(0, 1), (0, 2), (5, 3), (5, 4)]


def test_a_broadcast_counts_once_for_each_live_sensor():
    outcome = run(chain(4), script((50, "fail", 2)), duration=100, traffic="broadcast")
    assert outcome.totals["generated"] == 5 * 4 + 5 * 3
    assert outcome.drops == {"unreached": 5 * 2}


def test_only_relays_repeat_a_broadcast_and_only_once():
    totals = run(field(0), duration=10, traffic="broadcast").totals
    assert (totals["delivered"], totals["frames"]) == (24, len(field(0)))


def test_a_flow_crosses_the_sink_and_keeps_its_destination_listening():
    line = layout([(0, 0), (-10, 0), (10, 0), (20, 0)], relays=(0, 2))
    outcome = run(line, duration=100, traffic={"model": "flows", "pairs": [[1, 3]]})
    assert (outcome.totals["delivered"], outcome.totals["hops_mean"]) == (10, 3)
    assert outcome.nodes.sleep_s[3] == 0
    assert outcome.nodes.sleep_s[1] > 99.9


def test_a_burst_comes_from_the_sensors_in_its_region():
    region = {"center": [20, 0], "radius": 11}
    burst = {"model": "burst", "at": 30, "region": region, "count": 4, "interval": 0.5}
    outcome = run(chain(5), traffic=burst, trace=True)
    assert outcome.nodes.generated.tolist() == [0, 4, 4, 4, 0, 0]
    assert 30 <= min(times(outcome, "generate")) < max(times(outcome, "generate")) < 32


def test_an_unknown_source_is_named():
    with pytest.raises(InputError, match="no node 9"):
        run(chain(1), traffic={"sources": [1, 9]})


DOWNLINK = {"model": "flows", "pairs": [[0, 3]], "interval": 1.37}


@pytest.mark.parametrize("link", ["ideal", "csma"])
@pytest.mark.parametrize("traffic", [DOWNLINK, {"model": "broadcast", "interval": 1.37}])
def test_a_polling_leaf_sleeps_and_waits_half_an_interval(link, traffic):
    outcome = run(diamond(), link=link, traffic=traffic, poll_interval=4, trace=True)
    assert outcome.totals["dropped"] <= 0.02 * outcome.totals["generated"] * (link == "csma")
    born = outcome.trace.query("event == 'generate'").set_index("packet").time_s
    came = outcome.trace.query("event == 'deliver' and node == 3").set_index("packet").time_s
    assert (came - born).mean() == pytest.approx(2, abs=0.2)
    assert outcome.nodes.sleep_s[3] > 0.98 * 300


def test_a_leaf_whose_parent_dies_polls_another():
    settings = {"traffic": DOWNLINK, "poll_interval": 4, "routing": "multipath", "trace": True}
    outcome = run(diamond(), script((100, "fail", 1)), **settings)
    assert set(outcome.drops) == {"node_died"}
    assert outcome.totals["dropped"] <= 3
    assert [peer for node, peer in events(outcome, "receive") if node == 3][-1] == 2


@pytest.mark.parametrize("routing", ["multipath", "gradient", "static", "aodv"])
def test_a_leaf_does_not_keep_returning_to_a_dead_parent(routing):
    settings = {"routing": routing, "link": csma(wake_interval=0.125), "poll_interval": 5}
    # One report gives `gradient` a parent, and then no reason to doubt it.
    traffic = [{"model": "broadcast", "interval": 60}, {"model": "burst", "at": 5, "count": 1}]
    first, second = (
        run(diamond(), script((30, "fail", relay)), duration=3000, traffic=traffic, **settings)
        for relay in (1, 2)
    )
    # With pauses that double, 600 polls try the dead relay at most 12 times, with 4 trains each.
    wasted_j = 12 * 4 * 0.128 * 0.0564
    assert first.nodes.energy_j[3] == pytest.approx(second.nodes.energy_j[3], abs=wasted_j)


def test_a_packet_that_the_leaf_did_not_acknowledge_waits_for_the_next_poll():
    traffic = {"model": "flows", "pairs": [[0, 1]]}
    settings = {"link": csma(loss=0.2, retries=0), "poll_interval": 2, "duration": 10_000}
    totals = run(chain(1, relays=(0,)), traffic=traffic, **settings).totals
    # It is kept for three polls, and each needs the poll and the packet to get through.
    assert totals["delivery_ratio"] == pytest.approx(1 - (1 - 0.8**2) ** 3, abs=0.02)


def test_mail_for_a_dead_leaf_expires():
    outcome = run(diamond(), script((100, "fail", 3)), traffic=DOWNLINK, poll_interval=4)
    assert set(outcome.drops) == {"expired"}
    assert outcome.totals["in_flight"] <= 9
