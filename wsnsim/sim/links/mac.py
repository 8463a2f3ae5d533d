"""One node's medium access: unslotted CSMA-CA with acknowledgements and retries.

An undisturbed frame and its acknowledgement take three events: the end of the clear-channel
assessment, the end of the frame, and the end of the acknowledgement.
"""

from collections import deque
from random import Random
from typing import TYPE_CHECKING

from wsnsim.sim.clock import Timer
from wsnsim.sim.links.channel import Channel, Signal
from wsnsim.sim.links.standard import (
    ACK_S,
    ACK_WAIT_S,
    BACKOFF_PERIOD_S,
    CCA_S,
    MAX_MAC_PAYLOAD,
    TURNAROUND_S,
    airtime_s,
    spacing_s,
)
from wsnsim.sim.node import Node
from wsnsim.sim.packets import Frame

if TYPE_CHECKING:
    from wsnsim.sim.engine import Simulation
    from wsnsim.sim.links.csma import Csma


class Mac:
    """Works on the head of its queue, and has one timer pending for as long as there is one."""

    def __init__(
        self,
        sim: "Simulation",
        node: Node,
        options: "Csma",
        channel: Channel,
        macs: "list[Mac]",
        random: Random,
    ) -> None:
        self._sim, self._clock, self._node, self._options = sim, sim.clock, node, options
        self._channel, self._macs, self._random = channel, macs, random
        self._queue: deque[Frame] = deque()
        self._timer: Timer | None = None
        self._backoffs = 0
        self._free_at_s = 0.0
        """When the pause after its last frame or acknowledgement ends."""
        self._signal = self._ack = Signal(node, 0.0, 0.0)
        self._acked = node
        self._sending = False
        """Whether `_signal` has yet to be paid for."""
        self._airtime_s = 0.0

    def send(self, frame: Frame) -> None:
        if frame.size > MAX_MAC_PAYLOAD:
            self._sim.finish(self._node, frame, "too_long")
        elif len(self._queue) >= self._options.queue:
            self._sim.finish(self._node, frame, "queue_full")
        else:
            self._queue.append(frame)
            if len(self._queue) == 1:
                self._contend()

    def silence(self) -> None:
        now = self._clock.now
        if self._timer is not None:
            self._timer.cancel()
        if self._sending:
            self._stop_sending(max(now, self._signal.start_s))
        if self._ack.end_s > now:
            cut_s = max(now, self._ack.start_s)
            self._sim.charge_transmission(self._node, self._acked, cut_s - self._ack.end_s)
            self._ack.end_s = cut_s
        self._queue.clear()

    def _contend(self) -> None:
        self._backoffs = 0
        self._back_off(max(0.0, self._free_at_s - self._clock.now))

    def _back_off(self, pause_s: float) -> None:
        wait_s = pause_s + self._backoff_periods() * BACKOFF_PERIOD_S + CCA_S
        self._timer = self._clock.after(wait_s, self._assess, wait_s)

    def _backoff_periods(self) -> int:
        options = self._options
        exponent = min(options.min_backoff_exponent + self._backoffs, options.max_backoff_exponent)
        return self._random.getrandbits(exponent)

    def _assess(self, awake_s: float) -> None:
        node, now = self._node, self._clock.now
        self._stay_awake(awake_s)
        frame = self._queue[0]
        if not self._channel.is_busy(node, now):
            frame.attempts += 1
            self._sim.count_transmission(node, frame)
            self._stay_awake(TURNAROUND_S)
            self._airtime_s, self._sending = airtime_s(frame.size), True
            self._transmit(frame, now + TURNAROUND_S)
            return
        if self._sim.trace is not None:
            self._sim.trace.add_frame(node, "busy", frame, frame.to)
        self._backoffs += 1
        if self._backoffs > self._options.max_backoffs:
            self._finish("channel_busy")
        else:
            self._back_off(0.0)

    def _transmit(self, frame: Frame, start_s: float) -> None:
        self._signal = self._channel.occupy(self._node, start_s, start_s + self._airtime_s)
        self._timer = self._clock.after(TURNAROUND_S + self._airtime_s, self._frame_ends, frame)

    def _frame_ends(self, frame: Frame) -> None:
        start_s, end_s = self._signal.start_s, self._signal.end_s
        self._sending = False
        self._sim.charge_transmission(self._node, frame.to, self._airtime_s)
        if frame.to is not None:
            self._await_ack(frame, frame.to, start_s)
            return
        hearers = [
            other
            for other in self._node.neighbours
            if other._deaf_until <= start_s and self._reaches(frame, other, start_s, end_s)
        ]
        self._sim.hand_to_all(self._node, frame, hearers)
        self._finish()

    def _reaches(self, frame: Frame, to: Node, start_s: float, end_s: float) -> bool:
        cause = self._channel.spoils(self._signal, to, start_s, end_s)
        if cause is None:
            to._meter.receive(self._airtime_s)
            return True
        self._sim.ledger.collisions += cause == "collision"
        if self._sim.trace is not None:
            self._sim.trace.add_frame(to, "miss", frame, self._node, cause)
        return False

    def _await_ack(self, frame: Frame, to: Node, start_s: float) -> None:
        """The frame that began at `start_s` has just ended."""
        sim, clock = self._sim, self._clock
        if (
            to._deaf_until <= start_s
            and sim.accepts(to, frame)
            and self._reaches(frame, to, start_s, clock.now)
        ):
            ack = self._macs[to.number]._acknowledge(frame, self._node)
            self._timer = clock.after(TURNAROUND_S + ACK_S, self._ack_ends, frame, ack, to._life)
            if not frame.taken:
                frame.taken = True
                sim.hand_over(self._node, frame, to)
            elif sim.trace is not None:
                sim.trace.add_frame(to, "miss", frame, self._node, "duplicate")
        else:
            self._timer = clock.after(ACK_WAIT_S, self._time_out, frame)

    def _acknowledge(self, frame: Frame, to: Node) -> Signal:
        sim, start_s = self._sim, self._clock.now + TURNAROUND_S
        self._ack, self._acked = self._channel.occupy(self._node, start_s, start_s + ACK_S), to
        self._free_at_s = start_s + ACK_S + TURNAROUND_S
        self._stay_awake(TURNAROUND_S)
        sim.charge_transmission(self._node, to, ACK_S)
        sim.ledger.frames["ack"] += 1
        if sim.trace is not None:
            sim.trace.add_frame(self._node, "acknowledge", frame, to)
        return self._ack

    def _ack_ends(self, frame: Frame, ack: Signal, life: int) -> None:
        node = self._node
        if ack.sender._life == life:
            cause = self._channel.spoils(ack, node, ack.start_s, ack.end_s, self._signal)
            if cause is None:
                self._stay_awake(TURNAROUND_S)
                node._meter.receive(ACK_S)
                if self._sending:
                    self._stop_sending(ack.start_s - TURNAROUND_S)
                self._finish()
                return
            self._sim.ledger.collisions += cause == "collision"
            if self._sim.trace is not None:
                self._sim.trace.add_frame(node, "miss_ack", frame, ack.sender, cause)
        self._timer = self._clock.after(ACK_WAIT_S - TURNAROUND_S - ACK_S, self._time_out, frame)

    def _time_out(self, frame: Frame) -> None:
        self._stay_awake(ACK_WAIT_S)
        if frame.attempts > self._options.retries:
            self._finish("no_ack")
        else:
            self._contend()

    def _stop_sending(self, end_s: float) -> None:
        """Cut the signal short, and pay for what there was of it."""
        self._signal.end_s, self._sending = end_s, False
        self._sim.charge_transmission(self._node, self._queue[0].to, end_s - self._signal.start_s)

    def _finish(self, failure: str | None = None) -> None:
        frame = self._queue.popleft()
        if failure is None:
            self._free_at_s = self._clock.now + spacing_s(frame.size)
        # Before the protocol hears of it, since that may queue more.
        if self._queue:
            self._contend()
        self._sim.finish(self._node, frame, failure)

    def _stay_awake(self, seconds: float) -> None:
        meter = self._node._meter
        if meter.duty < 1:
            meter.stay_awake(seconds)
