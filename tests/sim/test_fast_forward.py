"""`until` and `fast_forward`, against closed forms and against simulating every packet."""

import logging
import math
from itertools import count

import numpy as np
import pytest
from scipy import stats

import wsnsim
from tests.sim.setups import FRAME_S, chain, csma, diamond, field, hidden_pair, run, script, times
from wsnsim.sim import fast_forward
from wsnsim.sim.routing.static import Static

DAY_S = 86400
LIFETIMES = ["first_death_s", "first_cutoff_s", "half_dead_s"]


@pytest.mark.parametrize(
    ("until", "end_s"), [("first_death", 10), ("first_cutoff", 20), ("half_dead", 30), (None, 60)]
)
def test_until_ends_the_run_at_that_moment(until, end_s):
    failures = script((10, "fail", 6), (20, "fail", 3), (30, "fail", 5))
    outcome = run(chain(6), failures, until=until, duration=60, window=4, trace=True)
    assert outcome.totals["end_s"] == outcome.totals["simulated_s"] == end_s
    assert outcome.trace.time_s.max() <= end_s and len(outcome.timeline) == math.ceil(end_s / 4)
    assert outcome.nodes.energy_j[1] == pytest.approx(0.0564 * end_s, rel=1e-3)


def test_years_on_a_chain_equal_the_closed_form():
    energy = {"model": "first_order", "battery": 2000, "base_draw": "5 uW", "self_discharge": 0.02}
    settings = {"duration": 1e9, "until": "first_death", "energy": energy, "clock_drift": 0}
    outcome = run(chain(3), fast_forward=True, **settings)
    # Node 1 sends three frames and receives two in each interval.
    radio_w = FRAME_S * 250e3 * (3 * 60e-9 + 2 * 50e-9) / 10
    life_s = 2000 / (radio_w + 5e-6 + 0.02 * 2000 / (365.25 * DAY_S))
    totals = outcome.totals
    assert totals["end_s"] == pytest.approx(life_s, rel=1e-3) and totals["simulated_s"] < 5000
    assert totals["delivered"] == pytest.approx(3 * life_s / 10, rel=1e-3)
    assert totals["frames"] == pytest.approx(2 * totals["delivered"], rel=1e-3)
    assert (totals["hops_mean"], totals["latency_p50_s"]) == pytest.approx((2, 0.01), rel=1e-3)
    assert outcome.nodes.latency_mean_s[1:].tolist() == pytest.approx([0.005, 0.01, 0.015])
    short = run(chain(3), duration=1000, energy=energy)
    assert short.totals["battery_life_s"] == pytest.approx(life_s, rel=1e-3)
    assert math.isnan(short.nodes.battery_life_s[0])


@pytest.mark.parametrize(
    ("link", "routing", "repair"),
    [
        ("ideal", "oracle", "local"),
        (csma(loss=0.2), "multipath", "none"),
        (csma(wake_interval=0.05), "static", {"model": "reelect", "interval": 2500}),
    ],
)
def test_lifetimes_and_delivery_agree_with_a_full_simulation(link, routing, repair):
    is_low_power = "wake_interval" in link
    energy = {"battery": 15} if is_low_power else {"model": "first_order", "battery": 0.04}
    settings = {"link": link, "routing": routing, "repair": repair, "energy": energy}
    settings |= {"duration": 60_000, "until": "half_dead", "traffic": {"interval": 20}}
    full = run(field(0, nodes=14), **settings).totals
    fast = run(field(0, nodes=14), fast_forward=True, **settings).totals
    assert fast["simulated_s"] < 0.75 * fast["end_s"] and full["first_death_s"] > 0
    for key in [*LIFETIMES, "energy_j", "generated", "scheduled", "frames"]:
        assert fast[key] == pytest.approx(full[key], rel=0.05, nan_ok=True), key
    assert fast["delivery_ratio"] == pytest.approx(full["delivery_ratio"], abs=0.01)


@pytest.mark.parametrize("routing", ["aodv", "flood", "gradient", "multipath", "static"])
def test_no_jump_passes_an_event_and_every_table_covers_the_whole_span(routing):
    changes = (DAY_S, "fail", 2), (2 * DAY_S, "recover", 2), (2.5 * DAY_S, "fail", [[2, 3]])
    outcome = run(
        chain(3, (0, 1, 2)),
        script(*changes),
        routing=routing,
        traffic=[{"interval": 60}, {"model": "broadcast", "interval": 60}],
        poll_interval=30,
        repair={"model": "local", "delay": 7200},
        duration=4 * DAY_S,
        window=DAY_S / 2,
        fast_forward=True,
        trace=True,
    )
    totals, timeline, nodes = outcome.totals, outcome.timeline, outcome.nodes
    moments = [*times(outcome, "die"), *times(outcome, "recover"), *times(outcome, "link_down")]
    assert moments == pytest.approx([change[0] for change in changes], abs=1e-6)
    assert outcome.repairs.time_s[0] == pytest.approx(DAY_S + 7200)
    assert totals["end_s"] == pytest.approx(4 * DAY_S) and totals["simulated_s"] < DAY_S * 0.6
    assert totals["generated"] == totals["delivered"] + totals["dropped"] + totals["in_flight"]
    assert totals["dropped"] == sum(outcome.drops.values()) == timeline.dropped.sum()
    assert totals["delivered"] == nodes.delivered.sum() == timeline.delivered.sum()
    assert totals["scheduled"] == pytest.approx(6 * 4 * DAY_S / 60, rel=0.01)
    # The recovered node relays again only once repair has noticed it.
    expected = [1, 1, 0.5, 0.5, 17 / 18, 2 / 3, 2 / 3, 2 / 3]
    assert timeline.delivery_ratio.tolist() == pytest.approx(expected, abs=0.03)
    lived_s = nodes[["transmit_s", "receive_s", "listen_s", "sleep_s"]].sum(axis=1)
    assert (lived_s / DAY_S).tolist() == pytest.approx([4, 4, 3, 4])
    skipped = 1 - totals["simulated_s"] / totals["end_s"]
    assert timeline.extrapolated.mean() == pytest.approx(skipped, abs=1e-5)
    assert nodes.extrapolated[1] == pytest.approx(skipped)
    assert "the rest is extrapolated" in repr(outcome)


BROKEN_LINK = script((0, "fail", [[0, 1]]), (2000, "recover", [[0, 1]]))


class EverFaster(wsnsim.Traffic):
    is_steady = True

    def start(self):
        self.send(self.nodes[1], (400 * math.log1p(number / 100) for number in count()))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"traffic": ["periodic", "burst"]}, "needs traffic at a steady rate"),
        ({"repair": {"model": "reelect", "interval": 25}}, "each election would come before"),
        ({"traffic": EverFaster, "duration": 1800}, "keeps changing"),
        ({"routing": "oracle", "failures": BROKEN_LINK, "duration": 2001}, "packets pile up"),
    ],
)
def test_where_a_jump_is_unsound_it_says_so_and_does_not_jump(settings, message, caplog):
    with caplog.at_level(logging.WARNING, "wsnsim"):
        totals = run(chain(1), fast_forward=True, **{"duration": 900, **settings}).totals
    assert message in caplog.text and totals["simulated_s"] == totals["end_s"]


def test_a_run_that_is_too_long_names_fast_forward():
    with pytest.raises(wsnsim.InputError, match="or set `fast_forward`"):
        run(field(0), duration=1e9, traffic={"interval": 1})


def test_an_end_that_never_comes_and_a_scripts_fraction_are_named(caplog):
    with caplog.at_level(logging.WARNING, "wsnsim"):
        run(chain(3), script((1, "fail", 3), fraction=0.2), until="half_dead", duration=5)
    assert "half_dead did not come" in caplog.text and "fraction has no effect" in caplog.text


@pytest.mark.parametrize("duration", [100, 180, 260])
def test_a_batch_may_end_at_the_very_end_of_the_run(duration):
    assert run(chain(1), fast_forward=True, duration=duration).totals["end_s"] == duration


def test_a_trend_is_what_scipys_regression_finds():
    rng, verdicts = np.random.default_rng(0), set()
    for _ in range(200):
        groups = 100 + rng.uniform(-2, 2) * np.arange(8) + rng.normal(0, rng.uniform(0.1, 4), 8)
        line = stats.linregress(np.arange(8), groups)
        kind = abs(line.slope) > 4 * line.stderr, abs(8 * line.slope) > 0.05 * groups.mean()
        verdicts.add(kind)
        assert fast_forward._has_trend(groups) == all(kind)
    assert len(verdicts) == 4


def first_jump_s(**settings):
    outcome = run(
        chain(1),
        fast_forward=True,
        trace=True,
        **{"duration": 1e7, "traffic": {"interval": 0.125}, **settings},
    )
    return times(outcome, "jump")[0]


def test_it_waits_for_the_protocol_and_measures_noisy_runs_for_longer():
    class Slow(Static):
        def settling_time_s(self):
            return 700

    mains = {"battery": 1e15}
    # Two batches for broken routes to be found, and eight of measuring.
    assert first_jump_s(energy=mains) == 100
    assert first_jump_s(energy=mains, routing=Slow) == 800
    # A leaf of `gradient` looks for a better parent after at most 64 reports.
    assert first_jump_s(energy=mains, routing="gradient") >= 100 + 512 + 64 * 10
    # A whole battery is to be used, which takes 60 batches, in whole groups of eight.
    assert first_jump_s(until="first_death") == 20 + 640
    # For a ratio of 0.9 to within 0.004, 5,600 packets are needed. The error is itself estimated.
    assert 1500 < first_jump_s(energy=mains, link=csma(loss=0.1, retries=0)) * 8 < 17_000
    assert 2500 < first_jump_s(energy=mains, traffic="poisson") / 10 < 33_000
    assert 500 <= first_jump_s(energy=mains, traffic="periodic") / 10 < 600


def test_packets_that_are_dropped_steadily_do_not_pile_up():
    settings = {"traffic": {"interval": 240}, "duration": 1e6, "energy": "first_order"}
    totals = run(chain(26), script((0, "fail", 22)), fast_forward=True, **settings).totals
    assert totals["simulated_s"] < 3e4
    assert totals["delivery_ratio"] == pytest.approx(21 / 25, abs=0.01)


def test_it_measures_every_alignment_of_regular_reports():
    class Aloha(wsnsim.Link):
        capture: bool = False

        def send(self, node, frame):
            node.after(self.airtime_s(frame), self.end, node, frame, self.transmit(node, frame))

        def end(self, node, frame, signal):
            self.finish(node, frame, None if self.deliver(node, frame, signal) else "no_ack")

    # With frozen phases, two senders would collide always or never.
    settings = {"link": Aloha, "traffic": {"interval": 0.1}, "energy": {"battery": 1e9}}
    totals = run(hidden_pair(), duration=1e6, fast_forward=True, **settings).totals
    assert totals["delivery_ratio"] == pytest.approx(1 - 2 * FRAME_S / 0.1, abs=0.012)


class Swinging(wsnsim.Traffic):
    """Busy or quiet for a minute at a time, at random."""

    is_steady = True

    def start(self):
        def times():
            for spell in count():
                gap_s = self.random.choice([5, 30])
                yield from range(60 * spell, 60 * spell + 60, gap_s)

        self.send(self.nodes[1], times())


def test_a_drain_that_swings_slowly_gets_shorter_jumps():
    energy = {"model": "first_order", "battery": 5}
    settings = {"duration": 1e8, "until": "first_death", "traffic": Swinging, "energy": energy}
    outcome = run(chain(1), fast_forward=True, trace=True, **settings)
    life_s = 5 / (FRAME_S * 250e3 * 60e-9 * (1 / 5 + 1 / 30) / 2)
    assert outcome.totals["end_s"] == pytest.approx(life_s, rel=0.05)
    assert outcome.totals["simulated_s"] < life_s / 3 and len(times(outcome, "jump")) > 2


def test_a_dead_relay_is_reported_as_one_and_a_late_node_is_not_projected():
    changes = script((10, "fail", 1), (95, "join", 3))
    nodes = run(diamond(), changes, repair="local", duration=100).nodes
    assert nodes.role.tolist()[1] == "relay" and not nodes.alive[1]
    assert nodes.battery_life_s.notna().tolist() == [False, False, True, False]
