"""The meter on its own, with powers that tell the four states apart."""

import math

import pytest

from wsnsim.sim.clock import Clock
from wsnsim.sim.energy.meter import ByState, Meter, WatchedMeter

WATTS = ByState(transmit=7, receive=5, listen=3, sleep=0.5)


def emptied_at(joules, *steps, watts=WATTS, until_s=1000):
    """When the battery runs out, given steps of (time, the meter's method, its argument)."""
    clock, ends = Clock(), []

    def die():
        ends.append(clock.now)
        meter.set_alive(False)

    meter = WatchedMeter(clock, watts, joules, die)
    for time_s, method, argument in steps:
        clock.after(time_s, getattr(meter, method), argument)
    clock.run_through(until_s)
    return ends


@pytest.mark.parametrize("duty", [0, 0.25, 1])
def test_only_the_time_that_a_radio_would_have_slept_is_added_to_its_time_on(duty):
    clock = Clock()
    meter = Meter(clock, WATTS, capacity_j=1000)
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
    meter = Meter(clock, WATTS, capacity_j=1)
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
