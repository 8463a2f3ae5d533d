"""Each node's time in each radio state, and the moment its battery runs out."""

import math
from collections.abc import Callable
from typing import NamedTuple

from wsnsim.sim.clock import Clock

_EMPTY_WITHIN_S = 1e-6
_AIM_EXACTLY_WITHIN_S = 1.0


class ByState(NamedTuple):
    """One number for each state of a radio: watts, or seconds."""

    transmit: float
    receive: float
    listen: float
    sleep: float


class Meter:
    """Adds up time lazily, so that an idle radio costs no events.

    The radio is on for a share `duty` of the time, and for whatever is added. Frames sent and
    received are part of that, the rest of it is listening, and the rest of life is sleep.
    """

    __slots__ = (
        "_alive_s",
        "_clock",
        "_is_alive",
        "_on_s",
        "_powers",
        "_receive_s",
        "_since_s",
        "_transmit_s",
        "amplifier_j",
        "capacity_j",
        "duty",
    )

    def __init__(self, clock: Clock, powers_w: ByState, capacity_j: float) -> None:
        self._clock, self._powers, self.capacity_j = clock, powers_w, capacity_j
        self._alive_s = self._on_s = self._transmit_s = self._receive_s = self._since_s = 0.0
        self._is_alive = True
        self.duty = 0.0
        self.amplifier_j = 0.0
        """What power control has spent, which no state's power includes."""

    def set_duty(self, duty: float) -> None:
        self._catch_up()
        self.duty = duty

    def set_alive(self, is_alive: bool) -> None:
        self._catch_up()
        self._is_alive = is_alive

    def transmit(self, seconds: float) -> None:
        self._transmit_s += seconds
        self._on_s += seconds * (1 - self.duty)

    def receive(self, seconds: float) -> None:
        self._receive_s += seconds
        self._on_s += seconds * (1 - self.duty)

    def stay_awake(self, seconds: float) -> None:
        self._on_s += seconds * (1 - self.duty)

    def seconds(self) -> ByState:
        self._catch_up()
        frames = self._transmit_s + self._receive_s
        # The ideal link lets frames overlap, so they can outlast the node's life.
        on = max(frames, min(self._on_s, self._alive_s))
        return ByState(self._transmit_s, self._receive_s, on - frames, max(0, self._alive_s - on))

    def used_j(self) -> float:
        spent, power = self.seconds(), self._powers
        frames = spent.transmit * power.transmit + spent.receive * power.receive
        return frames + spent.listen * power.listen + spent.sleep * power.sleep + self.amplifier_j

    def remaining_j(self) -> float:
        return max(0.0, self.capacity_j - self.used_j())

    def _catch_up(self) -> None:
        now = self._clock.now
        if self._is_alive:
            self._alive_s += now - self._since_s
            self._on_s += (now - self._since_s) * self.duty
        self._since_s = now


class WatchedMeter(Meter):
    """A meter whose battery may run out during the run. It calls `on_empty` when it does."""

    __slots__ = ("_alarms_s", "_on_empty")

    def __init__(
        self, clock: Clock, powers_w: ByState, capacity_j: float, on_empty: Callable[[], None]
    ) -> None:
        super().__init__(clock, powers_w, capacity_j)
        self._on_empty = on_empty
        self._alarms_s = [math.inf]
        """The times of the pending alarms, the soonest last."""

    def set_duty(self, duty: float) -> None:
        Meter.set_duty(self, duty)
        self._set_alarm()

    def transmit(self, seconds: float) -> None:
        Meter.transmit(self, seconds)
        self._set_alarm()

    def receive(self, seconds: float) -> None:
        Meter.receive(self, seconds)
        self._set_alarm()

    def stay_awake(self, seconds: float) -> None:
        Meter.stay_awake(self, seconds)
        self._set_alarm()

    def _time_left_s(self) -> float:
        """How long the battery lasts if the node sends and receives nothing more."""
        remaining = self.remaining_j()
        idle_w = self.duty * self._powers.listen + (1 - self.duty) * self._powers.sleep
        return remaining / idle_w if idle_w else math.inf if remaining else 0.0

    def _set_alarm(self) -> None:
        left = self._time_left_s()
        if self._is_alive and self._clock.now + left < self._alarms_s[-1]:
            # Every frame brings the end nearer. An early alarm saves setting a new one for each.
            delay = left if left < _AIM_EXACTLY_WITHIN_S else left / 2
            self._alarms_s.append(self._clock.now + delay)
            self._clock.after(delay, self._fire_alarm)

    def _fire_alarm(self) -> None:
        self._alarms_s.pop()
        if self._is_alive and self._time_left_s() < _EMPTY_WITHIN_S:
            self._on_empty()
        else:
            self._set_alarm()
