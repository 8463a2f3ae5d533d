"""Low-power listening: receivers sample the channel, and senders repeat until one wakes.

A train of repeats is one signal. Only the copies that a receiver is awake for are judged, so a
frame costs the same few events however long the wake interval is.
"""

import math
from functools import cached_property
from typing import cast

from wsnsim.sim.links.mac import Mac
from wsnsim.sim.links.standard import ACK_WAIT_S, BACKOFF_PERIOD_S, CCA_S
from wsnsim.sim.node import Node
from wsnsim.sim.packets import Frame

_COPIES_TRIED = 3
"""A woken receiver goes back to sleep after this many copies."""
_BACKOFF_PERIODS_PER_WAKE = 8
_ROUNDING = 1e-6


class LowPowerMac(Mac):
    """Sinks are always on, and their neighbours know it."""

    _copies = 1
    """In the train under way."""
    _copy = _last_copy = 0
    """The copy that the addressee is listening to, and the last that it will."""

    @cached_property
    def _interval_s(self) -> float:
        return cast(float, self._options.wake_interval)

    @cached_property
    def _own_interval_s(self) -> float:
        return self._interval_s * (1 + self._node._drift)

    @cached_property
    def _phase_s(self) -> float:
        """A time at which the node samples the channel."""
        return self._random.random() * self._interval_s

    def _restart_sampling(self) -> None:
        # Drift alone takes hours to move two nodes' wake-ups past each other. Until then a relay
        # would wait equally long for its parent every time, and a run would show luck, not cost.
        self._phase_s = self._clock.now + self._random.random() * self._interval_s

    @property
    def _period_s(self) -> float:
        return self._airtime_s + ACK_WAIT_S

    def _back_off(self, pause_s: float) -> None:
        if not self._backoffs and not self._queue[0].attempts:
            super()._back_off(pause_s)
            return
        # What was in the way lasts up to a wake interval, so sleep for about that long.
        period_s = max(BACKOFF_PERIOD_S, self._interval_s / _BACKOFF_PERIODS_PER_WAKE)
        wait_s = pause_s + (self._backoff_periods() + self._random.random()) * period_s + CCA_S
        self._timer = self._clock.after(wait_s, self._assess, self._options.wake_duration)

    def _transmit(self, frame: Frame, start_s: float) -> None:
        to = frame.to
        # The train must span the interval of the slowest clock.
        longest_s = self._interval_s * (1 + self._sim.settings.clock_drift)
        self._copies = 1 if to and to.is_sink else 1 + math.ceil(longest_s / self._period_s)
        end_s = start_s + self._copies * self._period_s - ACK_WAIT_S
        self._signal = self._channel.occupy(self._node, start_s, end_s)
        self._signal.period_s = self._period_s
        if to is None:
            self._timer = self._clock.after(end_s - self._clock.now, self._broadcast_ends, frame)
        else:
            self._copy = self._first_copy(to)
            self._last_copy = min(self._copy + _COPIES_TRIED, self._copies) - 1
            self._offer_copy(frame, to)

    def _first_copy(self, node: Node) -> int:
        """The first whole copy after the node wakes."""
        return math.ceil(self._sleep_s(node) / self._period_s)

    def _sleep_s(self, node: Node) -> float:
        """How long after the train's start the node is first awake."""
        sleeper = cast(LowPowerMac, self._macs[node.number])
        since_wake_s = (self._signal.start_s - sleeper._phase_s) % sleeper._own_interval_s
        awake = node.is_sink or since_wake_s < self._options.wake_duration
        return 0.0 if awake else sleeper._own_interval_s - since_wake_s

    def _start_of(self, copy: int) -> float:
        return self._signal.start_s + copy * self._period_s

    def _offer_copy(self, frame: Frame, to: Node) -> None:
        start_s = self._start_of(self._copy)
        wait_s = start_s + self._airtime_s - self._clock.now
        self._timer = self._clock.after(wait_s, self._await_ack, frame, to, start_s)

    def _time_out(self, frame: Frame) -> None:
        to = cast(Node, frame.to)
        if self._copy < self._last_copy:
            if to._deaf_until <= self._clock.now:
                to._meter.stay_awake(self._period_s)
            self._copy += 1
            self._offer_copy(frame, to)
        else:
            wait_s = max(0.0, self._start_of(self._copies) - self._clock.now)
            self._timer = self._clock.after(wait_s, self._train_ends, frame)

    def _train_ends(self, frame: Frame) -> None:
        self._stop_sending(self._signal.end_s)
        super()._time_out(frame)

    def _broadcast_ends(self, frame: Frame) -> None:
        """Neighbours act on a broadcast only now, when the channel is theirs to use."""
        hearers = []
        for other in self._node.neighbours:
            first = self._first_copy(other)
            for copy in range(first, min(first + _COPIES_TRIED, self._copies)):
                start_s = self._start_of(copy)
                if other._deaf_until > start_s:
                    break
                if self._reaches(frame, other, start_s, start_s + self._airtime_s):
                    hearers.append(other)
                    break
                other._meter.stay_awake(self._period_s)
        self._stop_sending(self._signal.end_s)
        self._sim.hand_to_all(self._node, frame, hearers)
        self._finish()

    def _stop_sending(self, end_s: float) -> None:
        frame, length_s = self._queue[0], end_s - self._signal.start_s
        self._signal.end_s, self._sending = end_s, False
        repeats = max(0, math.ceil(length_s / self._period_s - _ROUNDING) - 1)
        last_s = min(self._airtime_s, length_s - repeats * self._period_s)
        sent_s = repeats * self._airtime_s + last_s
        self._sim.count_repeats(self._node, frame, repeats)
        self._sim.charge_transmission(self._node, frame.to, sent_s)
        self._stay_awake(length_s - sent_s)
        self._keep_neighbours_awake(frame, length_s)
        if frame.to is not None and frame.taken:
            cast(LowPowerMac, self._macs[frame.to.number])._restart_sampling()

    def _keep_neighbours_awake(self, frame: Frame, length_s: float) -> None:
        """Whoever wakes during the train waits for a whole copy, to see whom it is for."""
        for other in self._node.neighbours:
            if other._deaf_until > self._signal.start_s:
                continue
            woke_s = self._sleep_s(other)
            if woke_s < length_s:
                waited_s = math.ceil(woke_s / self._period_s) * self._period_s - woke_s
                # An addressee has paid for the copy itself, as a reception.
                overheard_s = 0.0 if frame.to in (None, other) else self._airtime_s
                other._meter.stay_awake(min(waited_s + overheard_s, length_s - woke_s))
