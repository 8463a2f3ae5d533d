import numpy as np
import pytest
from scipy import stats

from tests.sim.setups import (
    FRAME_S,
    Timed,
    chain,
    csma,
    events,
    field,
    layout,
    run,
    script,
    staged,
    times,
)
from wsnsim import Network, Traffic, find_backbone, simulate

WAKE_S = 0.1
PERIOD_S = FRAME_S + 864e-6


def test_an_idle_relay_is_on_for_its_samples_alone():
    link = csma(wake_interval=WAKE_S, wake_duration=0.002)
    nodes = run(chain(2, relays=(0, 1)), link=link, duration=100, traffic=[]).nodes
    assert nodes.listen_s.tolist() == pytest.approx([100, 2, 0])


def test_without_phase_lock_a_sender_repeats_for_half_an_interval_on_average():
    traffic = {"model": "poisson", "interval": 5, "sources": 2}
    link = csma(wake_interval=WAKE_S, phase_lock=False)
    outcome = run(chain(2), link=link, duration=5000, traffic=traffic)
    totals = outcome.totals
    # Unless the receiver is awake already, wait for it and then for the next copy to begin.
    wait_s = 0.98 * (0.098 / 2 + PERIOD_S / 2)
    copies = outcome.nodes.transmit_s[2] / FRAME_S
    assert copies / totals["generated"] == pytest.approx(1 + wait_s / PERIOD_S, rel=0.06)
    always_on = run(chain(2), link="csma", duration=500, traffic=traffic).totals
    assert totals["latency_mean_s"] - always_on["latency_mean_s"] == pytest.approx(wait_s, rel=0.1)
    data_frames = totals["frames"] - totals["ack_frames"]
    assert data_frames == pytest.approx(copies + totals["delivered"], rel=0.002)


def test_the_sink_is_always_on():
    outcome = staged(chain(1), [(0.1, 1, 0)], wake_interval=WAKE_S)
    assert outcome.totals["frames"] == 2


def test_a_broadcast_lasts_an_interval_and_reaches_each_listener_once():
    star = layout([(0, 0), (5, 0), (0, 5), (-5, 0), (0, -5)], relays=(0, 1, 2, 3))
    outcome = staged(star, [(0.1, 0, None)], wake_interval=WAKE_S)
    assert events(outcome, "receive") == [(1, 0), (2, 0), (3, 0)]
    assert WAKE_S <= (outcome.totals["frames"] - 1) * PERIOD_S < WAKE_S + PERIOD_S


def test_a_dead_neighbour_costs_a_whole_train_for_each_attempt():
    failures = script((0, "fail", 1))
    outcome = staged(chain(2), [(0.1, 2, 1)], failures, wake_interval=WAKE_S, retries=2)
    assert outcome.totals["frames"] == 3 * 39
    assert outcome.nodes.transmit_s[2] == pytest.approx(3 * 39 * FRAME_S)
    assert events(outcome, "give_up") == [(2, 1)]


def test_a_death_cuts_the_train_short():
    death_s = 0.1 + 320e-6 + 2 * PERIOD_S + 0.001
    outcome = staged(chain(2), [(0.1, 1, None)], script((death_s, "fail", 1)), wake_interval=WAKE_S)
    assert outcome.totals["frames"] == 3
    assert outcome.nodes.transmit_s[1] == pytest.approx(2 * FRAME_S + 0.001)


def test_a_neighbour_waits_for_the_train_and_pays_for_overhearing_it():
    triangle = layout([(0, 0), (5, 0), (0, 5), (5, 5)])
    outcome = staged(
        triangle,
        [(0.1, 1, None), (0.15, 2, 0)],
        wake_interval=WAKE_S,
        max_backoffs=5,
        min_backoff_exponent=3,
    )
    assert times(outcome, "transmit")[1] > 0.1 + WAKE_S
    overheard = staged(triangle, [(0.1, 1, 2)], script((0, "fail", 2)), wake_interval=WAKE_S).nodes
    assert 0.98 * FRAME_S <= overheard.listen_s[3] - 0.02 <= FRAME_S + PERIOD_S


@pytest.mark.parametrize(("clock_drift", "phase_lock"), [(0, True), (4e-5, True), (0, False)])
def test_the_busiest_relay_drains_alike_for_every_seed(clock_drift, phase_lock):
    # The interval is a whole number of wake intervals, so nothing else moves the phases.
    link = csma(wake_interval=0.125, phase_lock=phase_lock)
    settings = {"link": link, "traffic": {"interval": 60}, "duration": 1800}
    runs = (run(field(1), seed=seed, clock_drift=clock_drift, **settings) for seed in range(6))
    joules = np.array([outcome.nodes.energy_j[1:].max() for outcome in runs])
    assert joules == pytest.approx([joules.mean()] * 6, rel=0.1)


def test_wake_ups_drift_with_the_receivers_clock():
    def wake_phases_s(clock_drift):
        link = csma(wake_interval=WAKE_S, min_backoff_exponent=0)
        settings = {"link": link, "traffic": [], "clock_drift": clock_drift, "trace": True}
        calls = ([(start_s, 0, 1)] for start_s in (1, 1001, 2001, 3001))
        runs = (run(chain(1), routing=Timed(sends=one), duration=3002, **settings) for one in calls)
        return {round(times(outcome, "receive")[0] % 1, 6) for outcome in runs}

    assert len(wake_phases_s(0)) == 1 < len(wake_phases_s("40 ppm"))


def test_capture_saves_the_stronger_of_two_hidden_trains():
    hidden = layout([(0, 0), (0, 9.9), (1, 10.4), (-9.9, 9.9)], relays=(0, 1))
    traffic = {"model": "poisson", "interval": 1, "sources": [2, 3]}
    lost = {}
    for capture in (False, True):
        link = csma(wake_interval=0.125, capture=capture, retries=0)
        nodes = run(hidden, link=link, traffic=traffic, duration=1500).nodes
        lost[capture] = 1 - nodes.delivered / nodes.generated
    assert lost[True][2] < lost[False][2] / 2


GUARD_S = 0.0122


def trains(outcome):
    """The number of copies in each train."""
    copies = []
    for _, _, event, _, _, detail in outcome.internal.trace:
        if event == "transmit":
            copies.append(1)
        elif event == "repeat":
            copies[-1] += int(detail.rpartition("x")[2])
    return copies


def calls(times_s, failures=None, clock_drift=0, seed=0, **link):
    """Node 2 sends to node 1 at these times."""
    routing = Timed(sends=[(time_s, 2, 1) for time_s in times_s])
    settings = {"routing": routing, "traffic": [], "trace": True, "duration": max(times_s) + 5}
    settings["link"] = csma(wake_interval=WAKE_S, **link)
    return run(chain(2), failures, clock_drift=clock_drift, seed=seed, **settings)


def test_a_locked_sender_repeats_for_the_guard_time_and_waits_half_an_interval_more():
    traffic = {"model": "poisson", "interval": 5, "sources": 2}
    outcome = run(chain(2), link=csma(wake_interval=WAKE_S), duration=5000, traffic=traffic)
    copies = outcome.nodes.transmit_s[2] / FRAME_S / outcome.totals["generated"]
    assert copies == pytest.approx(1 + GUARD_S / PERIOD_S, rel=0.03)
    always_on = run(chain(2), link="csma", duration=500, traffic=traffic).totals
    extra_s = outcome.totals["latency_mean_s"] - always_on["latency_mean_s"]
    assert extra_s == pytest.approx(WAKE_S / 2 + GUARD_S, rel=0.08)


def test_two_short_trains_in_vain_end_the_lock():
    outcome = calls([1, 3], script((2, "fail", 1)))
    assert trains(outcome)[1:] == [8, 8, 39, 39]


@pytest.mark.parametrize("restarted", [1, 2])
def test_a_restart_of_either_node_makes_the_phase_stale_but_loses_no_frame(restarted):
    class Thrice(Traffic):
        def start(self):
            self.send(self.nodes[2], [1, 3, 5])

    failures = script((2, "fail", restarted), (2.5, "recover", restarted))
    settings = {"link": csma(wake_interval=WAKE_S), "traffic": Thrice, "duration": 8}
    copies = {}
    for name, changes in {"steady": None, "restarted": failures}.items():
        runs = [run(chain(2), changes, seed=seed, **settings) for seed in range(20)]
        assert all(outcome.totals["delivered"] == 3 for outcome in runs)
        copies[name] = np.mean([outcome.nodes.transmit_s[2] / FRAME_S for outcome in runs])
    assert copies["restarted"] > copies["steady"] + 8


def test_drift_makes_an_old_phase_useless_but_costs_no_attempt():
    def later_trains(clock_drift):
        runs = (calls(range(1, 20_000, 2000), None, clock_drift, seed) for seed in range(6))
        return [copies for outcome in runs for copies in trains(outcome)[1:]]

    steady, drifting = later_trains(0), later_trains("40 ppm")
    assert len(steady) == len(drifting) == 54
    assert max(steady) <= 7 and np.mean(drifting) > 12


def test_a_burst_needs_one_wake_up_and_keeps_the_receiver_awake_between_its_frames():
    one, five = calls([1]), calls([1] * 5)
    assert trains(five) == [*trains(one), 1, 1, 1, 1]
    # After the acknowledgement come the inter-frame space, a CCA and the turnaround.
    gap_s = 640e-6 + 128e-6 + 192e-6
    assert np.diff(times(five, "receive")) == pytest.approx(544e-6 + gap_s + FRAME_S)
    on_s = [sum(o.nodes.loc[1, ["listen_s", "receive_s", "transmit_s"]]) for o in (one, five)]
    assert on_s[1] - on_s[0] == pytest.approx(0.98 * 4 * (544e-6 + gap_s + FRAME_S))


def test_a_burst_takes_its_frames_from_behind_those_for_others():
    sends = [(0.1, 2, to) for to in (1, 3, 1, 3)]
    outcome = staged(chain(3), sends, wake_interval=WAKE_S)
    assert [node for node, _ in events(outcome, "receive")] == [1, 1, 3, 3]


def test_a_receiver_gives_up_on_a_burst_whose_sender_has_died():
    alone = calls([1])
    failures = script((times(alone, "receive")[0] + 0.001, "fail", 2))
    waited_s = calls([1, 1], failures).nodes.listen_s[1] - alone.nodes.listen_s[1]
    assert waited_s == pytest.approx(0.98 / 32)


def test_gradient_carries_the_default_traffic_of_a_hundred_nodes():
    network = Network.from_points(np.random.default_rng(0).random((100, 2)) * 100, 24)
    sink = network.nearest_node()
    backbone = find_backbone(network, k=2, solver="greedy", required=[sink])
    totals = simulate(backbone, sink, link=csma(wake_interval=0.125)).totals
    assert totals["delivered"] >= 0.99 * totals["generated"]


def test_a_sender_listens_between_its_copies():
    backbone = chain(2, relays=(0, 1))
    outcome = staged(backbone, [(0.1, 2, 1)], script((0, "fail", 1)), wake_interval=WAKE_S)
    # Before the train come a CCA and the turnaround.
    assert outcome.nodes.listen_s[2] == pytest.approx(320e-6 + 39 * 864e-6)


def test_an_unanswered_frame_to_a_sink_is_a_single_copy():
    failures = script((0, "fail", 0), sinks_fail=True)
    assert trains(staged(chain(1), [(0.1, 1, 0)], failures, wake_interval=WAKE_S)) == [1]


def test_an_addressee_listens_to_three_copies_and_no_more():
    outcome = calls([1], script((0, "fail", [[1, 2]])), retries=0)
    assert np.diff(times(outcome, "miss")) == pytest.approx([PERIOD_S] * 2)


def test_first_wake_ups_are_spread_over_one_interval():
    waits_s = [times(calls([1], seed=seed), "receive")[0] - 1 for seed in range(60)]
    assert stats.kstest(waits_s, stats.uniform(FRAME_S, WAKE_S).cdf).pvalue > 0.01


def test_hidden_senders_that_meet_at_a_wake_up_mostly_get_through():
    hidden = layout([(0, 0), (0, 9.9), (9.9, 9.9), (-9.9, 9.9)])
    routing = Timed(sends=[(time_s, node, 1) for time_s in range(1, 400, 4) for node in (2, 3)])
    link = csma(wake_interval=WAKE_S, capture=False)
    outcome = run(hidden, routing=routing, link=link, traffic=[], duration=404, trace=True)
    assert outcome.totals["collisions"] > 100
    assert len(events(outcome, "receive")) >= 0.9 * 200
