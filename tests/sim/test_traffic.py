import numpy as np
import pytest
from scipy import stats

from tests.sim.setups import chain, diamond, events, field, layout, run, script, times
from wsnsim import InputError, find_backbone, simulate


@pytest.mark.parametrize("jitter", [0, 0.5])
def test_periodic_sources_send_once_in_each_interval(jitter):
    outcome = run(chain(3), duration=100, window=10, traffic={"jitter": jitter}, trace=True)
    assert outcome.timeline.generated.tolist() == [3] * 10
    gaps = np.diff(outcome.trace.query("event == 'generate' and node == 1").time_s)
    assert (gaps.std() > 0.5) == bool(jitter)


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
    settings = {"traffic": DOWNLINK, "poll_interval": 4, "routing": "oracle", "trace": True}
    outcome = run(diamond(), script((100, "fail", 1)), **settings)
    assert set(outcome.drops) == {"node_died"}
    assert outcome.totals["dropped"] <= 3
    assert [peer for node, peer in events(outcome, "receive") if node == 3][-1] == 2


def test_mail_for_a_dead_leaf_expires():
    outcome = run(diamond(), script((100, "fail", 3)), traffic=DOWNLINK, poll_interval=4)
    assert set(outcome.drops) == {"expired"}
    assert outcome.totals["in_flight"] <= 9
