"""Low-power listening: receivers sample the channel, and senders repeat until one wakes.

A train of repeats is one signal. Only the copies that a receiver is awake for are judged, so a
frame costs the same few events however long the wake interval is.
"""

import math
from functools import cached_property
from random import Random
from typing import cast

from wsnsim.sim.mac.csma_ca import CsmaCa, CsmaOptions
from wsnsim.sim.mac.service import MacService
from wsnsim.sim.node import Frame, Node
from wsnsim.sim.phy.ieee802154 import ACK_WAIT_S, BACKOFF_PERIOD_S, CCA_S

_COPIES_TRIED = 3
"""A woken receiver goes back to sleep after this many copies."""
_BACKOFF_PERIODS_PER_WAKE = 8
_ROUNDING = 1e-6


class LowPowerCsma(CsmaCa):
    """CSMA-CA in which every frame is a train of copies. Sinks are always on, and need only one."""

    def __init__(
        self, service: MacService, node: Node, options: CsmaOptions, macs: list[CsmaCa], rng: Random
    ) -> None:
        super().__init__(service, node, options, macs, rng)
        self._interval_s = cast(float, options.wake_interval)
        self._own_interval_s = self._interval_s * (1 + node.internal.drift)
        self._copies = 1
        """The number of copies in the train under way."""
        self._copy = self._last_copy = 0
        """The copy that the addressee is listening to, and the last that it will listen to."""
        if not node.is_sink:
            self.radio.listening_duty = options.wake_duration / self._interval_s

    @cached_property
    def _phase_s(self) -> float:
        """A time at which the node samples the channel."""
        return self.rng.random() * self._interval_s

    def _restart_sampling(self) -> None:
        # Drift alone takes hours to move two nodes' wake-ups past each other. Until then a relay
        # would wait equally long for its parent every time, so its energy would depend on luck.
        self._phase_s = self.clock.now + self.rng.random() * self._interval_s

    @property
    def _period_s(self) -> float:
        return self.airtime_s + ACK_WAIT_S

    def back_off(self, pause_s: float) -> None:
        if not self.backoffs and not self.queue[0].attempts:
            super().back_off(pause_s)
            return
        # The train that was in the way lasts up to a wake interval, so sleep about that long.
        period_s = max(BACKOFF_PERIOD_S, self._interval_s / _BACKOFF_PERIODS_PER_WAKE)
        wait_s = pause_s + (self.draw_backoff_periods() + self.rng.random()) * period_s + CCA_S
        self.timer = self.clock.after(wait_s, self.cca_ends, self.options.wake_duration)

    def transmit(self, frame: Frame, start_s: float) -> None:
        to = frame.to
        # The train must span the interval of the slowest clock.
        longest_s = self._interval_s * (1 + self.service.most_drift)
        self._copies = 1 if to and to.is_sink else 1 + math.ceil(longest_s / self._period_s)
        end_s = start_s + self._copies * self._period_s - ACK_WAIT_S
        self.signal = self.radio.occupy_channel(start_s, end_s)
        self.signal.period_s = self._period_s
        if to is None:
            self.timer = self.clock.after(end_s - self.clock.now, self._broadcast_ends, frame)
        else:
            self._copy = self._first_copy(to)
            self._last_copy = min(self._copy + _COPIES_TRIED, self._copies) - 1
            self._offer_copy(frame, to)

    def _first_copy(self, node: Node) -> int:
        """The first whole copy after the node wakes."""
        return math.ceil(self._sleep_s(node) / self._period_s)

    def _sleep_s(self, node: Node) -> float:
        """How long after the train's start the node is first awake."""
        sleeper = cast(LowPowerCsma, self.macs[node.number])
        since_wake_s = (self.signal.start_s - sleeper._phase_s) % sleeper._own_interval_s
        awake = node.is_sink or since_wake_s < self.options.wake_duration
        return 0.0 if awake else sleeper._own_interval_s - since_wake_s

    def _start_of(self, copy: int) -> float:
        return self.signal.start_s + copy * self._period_s

    def _offer_copy(self, frame: Frame, to: Node) -> None:
        start_s = self._start_of(self._copy)
        wait_s = start_s + self.airtime_s - self.clock.now
        self.timer = self.clock.after(wait_s, self.await_ack, frame, to, start_s)

    def ack_wait_ends(self, frame: Frame) -> None:
        to = cast(Node, frame.to)
        if self._copy < self._last_copy:
            if to.internal.radio.rx_on_since_s <= self.clock.now:
                to.internal.radio.meter.stay_awake(self._period_s)
            self._copy += 1
            self._offer_copy(frame, to)
        else:
            wait_s = max(0.0, self._start_of(self._copies) - self.clock.now)
            self.timer = self.clock.after(wait_s, self._train_ends, frame)

    def _train_ends(self, frame: Frame) -> None:
        self.stop_sending(self.signal.end_s)
        super().ack_wait_ends(frame)

    def _broadcast_ends(self, frame: Frame) -> None:
        """Neighbours act on a broadcast only when its train has ended and the channel is free."""
        receivers = []
        for other in self.service.hearers(self.node):
            first = self._first_copy(other)
            for copy in range(first, min(first + _COPIES_TRIED, self._copies)):
                start_s = self._start_of(copy)
                if other.internal.radio.rx_on_since_s > start_s:
                    break
                if self.service.receives(
                    other, self.node, frame, self.signal, start_s, self.airtime_s
                ):
                    receivers.append(other)
                    break
                other.internal.radio.meter.stay_awake(self._period_s)
        self.stop_sending(self.signal.end_s)
        self.service.hand_up_broadcast(self.node, frame, receivers)
        self.finish()

    def stop_sending(self, end_s: float) -> None:
        frame, length_s = self.queue[0], end_s - self.signal.start_s
        self.signal.end_s, self.is_sending = end_s, False
        repeats = max(0, math.ceil(length_s / self._period_s - _ROUNDING) - 1)
        last_s = min(self.airtime_s, length_s - repeats * self._period_s)
        sent_s = repeats * self.airtime_s + last_s
        self.service.count_repeats(self.node, frame, repeats)
        self.charge_for(frame, sent_s)
        self.radio.stay_awake(length_s - sent_s)
        self._keep_neighbours_awake(frame, length_s)
        if frame.to is not None and frame.was_received:
            cast(LowPowerCsma, self.macs[frame.to.number])._restart_sampling()

    def _keep_neighbours_awake(self, frame: Frame, length_s: float) -> None:
        """A node that wakes during the train waits for a whole copy, to see whom it is for."""
        for other in self.service.hearers(self.node):
            if other.internal.radio.rx_on_since_s > self.signal.start_s:
                continue
            woke_s = self._sleep_s(other)
            if woke_s < length_s:
                waited_s = math.ceil(woke_s / self._period_s) * self._period_s - woke_s
                # An addressee has paid for the copy itself, as a reception.
                overheard_s = 0.0 if frame.to in (None, other) else self.airtime_s
                other.internal.radio.meter.stay_awake(
                    min(waited_s + overheard_s, length_s - woke_s)
                )
