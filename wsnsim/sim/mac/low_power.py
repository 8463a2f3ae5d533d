"""Low-power listening after ContikiMAC: receivers sample the channel, and senders repeat a frame
until its addressee wakes. Further frames for that addressee follow at once, as a burst.

A train of repeats is one signal. Only the copies that a receiver is awake for are judged, so a
frame costs the same few events however long the wake interval is.
"""

import math
from itertools import islice
from random import Random
from typing import cast

from wsnsim.sim.clock import Timer
from wsnsim.sim.mac.csma_ca import CsmaCa, CsmaOptions
from wsnsim.sim.mac.phase_lock import SHORT_TRAIN_S, SHORTEST_INTERVAL_S, PhaseLock
from wsnsim.sim.mac.service import MacService
from wsnsim.sim.node import Frame, Node
from wsnsim.sim.phy.channel import Signal
from wsnsim.sim.phy.ieee802154 import ACK_WAIT_S, BACKOFF_PERIOD_S, CCA_S, TURNAROUND_S

_COPIES_TRIED = 3
"""A woken receiver goes back to sleep after this many copies."""
_BURST_WAIT_S = 1 / 32
"""How long a receiver waits for the next frame of a burst (INTER_PACKET_DEADLINE)."""
_BACKOFF_PERIODS_PER_WAKE = 8
_MOST_DOUBLINGS = 2
_ROUNDING = 1e-6


class LowPowerCsma(CsmaCa):
    """CSMA-CA in which every frame is a train of copies. Sinks are always on, and need only one."""

    def __init__(
        self, service: MacService, node: Node, options: CsmaOptions, macs: list[CsmaCa], rng: Random
    ) -> None:
        super().__init__(service, node, options, macs, rng)
        self._peers = cast(list[LowPowerCsma], macs)
        self._interval_s = cast(float, options.wake_interval)
        self._own_interval_s = self._interval_s * (1 + node.internal.drift)
        self._restart_sampling()
        self._locks_phases = options.phase_lock and self._interval_s >= SHORTEST_INTERVAL_S
        self._phases = PhaseLock(self._own_interval_s, service.most_drift)
        self._copies = 1
        """The number of copies in the train under way."""
        self._copy = self._last_copy = 0
        """The copy that the addressee is listening to, and the last that it will listen to."""
        self._pending: Frame | None = None
        """The next frame for the same addressee, which the frame-pending bit has announced."""
        self._continues_burst = False
        """Whether the addressee has stayed awake for the frame at the head of the queue."""
        self._burst_wait: Timer | None = None
        """Runs while this node stays awake for the next frame of a neighbour's burst."""
        self._waiting_since_s = 0.0
        if not node.is_sink:
            self.radio.listening_duty = options.wake_duration / self._interval_s

    def _restart_sampling(self) -> None:
        self._phase_s = self.clock.now + self.rng.random() * self._interval_s

    def silence(self) -> None:
        super().silence()
        self._stop_waiting(self.clock.now)
        self._pending, self._continues_burst = None, False
        # A node that restarts has forgotten its neighbours' phases, and has a new one itself.
        self._phases.clear()
        self._restart_sampling()

    @property
    def _period_s(self) -> float:
        return self.airtime_s + ACK_WAIT_S

    # When to send

    def back_off(self, pause_s: float) -> None:
        frame = self.queue[0]
        if self._pending is frame:
            self._pending, self._continues_burst = None, True
            self.timer = self.clock.after(pause_s + CCA_S, self.cca_ends, pause_s + CCA_S)
            return
        self._pending, self._continues_burst = None, False
        is_locked = self._phases.knows(frame.to)
        if self.backoffs or frame.attempts:
            pause_s += self._long_backoff_s(frame)
        elif not is_locked:
            super().back_off(pause_s)
            return
        wait_s = pause_s + CCA_S
        if is_locked:
            wait_s += self._phases.wait_s(frame.to, self.clock.now + wait_s + TURNAROUND_S)
        self.timer = self.clock.after(wait_s, self.cca_ends, self.options.wake_duration)

    def _long_backoff_s(self, frame: Frame) -> float:
        """The train that was in the way lasts up to a wake interval, so sleep about that long."""
        period_s = max(BACKOFF_PERIOD_S, self._interval_s / _BACKOFF_PERIODS_PER_WAKE)
        if not self.backoffs:
            # Hidden senders that met at one wake-up must spread over several, or they meet again.
            period_s *= 2 ** min(frame.attempts, _MOST_DOUBLINGS)
        return (self.draw_backoff_periods() + self.rng.random()) * period_s

    def cca_ends(self, awake_s: float) -> None:
        if self._burst_wait is None:
            super().cca_ends(awake_s)
        else:
            # Sending now would cut off the burst that this node is receiving.
            self.back_off(_BURST_WAIT_S * self.rng.random())

    # Trains

    def transmit(self, frame: Frame, start_s: float) -> None:
        to = frame.to
        self._copies = self._copies_for(to)
        end_s = start_s + self._copies * self._period_s - ACK_WAIT_S
        self.signal = self.radio.occupy_channel(start_s, end_s)
        self.signal.period_s = self._period_s
        if to is None:
            self.timer = self.clock.after(end_s - self.clock.now, self._broadcast_ends, frame)
            return
        if len(self.queue) > 1 and not to.is_sink:
            behind = islice(self.queue, 1, None)
            self._pending = next((other for other in behind if other.to is to), None)
        self._copy = self._first_copy(to)
        self._last_copy = min(self._copy + _COPIES_TRIED, self._copies) - 1
        if self._copy < self._copies:
            self._offer_copy(frame, to)
        else:
            # The phase is stale, and the addressee sleeps through the whole train.
            self.timer = self.clock.after(
                end_s + ACK_WAIT_S - self.clock.now, self._train_ends, frame
            )

    def _copies_for(self, to: Node | None) -> int:
        if to is not None and to.is_sink:
            return 1
        if self._continues_burst:
            return _COPIES_TRIED
        if self._phases.is_fresh(to, self.clock.now):
            span_s = SHORT_TRAIN_S
        else:
            # The train must span the interval of the slowest clock.
            span_s = self._interval_s * (1 + self.service.most_drift)
        return 1 + math.ceil(span_s / self._period_s)

    def _first_copy(self, node: Node) -> int:
        """The first whole copy after the node wakes."""
        return math.ceil(self._sleep_s(node) / self._period_s)

    def _sleep_s(self, node: Node) -> float:
        """How long after the train's start the node is first awake."""
        if node.is_sink or (self._continues_burst and node is self.queue[0].to):
            return 0.0
        sleeper = self._peers[node.number]
        since_wake_s = (self.signal.start_s - sleeper._phase_s) % sleeper._own_interval_s
        if since_wake_s < self.options.wake_duration:
            return 0.0
        return sleeper._own_interval_s - since_wake_s

    def _start_of(self, copy: int) -> float:
        return self.signal.start_s + copy * self._period_s

    def _offer_copy(self, frame: Frame, to: Node) -> None:
        start_s = self._start_of(self._copy)
        wait_s = start_s + self.airtime_s - self.clock.now
        self.timer = self.clock.after(wait_s, self.await_ack, frame, to, start_s)

    def ack_wait_ends(self, frame: Frame) -> None:
        to = cast(Node, frame.to)
        if self._copy < self._last_copy:
            # A receiver that waits for a burst pays for the whole wait at its end.
            is_waiting = self._peers[to.number]._burst_wait is not None
            if to.internal.radio.rx_on_since_s <= self.clock.now and not is_waiting:
                to.internal.radio.meter.stay_awake(self._period_s)
            self._copy += 1
            self._offer_copy(frame, to)
        else:
            wait_s = max(0.0, self._start_of(self._copies) - self.clock.now)
            self.timer = self.clock.after(wait_s, self._train_ends, frame)

    def _train_ends(self, frame: Frame) -> None:
        self.stop_sending(self.signal.end_s)
        if not self._continues_burst:
            self._phases.miss(frame.to)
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
        if frame.to is not None and frame.was_received and not self._locks_phases:
            # Drift alone takes hours to move two nodes' wake-ups past each other. Until then a
            # relay would repeat equally long for its parent each time, so luck sets its energy.
            self._peers[frame.to.number]._restart_sampling()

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

    # Bursts

    def finish(self, failure: str | None = None) -> None:
        to = self.queue[0].to
        if failure is None and to is not None and not to.is_sink:
            if self._locks_phases and not self._continues_burst:
                self._phases.learn(to, self._start_of(self._copy))
            if self._pending is not None:
                self.queue.remove(self._pending)
                self.queue.insert(1, self._pending)
        else:
            self._pending = None
        super().finish(failure)

    def acknowledge(self, frame: Frame, to: Node) -> Signal:
        ack, sender = super().acknowledge(frame, to), self._peers[to.number]
        self._stop_waiting(self.clock.now - sender.airtime_s)
        if sender._pending is not None:
            self._waiting_since_s = ack.end_s
            until_s = ack.end_s + _BURST_WAIT_S
            self._burst_wait = self.clock.after(
                until_s - self.clock.now, self._stop_waiting, until_s
            )
        return ack

    def _stop_waiting(self, time_s: float) -> None:
        """Pay for having listened for the next frame of a burst until this time."""
        if self._burst_wait is not None:
            self._burst_wait.cancel()
            self._burst_wait = None
            self.radio.stay_awake(max(0.0, time_s - self._waiting_since_s))
