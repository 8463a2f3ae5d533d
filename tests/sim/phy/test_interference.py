"""The channel on its own, with signals placed by hand. Node 0 receives, and node 1 sends to it."""

from types import SimpleNamespace

import pytest

from tests.sim.setups import layout, measured
from wsnsim.network.reception import bit_error_rate, noise_floor_dbm
from wsnsim.sim.phy.channel import Channel, Signal
from wsnsim.sim.phy.link_budget import ChannelOptions
from wsnsim.sim.topology import Topology

MS = 1e-3
BITS_PER_MS = 250
RECEIVER = SimpleNamespace(number=0, channel_number=26, listening_duty=1.0)
OPTIONS = ChannelOptions(
    interference_range=None,
    capture=True,
    loss=0,
    shadowing=0,
    fade_margin=0,
    path_loss_exponent=3,
    hops_channels=False,
)


def at_distances(*metres):
    return layout([(0, 0), *((distance, 0) for distance in metres)]).network


def with_strengths(*dbm):
    rssi = {(sender, 0): strength for sender, strength in enumerate(dbm, 1)}
    return measured(rssi=rssi | {(0, 1): -60}).network


def on_air(network, *spans, draw=0.5, rank=int, **options):
    """A channel whose every random draw is `draw`, with a signal for each (sender, ms, ms)."""
    rng = SimpleNamespace(random=lambda: draw)
    channel = Channel(Topology(network), OPTIONS._replace(**options), rng, rank)
    channel.allow_for(5 * MS)
    signals = {}
    for sender, start, end in sorted(spans, key=lambda span: span[1]):
        signals[sender] = Signal(sender, 26, 1 + start * MS, 1 + end * MS)
        channel.occupy(signals[sender])
    return channel, signals


def loss_cause(network, *rivals, **options):
    """Of a frame that node 1 sends from 0 to 2 ms."""
    channel, signals = on_air(network, (1, 0, 2), *rivals, **options)
    return channel.loss_cause(RECEIVER, signals[1], signals[1].start_s, signals[1].end_s)


def assert_survives_with(chance, network, *rivals, **options):
    assert 0.01 < chance < 0.999
    assert loss_cause(network, *rivals, draw=chance * (1 - 1e-6), **options) is None
    assert loss_cause(network, *rivals, draw=chance * (1 + 1e-6), **options) == "collision"


def survival(sinr, milliseconds):
    return (1 - bit_error_rate(sinr)) ** (milliseconds * BITS_PER_MS)


@pytest.mark.parametrize(
    ("start", "end", "is_busy"),
    [
        (-4, -0.129, False),
        (-4, -0.128, False),
        (-4, -0.127, True),
        (-0.001, 2, True),
        (0, 2, False),
    ],
)
def test_an_assessment_finds_whatever_was_on_the_air_in_its_128_microseconds(start, end, is_busy):
    channel, _ = on_air(at_distances(5), (1, start, end))
    assert channel.is_busy(RECEIVER, 1) is is_busy


def test_a_long_frame_is_not_hidden_by_a_later_one_that_has_ended():
    network, spans = at_distances(5, 5, 5), [(2, -4.9, 0.1), (3, -2, -1)]
    assert on_air(network, *spans)[0].is_busy(RECEIVER, 1)
    assert loss_cause(network, *spans, capture=False) == "collision"


def test_a_signal_on_another_frequency_is_neither_sensed_nor_received_nor_harmful():
    channel, signals = on_air(at_distances(5, 5), (2, -1, 1), (1, 0.5, 2))
    signals[2].channel_number = 25
    assert not channel.is_busy(RECEIVER, 1)
    causes = [channel.loss_cause(RECEIVER, s, s.start_s, s.end_s) for s in signals.values()]
    assert causes == ["other_channel", None]


@pytest.mark.parametrize("rival", [(2, -2, 0), (2, 2, 4), (0, -2, 0), (0, 2, 4)])
def test_frames_that_only_touch_do_not_collide(rival):
    assert loss_cause(at_distances(5, 5), rival, capture=False) is None


def test_a_radio_that_transmits_for_a_moment_loses_even_the_strongest_frame():
    assert loss_cause(at_distances(0.1), (0, 1.9, 3)) == "collision"


def test_a_rival_is_remembered_however_many_frames_follow_it():
    channel, signals = on_air(at_distances(5, 5, 5), (2, -4.9, 0.1), (1, 0, 5), capture=False)
    for _ in range(20):
        channel.occupy(Signal(3, 25, 1 + 5 * MS, 1 + 6 * MS))
    assert channel.loss_cause(RECEIVER, signals[1], 1, 1 + 5 * MS) == "collision"


@pytest.mark.parametrize("exponent", [2, 3.5])
@pytest.mark.parametrize(("start", "end", "overlap"), [(0.5, 1.2, 0.7), (0.5, 4, 1.5)])
def test_only_the_bits_that_a_rival_overlaps_are_at_risk(exponent, start, end, overlap):
    chance = survival((4.7 / 5) ** exponent, overlap)
    assert_survives_with(chance, at_distances(5, 4.7), (2, start, end), path_loss_exponent=exponent)


def test_rivals_add_up_only_while_they_overlap_each_other():
    first, second, third = ((5 / metres) ** 3 for metres in (5.5, 6, 4.8))
    chance = (
        survival(1 / first, 0.3)
        * survival(1 / (first + second), 0.4)
        * survival(1 / second, 0.2)
        * survival(1 / third, 0.5)
    )
    rivals = (2, 0.2, 0.9), (3, 0.5, 1.1), (4, 1.5, 3)
    assert_survives_with(chance, at_distances(5, 5.5, 6, 4.8), *rivals)


def test_a_receiver_stays_with_an_earlier_frame_only_if_it_can_decode_it():
    assert loss_cause(at_distances(1, 9), (2, -0.01, 1)) == "collision"
    assert loss_cause(at_distances(1, 11), (2, -0.01, 1), interference_range=12) is None
    assert loss_cause(with_strengths(-60, -94.9), (2, -0.01, 1)) == "collision"
    assert loss_cause(with_strengths(-60, -95.1), (2, -0.01, 1)) is None


def test_of_two_frames_that_begin_together_the_receiver_takes_the_stronger_or_else_one():
    assert loss_cause(at_distances(5, 5.1), (2, 0, 2), draw=0) is None
    assert loss_cause(at_distances(5.1, 5), (2, 0, 2), draw=0) == "collision"
    for rank, cause in (([0, 1, 2], None), ([0, 2, 1], "collision")):
        assert loss_cause(at_distances(5, -5), (2, 0, 2), draw=0, rank=rank.__getitem__) == cause


def test_interference_is_charged_only_for_the_errors_that_it_adds_to_the_noise():
    # The link's own delivery ratio already counts the errors that noise causes.
    wanted, rival = (10 ** ((dbm - noise_floor_dbm()) / 10) for dbm in (-93, -97))
    chance = survival(wanted / (1 + rival), 1) / survival(wanted, 1)
    assert_survives_with(chance, with_strengths(-93, -97), (2, -1, 1))


@pytest.mark.parametrize(("dbm", "is_busy"), [(-94.9, True), (-95, True), (-95.1, False)])
def test_carrier_sense_finds_signals_down_to_the_sensitivity(dbm, is_busy):
    channel, _ = on_air(with_strengths(-60, dbm), (2, -1, 1))
    assert channel.is_busy(RECEIVER, 1) == is_busy


def test_without_capture_a_signal_too_weak_to_deliver_anything_destroys_nothing():
    assert loss_cause(with_strengths(-60, -96), (2, 1, 3), capture=False) == "collision"
    assert loss_cause(with_strengths(-60, -110), (2, 1, 3), capture=False) is None


@pytest.mark.parametrize(
    ("copy_began_ms", "duty", "cause"),
    [
        (0.5, 1, "collision"),
        (1.9, 1, "collision"),
        (2.1, 1, None),
        (2.8, 1, None),
        (0.8, 0.02, "collision"),
        (0.9, 0.02, None),
    ],
)
def test_a_receiver_is_locked_on_a_train_only_during_a_copy_that_it_was_awake_for(
    copy_began_ms, duty, cause
):
    # The rival's copies last 2 ms, with gaps of 864 us. This is its second copy.
    channel, signals = on_air(at_distances(1, 9), (2, -2.864 - copy_began_ms, 2), (1, 0, 2))
    channel.allow_for(10 * MS)
    signals[2].period_s = 2.864 * MS
    receiver = SimpleNamespace(number=0, channel_number=26, listening_duty=duty)
    assert channel.loss_cause(receiver, signals[1], 1, 1 + 2 * MS) == cause


def test_signals_are_forgotten_long_after_they_have_ended():
    channel, _ = on_air(at_distances(5))
    for second in range(1000):
        channel.occupy(Signal(1, 26, second, second + MS))
    assert max(map(len, channel._air)) < 20
