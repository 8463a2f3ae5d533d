"""CSMA-CA against the standard's timing, written out here in microseconds."""

import math

import numpy as np
import pytest

from tests.sim.setups import (
    ACK_S,
    FRAME_S,
    Timed,
    chain,
    csma,
    events,
    hidden_pair,
    layout,
    run,
    script,
    staged,
    times,
)

US = 1e-6


def test_single_link_latency_is_backoff_assessment_turnaround_and_frame():
    outcome = run(chain(1), link="csma", duration=200, traffic={"interval": 0.1}, trace=True)
    pairs = zip(times(outcome, "generate"), times(outcome, "deliver"), strict=False)
    waits = {round((end - start - FRAME_S) / US) for start, end in pairs}
    assert waits == {320 * periods + 128 + 192 for periods in range(8)}
    mean = (3.5 * 320 + 128 + 192) * US + FRAME_S
    assert outcome.totals["latency_mean_s"] == pytest.approx(mean, rel=0.02)


@pytest.mark.parametrize("payload", [0, 32, 108])
def test_saturation_throughput_follows_the_timing(payload):
    traffic = {"interval": 0.002, "payload": payload}
    outcome = run(chain(1), link="csma", duration=8, traffic=traffic)
    cycle_us = 3.5 * 320 + 128 + 192 + (25 + payload) * 32 + 192 + 352 + 640
    assert outcome.totals["delivered"] == pytest.approx(8 / (cycle_us * US), rel=0.015)
    assert set(outcome.drops) == {"queue_full"}
    assert outcome.totals["in_flight"] in (14, 15, 16)


@pytest.mark.parametrize(("hops", "retries", "loss"), [(1, 0, 0.3), (4, 1, 0.3), (3, 3, 0.6)])
def test_delivery_over_lossy_hops(hops, retries, loss):
    traffic = {"interval": 0.2, "sources": hops}
    link = csma(loss=loss, retries=retries)
    totals = run(chain(hops), link=link, duration=300, traffic=traffic).totals
    expected = (1 - loss ** (retries + 1)) ** hops
    # A retry after a lost acknowledgement can also collide with the copy that went on.
    allowed = 3 * math.sqrt(expected * (1 - expected) / 1500) + 0.02 * (hops > 1)
    assert totals["delivery_ratio"] == pytest.approx(expected, abs=allowed)


def test_a_lost_acknowledgement_brings_a_retry_but_no_duplicate():
    link, traffic = csma(loss=0.4, retries=7), {"interval": 0.2}
    outcome = run(chain(1), link=link, duration=200, traffic=traffic, trace=True)
    assert len(events(outcome, "receive")) == outcome.totals["delivered"]
    assert outcome.totals["ack_frames"] > 1.5 * outcome.totals["delivered"]
    both_ways = 0.6**2
    attempts = (1 - (1 - both_ways) ** 8) / both_ways
    assert len(events(outcome, "transmit")) / 1000 == pytest.approx(attempts, rel=0.07)


def test_retries_follow_the_acknowledgement_wait():
    outcome = staged(chain(2), [(0.1, 2, 1)], script((0, "fail", 1)), retries=3)
    cycle_s = (128 + 192 + 864) * US + FRAME_S
    expected = [0.1 + 128 * US + attempt * cycle_s for attempt in range(4)]
    assert times(outcome, "transmit") == pytest.approx(expected)
    assert times(outcome, "give_up") == pytest.approx([0.1 + 4 * cycle_s])


@pytest.mark.parametrize(("offset_s", "heard"), [(0, 0), (FRAME_S - US, 0), (FRAME_S + US, 2)])
def test_without_capture_hidden_terminals_collide_when_they_overlap_at_all(offset_s, heard):
    outcome = staged(hidden_pair(), [(0.1, 1, None), (0.1 + offset_s, 2, None)], capture=False)
    assert len(events(outcome, "receive")) == heard
    assert outcome.totals["collisions"] == 2 - heard


def test_hidden_terminals_lose_as_in_pure_aloha():
    traffic = {"model": "poisson", "interval": 0.05}
    totals = run(
        hidden_pair(), link=csma(retries=0, capture=False), duration=100, traffic=traffic
    ).totals
    # A frame is exposed to the other's for twice its length, and to the sink's acknowledgement.
    exposed_s = 2 * FRAME_S + 192 * US + ACK_S
    assert totals["delivery_ratio"] == pytest.approx(1 - exposed_s / 0.05, abs=0.015)


def test_a_collision_is_local_to_each_receiver():
    outcome = staged(chain(3), [(0.1, 0, None), (0.1, 2, None)], capture=False)
    assert events(outcome, "receive") == [(3, 2)]


def test_a_neighbour_defers_unless_it_assessed_during_the_turnaround():
    triangle = layout([(0, 0), (5, 0), (0, 5)])
    late = staged(triangle, [(0.1, 1, None), (0.1 + 200 * US, 2, None)], max_backoffs=0)
    assert events(late, "give_up") == [(2, None)]
    assert sorted(events(late, "receive")) == [(0, 1), (2, 1)]
    early = staged(triangle, [(0.1, 1, None), (0.1 + 180 * US, 2, None)])
    assert len(events(early, "transmit")) == 2
    assert {node for node, _ in events(early, "receive")} <= {0}, "radios are half duplex"


def test_a_receiver_does_not_start_a_frame_over_its_own_acknowledgement():
    frame_end_s = 0.1 + 320 * US + FRAME_S
    outcome = staged(chain(1), [(0.1, 1, 0), (frame_end_s + 10 * US, 0, 1)])
    assert times(outcome, "transmit")[1] >= frame_end_s + 192 * US + ACK_S
    assert events(outcome, "receive") == [(0, 1), (1, 0)]


@pytest.mark.parametrize(
    ("death_us", "sent_s", "received"),
    [(100, 0, 0), (200, 0, 0), (1320, 1000 * US, 0), (2200, FRAME_S, 1), (2500, FRAME_S, 1)],
    ids=["assessing", "turning", "mid-frame", "awaiting the ack", "mid-ack"],
)
def test_a_sender_that_dies_stops_at_once(death_us, sent_s, received):
    outcome = staged(chain(1), [(0.1, 1, 0)] * 3, script((0.1 + death_us * US, "fail", 1)))
    assert outcome.nodes.transmit_s[1] == pytest.approx(sent_s)
    assert len(events(outcome, "receive")) == received


def test_a_death_frees_the_channel():
    sends = [(0.1, 1, 0), (0.1 + 1000 * US, 2, 0)]
    outcome = staged(hidden_pair(), sends, script((0.1 + 900 * US, "fail", 1)))
    assert events(outcome, "receive") == [(0, 2)]


def test_a_receiver_that_dies_during_its_acknowledgement_leaves_the_sender_unanswered():
    death_s = 0.1 + 320 * US + FRAME_S + 292 * US
    outcome = staged(chain(2), [(0.1, 2, 1)], script((death_s, "fail", 1)))
    assert events(outcome, "give_up") == [(2, 1)]
    assert outcome.nodes.transmit_s[1] == pytest.approx(100 * US)


def test_a_receiver_that_comes_back_mid_frame_misses_it():
    failures = script((0, "fail", 1), (0.101, "recover", 1))
    outcome = staged(chain(2), [(0.1, 2, 1), (0.2, 2, 1)], failures)
    assert events(outcome, "give_up") == [(2, 1)]
    assert times(outcome, "receive") == pytest.approx([0.2 + 320 * US + FRAME_S])


def backoffs_on_a_jammed_channel(**link):
    """For each assessment of a frame in turn, the set of backoffs before it, in periods."""

    class Jammed(Timed):
        def start(self):
            super().start()
            self.nodes[0].internal.radio.channel.is_busy = lambda *_: True

    sends = [(second, 1, 0) for second in range(300)]
    settings = {"link": csma(**link), "traffic": [], "trace": True}
    outcome = run(chain(1), routing=Jammed(sends=sends), **settings)
    assessed = np.reshape(times(outcome, "busy"), (300, -1))
    assert times(outcome, "give_up") == assessed[:, -1].tolist()
    waits = np.diff(assessed, prepend=np.arange(300)[:, None]) / US - 128
    return [set((column / 320).round(4)) for column in waits.T]


@pytest.mark.parametrize(
    ("link", "exponents"),
    [
        ({}, [3, 4, 5, 5, 5]),
        ({"min_backoff_exponent": 1, "max_backoff_exponent": 3}, [1, 2, 3, 3, 3]),
        ({"max_backoffs": 1}, [3, 4]),
    ],
)
def test_the_backoff_exponent_grows_to_its_limit_until_the_frame_is_given_up(link, exponents):
    assert backoffs_on_a_jammed_channel(**link) == [set(range(2**e)) for e in exponents]


@pytest.mark.parametrize(("size", "spacing_us"), [(7, 192), (8, 640)])
def test_frames_of_up_to_18_bytes_are_followed_by_the_short_spacing(size, spacing_us):
    outcome = staged(chain(1), [(0.1, 1, 0)] * 2, size=size)
    first, second = times(outcome, "transmit")
    cycle_us = 192 + (17 + size) * 32 + 192 + 352 + spacing_us + 128
    assert second - first == pytest.approx(cycle_us * US)


def test_a_leaf_pays_for_awaiting_an_acknowledgement():
    leaf = chain(2, relays=(0, 1))
    answered = staged(leaf, [(0.1, 2, 1)]).nodes
    assert answered.listen_s[2] == pytest.approx((128 + 192 + 192) * US)
    assert answered.receive_s[2] == pytest.approx(ACK_S)
    in_vain = staged(leaf, [(0.1, 2, 1)], script((0, "fail", 1)), retries=2).nodes
    assert in_vain.listen_s[2] == pytest.approx(3 * (128 + 192 + 864) * US)


@pytest.mark.parametrize(("size", "outcome"), [(116, "receive"), (117, "give_up")])
def test_a_frame_holds_127_bytes(size, outcome):
    assert len(events(staged(chain(1), [(0.1, 1, 0)], size=size), outcome)) == 1


def test_the_queue_counts_the_frame_under_way():
    outcome = staged(chain(1), [(0.1, 1, 0)] * 5, queue=3)
    assert (len(events(outcome, "receive")), times(outcome, "give_up")) == (3, [0.1, 0.1])


def test_a_frame_that_is_due_during_an_acknowledgement_waits_for_it_and_a_turnaround():
    frame_end_s = 0.1 + 320 * US + FRAME_S
    outcome = staged(chain(1), [(0.1, 1, 0), (frame_end_s + 10 * US, 0, 1)])
    assert times(outcome, "transmit")[1] - frame_end_s == pytest.approx(
        (192 + 352 + 192 + 128) * US
    )
    assert not events(outcome, "busy")


def test_a_lost_acknowledgement_takes_the_same_wait_as_none_at_all():
    frame_end_s = 0.1 + 320 * US + FRAME_S
    outcome = staged(chain(1), [(0.1, 1, 0)], script((frame_end_s + 100 * US, "fail", [[0, 1]])))
    assert events(outcome, "miss_ack") == [(1, 0)]
    assert times(outcome, "give_up") == pytest.approx([frame_end_s + 864 * US])


def test_a_leaf_that_listens_acknowledges_its_own_packets():
    traffic = {"model": "flows", "pairs": [[0, 1]]}
    totals = run(chain(1, relays=(0,)), link="csma", traffic=traffic, duration=30).totals
    assert (totals["delivered"], totals["ack_frames"], totals["frames"]) == (3, 3, 6)
