"""The meter on its own, with powers that tell the four states apart."""

import math
from random import Random

import pytest

from wsnsim.sim.clock import Clock
from wsnsim.sim.energy.meter import Battery, ByState, Meter

WATTS = ByState(transmit=7, receive=5, listen=3, sleep=0.5)


def new_meter(clock, joules):
    return Meter(clock, WATTS, Battery(joules, 0, lambda: None), end_s=1000)


def emptied_at(joules, *steps, watts=WATTS, constant_w=0, until_s=1000):
    """When the battery runs out, given steps of (time, the meter's method, its argument)."""
    clock, ends = Clock(), []

    def die():
        ends.append(clock.now)
        meter.set_alive(False)

    meter = Meter(clock, watts, Battery(joules, constant_w, die), until_s)
    for time_s, method, argument in steps:
        clock.after(time_s, getattr(meter, method), argument)
    clock.run_through(until_s)
    return ends


@pytest.mark.parametrize("duty", [0, 0.25, 1])
def test_only_the_time_that_a_radio_would_have_slept_is_added_to_its_time_on(duty):
    clock = Clock()
    meter = new_meter(clock, 1000)
    meter.set_duty(duty)
    meter.transmit(2)
    meter.receive(3)
    meter.stay_awake(4)
    clock.run_through(100)
    on_s = 9 + duty * 91
    assert meter.seconds() == pytest.approx((2, 3, on_s - 5, 100 - on_s))
    joules = 2 * 7 + 3 * 5 + (on_s - 5) * 3 + (100 - on_s) * 0.5
    assert (meter.used_j(), meter.remaining_j()) == pytest.approx((joules, 1000 - joules))


def test_no_time_or_charge_is_negative_when_frames_outlast_the_run():
    clock = Clock()
    meter = new_meter(clock, 1)
    meter.transmit(2)
    clock.run_through(1)
    assert (meter.seconds(), meter.remaining_j()) == ((2, 0, 0, 0), 0)


@pytest.mark.parametrize(("method", "watts"), [("transmit", 7), ("receive", 5), ("stay_awake", 3)])
@pytest.mark.parametrize("seconds", [0.1, 5])
def test_each_use_of_the_radio_brings_the_end_nearer_by_what_it_costs(method, watts, seconds):
    ends = emptied_at(40, (0, "set_duty", 0), (10, method, seconds))
    assert ends == pytest.approx([(40 - seconds * (watts - 0.5)) / 0.5], abs=1e-5)


def test_a_change_of_duty_moves_the_end_either_way():
    assert emptied_at(35, (0, "set_duty", 0), (10, "set_duty", 1)) == pytest.approx([20])
    assert emptied_at(35, (0, "set_duty", 1), (10, "set_duty", 0)) == pytest.approx([20])
    assert emptied_at(3, (0, "set_duty", 1), (0.9, "set_duty", 0)) == pytest.approx([1.5])


@pytest.mark.parametrize(("seconds", "ends"), [(0.99, []), (1, [10]), (2, [10])])
def test_where_idling_is_free_only_a_frame_can_empty_the_battery(seconds, ends):
    steps = (0, "set_duty", 1), (10, "transmit", seconds)
    assert emptied_at(7, *steps, watts=ByState(7, 5, 0, 0)) == ends


def test_a_battery_does_not_run_out_while_its_node_is_down():
    assert emptied_at(30, (0, "set_duty", 1), (9.9, "set_alive", False)) == []
    assert emptied_at(math.inf, (0, "set_duty", 1)) == []


@pytest.mark.parametrize("seed", range(40))
def test_the_end_is_that_of_an_account_kept_step_by_step(seed):
    rng, constant_w = Random(seed), seed % 2
    joules = left_j = rng.uniform(5, 100)
    steps, now_s, duty = [(0, "set_duty", 0)], 0, 0
    while left_j > 0:
        idle_w = duty * WATTS.listen + (1 - duty) * WATTS.sleep
        pause_s = min(rng.uniform(0.5, 2), left_j / (idle_w + constant_w))
        now_s, left_j = now_s + pause_s, left_j - pause_s * (idle_w + constant_w) - 1e-12
        method = rng.choice(["set_duty", "transmit", "receive", "stay_awake"])
        if method == "set_duty":
            duty = rng.choice([0, 0.3, 1])
            steps.append((now_s, method, duty))
        else:
            watts = {"transmit": 7, "receive": 5, "stay_awake": 3}[method]
            left_j -= 0.1 * (watts - idle_w)
            steps.append((now_s, method, 0.1))
    assert emptied_at(joules, *steps, constant_w=constant_w) == pytest.approx([now_s], abs=1e-5)


def test_a_battery_that_recovers_with_its_node_still_runs_out():
    steps = (0, "set_duty", 1), (1, "set_alive", False), (101, "set_alive", True)
    assert emptied_at(30, *steps) == pytest.approx([110])


def test_a_battery_that_empties_at_the_very_end_of_the_run_is_noticed():
    assert emptied_at(24, (0, "set_duty", 1), until_s=8) == [8]


def test_extrapolating_counts_the_time_since_a_reading_again_and_nothing_before_it():
    clock = Clock()
    meter = new_meter(clock, 1000)
    meter.transmit(1)
    clock.run(until=10)
    since = meter.reading()
    meter.receive(2)
    clock.run(until=15)
    meter.extrapolate(since, 3)
    assert (meter.seconds(), meter.extrapolated_s) == ((1, 8, 0, 21), 15)
    assert meter.battery_life_s() == pytest.approx(30 * 1000 / (7 + 8 * 5 + 21 * 0.5))


@pytest.mark.parametrize(("method", "watts"), [("transmit", 7), ("receive", 5), ("stay_awake", 3)])
def test_a_use_of_the_radio_that_takes_all_that_is_left_ends_the_battery_at_once(method, watts):
    steps = (0, "set_duty", 0), (10, method, 1.01 * 10 / watts)
    assert emptied_at(10, *steps, watts=WATTS._replace(sleep=0)) == [10]
