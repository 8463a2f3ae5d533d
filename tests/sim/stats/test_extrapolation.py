"""What a jump adds to the counts: the measured span's own mix, and nothing from before it."""

import numpy as np
import pytest

from tests.sim.setups import chain, csma, hidden_pair, run, script
from wsnsim.sim.stats.histogram import Histogram


def test_added_latencies_are_like_those_measured_since_the_copy():
    histogram = Histogram()
    for _ in range(10):
        histogram.add(0.5)
    since = histogram.copy()
    histogram.extrapolate(since, 100)
    assert histogram.mean == 0.5, "nothing was measured, so nothing can be added"
    for value in (1, 1, 1, 3):
        histogram.add(value)
    histogram.extrapolate(since, 36)
    values = [0.5] * 10 + [1] * 30 + [3] * 10
    assert histogram.mean == pytest.approx(np.mean(values))
    for percent in (20, 21, 80, 81):
        exact = np.percentile(values, percent, method="inverted_cdf")
        assert histogram.percentile(percent) == pytest.approx(exact, rel=1e-3)


def test_a_run_without_traffic_or_jumps_counts_nothing():
    outcome = run(chain(1), link="csma", traffic=[], duration=5, window=5)
    assert outcome.totals["collisions"] == 0
    assert outcome.timeline[["generated", "extrapolated"]].to_numpy().tolist() == [[0, 0]]
    assert not outcome.nodes[["generated", "delivered"]].to_numpy().any()


def test_a_jump_keeps_each_sources_fate_and_the_reason_for_its_drops():
    settings = {"duration": 20_000, "clock_drift": 0, "failures": script((0, "fail", 2))}
    outcome = run(chain(3), fast_forward=True, **settings)
    assert outcome.totals["simulated_s"] < 4000
    assert outcome.drops == {"no_ack": pytest.approx(2000, abs=2)}
    assert outcome.nodes.delivered.tolist() == [0, pytest.approx(2000, abs=2), 0, 0]
    assert outcome.nodes.latency_mean_s[1] == pytest.approx(0.005)


def test_a_jump_scales_the_collisions_with_the_packets_that_they_destroy():
    # Without retries or capture, each collision at the sink costs exactly one packet.
    link, traffic = csma(retries=0, capture=False), {"model": "poisson", "interval": 0.05}
    totals = run(hidden_pair(), link=link, traffic=traffic, duration=305, fast_forward=True).totals
    assert totals["simulated_s"] < 250
    assert totals["collisions"] == pytest.approx(totals["dropped"], rel=0.01)
    assert totals["dropped"] > 500
