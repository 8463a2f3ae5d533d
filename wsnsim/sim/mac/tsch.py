"""Time-slotted channel hopping (TSCH), written against the public `Link` alone.

Only a slot in which a node sends has events: the start and the end of the frame, and of its
acknowledgement. Listening in empty cells is paid for as a duty cycle, and what a listener is tuned
to is worked out when a frame reaches it.
"""

import math
from collections import deque
from collections.abc import Iterator
from itertools import combinations
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from wsnsim.core.options import AnyCase, Whole, mistakes, one_or_many
from wsnsim.sim.mac.base import Link, link_models
from wsnsim.sim.mac.tsch_schedules import Cell, Minimal, Orchestra, Schedule, share_of_slots
from wsnsim.sim.node import Node
from wsnsim.sim.phy.ieee802154 import (
    ENHANCED_ACK_S,
    HOPPING_SEQUENCE,
    MAX_MAC_PAYLOAD,
    RX_WAIT_S,
    SLOT_ACK_WAIT_S,
    SLOT_S,
    TX_ACK_DELAY_S,
    TX_OFFSET_S,
)

if TYPE_CHECKING:
    from wsnsim.sim.clock import Timer
    from wsnsim.sim.model import UnusedOption
    from wsnsim.sim.node import Frame
    from wsnsim.sim.phy.channel import Signal

_DEFAULT_SLOTFRAME = {"minimal": 7, "orchestra": 17}
_LONGEST_SLOTFRAME = 65_535  # macSlotframeSize has two bytes.
_ROUNDING_SLOTS = 1e-6
# The time that a sender waits for an acknowledgement is centred on its start, and so is the time
# that a receiver waits for a frame.
_BEFORE_FRAME_S, _BEFORE_ACK_S = RX_WAIT_S / 2, SLOT_ACK_WAIT_S / 2

Slots = Annotated[Whole, Field(ge=2, le=_LONGEST_SLOTFRAME)]


class _Queue:
    """A node's frames for one neighbour, or its broadcasts. Each queue backs off on its own."""

    def __init__(self, cell: Cell, asn: int, exponent: int) -> None:
        self.cell, self.exponent = cell, exponent
        self.frames: deque[tuple[float, Frame]] = deque()
        """Each with the time at which it was queued."""
        self.asn = asn
        """The first slot in which the first frame may be sent."""


class _Mac:
    """What one node's MAC remembers. A failure wipes it."""

    def __init__(self) -> None:
        self.queues: dict[Node | None, _Queue] = {}
        self.timer: Timer | None = None
        self.timer_asn = math.inf
        """The slot of the transmission that is planned or under way."""
        self.childrens_cells: set[Cell] = set()
        """The cells of the neighbours that have sent to it, in which it could answer them."""
        self.busy_asn = -1
        """The latest slot in which it sent or took a frame, and so heard no other."""
        self.ack: Signal | None = None
        """The answer to the frame under way."""
        self.listened_asn, self.listened_s = -1, 0.0
        """The latest slot in which a frame reached it, and the listening paid for in that slot."""


@link_models.register("tsch")
class Tsch(Link):
    """IEEE 802.15.4 time-slotted channel hopping: 10 ms slots, shared cells with backoff,
    acknowledgements and retries. Nodes start synchronised, and stay so."""

    hops_channels = True

    schedule: Annotated[Literal["minimal", "orchestra"], AnyCase] = "minimal"
    """`minimal` has one cell for everything (RFC 8180). Under `orchestra` each node receives in a
    cell of its own, and broadcasts use a common one."""
    slotframe: Annotated[Whole, Field(ge=1, le=_LONGEST_SLOTFRAME)] | None = None
    """The slots from one cell to the next: by default 7 under `minimal`, and 17 for the unicast
    cells of `orchestra`."""
    common_slotframe: Slots = 31
    """Under `orchestra`, the slots from one broadcast cell to the next."""
    beacon_slotframe: Slots = 397
    """Under `orchestra`, the slots from one cell for hearing beacons to the next."""
    channels: Annotated[tuple[Whole, ...], BeforeValidator(one_or_many)] = HOPPING_SEQUENCE
    """The hopping sequence, of channels from 11 to 26."""
    retries: Annotated[Whole, Field(ge=0, le=7)] = 7
    """Further attempts after a missing acknowledgement (macMaxFrameRetries)."""
    min_backoff_exponent: Annotated[Whole, Field(ge=0, le=8)] = 1
    """Each failed attempt raises the exponent by one from this (macMinBE). The sender then lets
    fewer than 2 to that power of its shared cells pass."""
    max_backoff_exponent: Annotated[Whole, Field(ge=0, le=8)] = 5
    """The exponent rises no further than this (macMaxBE)."""
    queue: Annotated[Whole, Field(ge=1, le=1_000_000)] = 16
    """The frames that a node can hold for sending, the one under way included."""

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        found = []
        if not self.channels or not set(self.channels) <= set(HOPPING_SEQUENCE):
            found.append(("channels", "list channels from 11 to 26, as in [15, 25, 26, 20]"))
        if self.min_backoff_exponent > self.max_backoff_exponent:
            advice = f"it cannot exceed max_backoff_exponent, {self.max_backoff_exponent}"
            found.append(("min_backoff_exponent", advice))
        if self.schedule == "orchestra" and self.slotframe == 1:
            found.append(("slotframe", "that leaves no slot for broadcasts; use 2 or more"))
        if found:
            raise mistakes([((key,), advice) for key, advice in found])
        return self

    def unused_options(self, duration_s: float) -> "Iterator[UnusedOption]":
        yield from super().unused_options(duration_s)
        if self.schedule == "minimal":
            yield "common_slotframe", "it applies only with `schedule: orchestra`"
            yield "beacon_slotframe", "it applies only with `schedule: orchestra`"
        if self.min_backoff_exponent + 1 >= self.max_backoff_exponent <= 2:
            yield "min_backoff_exponent", "the first backoff is already at `max_backoff_exponent`"
        if self.queue == 1 and not self.retries:
            for key in ("min_backoff_exponent", "max_backoff_exponent"):
                yield key, "with no retry and a `queue` of 1, no frame ever waits for a backoff"

    @property
    def hop_time_s(self) -> float:
        slots = self._slotframe
        if self.schedule == "orchestra":
            slots = max(slots, self.common_slotframe)
        return slots * SLOT_S

    @property
    def _slotframe(self) -> int:
        return self.slotframe or _DEFAULT_SLOTFRAME[self.schedule]

    def start(self) -> None:
        self._schedule: Schedule = Minimal(self._slotframe)
        if self.schedule == "orchestra":
            lengths = self._slotframe, self.common_slotframe, self.beacon_slotframe
            self._schedule = Orchestra(*lengths, len(self.channels))
            if any(math.gcd(*pair) > 1 for pair in combinations(lengths, 2)):
                self.warn(
                    "link: the slotframes of {}, {} and {} slots share a factor, so some nodes' "
                    "cells hide each other again and again; use primes that differ".format(*lengths)
                )
        self._warn_of_channels()
        self._macs = [_Mac() for _ in self.nodes]
        self._cells = [self._schedule.listening_cells(node) for node in self.nodes]
        for node, cells in zip(self.nodes, self._cells, strict=True):
            self.set_listening_duty(node, share_of_slots(cells) * RX_WAIT_S / SLOT_S)

    def _warn_of_channels(self) -> None:
        if measured := self.measured_channels:
            if unknown := sorted(set(self.channels) - set(measured)):
                self.warn(
                    f"link.channels: the trace measured only {measured}, so on {unknown} each link "
                    "has its mean ratio; hop over the measured channels to avoid that"
                )
        elif self.channels != HOPPING_SEQUENCE and (
            self.schedule == "minimal" or sorted(self.channels) == sorted(HOPPING_SEQUENCE)
        ):
            self.warn(
                "link.channels has no effect: this network's links are the same on every channel, "
                "and the same frames meet"
            )

    def silence(self, node: Node) -> None:
        self._macs[node] = _Mac()

    # Waiting for a cell

    def send(self, node: Node, frame: "Frame") -> None:
        queues = self._macs[node].queues
        if frame.size > MAX_MAC_PAYLOAD:
            self.finish(node, frame, "too_long")
            return
        if sum(len(queue.frames) for queue in queues.values()) >= self.queue:
            self.finish(node, frame, "queue_full")
            return
        if frame.to not in queues:
            cell = self._schedule.cell_to(frame.to)
            next_asn = math.ceil(self.now / SLOT_S - _ROUNDING_SLOTS)
            queues[frame.to] = _Queue(cell, cell.first_from(next_asn), self.min_backoff_exponent)
        queues[frame.to].frames.append((self.now, frame))
        self._plan(node)

    def _plan(self, node: Node) -> None:
        """Set the node's timer for the first slot in which it has something to send."""
        mac = self._macs[node]
        asn = min((queue.asn for queue in mac.queues.values()), default=None)
        if asn is not None and asn < mac.timer_asn:
            if mac.timer is not None:
                mac.timer.cancel()
            wait_s = asn * SLOT_S + TX_OFFSET_S - self.now
            mac.timer, mac.timer_asn = node.after(wait_s, self._frame_starts, node, asn), asn

    # A slot, at the sender

    def _frame_starts(self, node: Node, asn: int) -> None:
        mac = self._macs[node]
        # The oldest frame gets the slot, and the other queues wait for their next cells.
        due = [queue for queue in mac.queues.values() if queue.asn == asn]
        for queue in due:
            queue.asn += queue.cell.slotframe
        queue = min(due, key=lambda queue: queue.frames[0][0])
        frame = queue.frames[0][1]
        mac.busy_asn, mac.ack = asn, None
        if self._listening_cell(node, asn) and self.is_listening(node):
            # Its duty includes this slot, in which it does not listen after all.
            self.stay_awake(node, -RX_WAIT_S)
        self.tune(node, self._channel(queue.cell, asn))
        signal = self.transmit(node, frame)
        node.after(self.airtime_s(frame), self._frame_ends, node, frame, signal, asn)

    def _frame_ends(self, node: Node, frame: "Frame", signal: "Signal", asn: int) -> None:
        listeners = self._tune_listeners(node, signal.channel_number, asn)
        self.deliver(node, frame, signal)
        for listener in listeners:
            # One that took the frame has paid for it. The others heard it out in vain.
            has_taken = self._macs[listener].busy_asn == asn
            in_vain_s = 0.0 if has_taken else self.airtime_s(frame)
            self._pay_for_slot(listener, asn, _BEFORE_FRAME_S + in_vain_s)
        if frame.to is None:
            self._slot_ends(node, frame, was_sent=True)
        else:
            node.after(TX_ACK_DELAY_S + ENHANCED_ACK_S, self._ack_ends, node, frame)

    def _ack_ends(self, node: Node, frame: "Frame") -> None:
        ack = self._macs[node].ack
        is_heard = ack is not None and self.hears_acknowledgement(node, frame, ack)
        self.stay_awake(node, _BEFORE_ACK_S if is_heard else SLOT_ACK_WAIT_S)
        self._slot_ends(node, frame, is_heard)

    def _slot_ends(self, node: Node, frame: "Frame", was_sent: bool) -> None:
        mac = self._macs[node]
        queue = mac.queues[frame.to]
        if was_sent:
            queue.exponent = self.min_backoff_exponent
        else:
            queue.exponent = min(queue.exponent + 1, self.max_backoff_exponent)
            queue.asn = self._back_off(mac, queue)
        is_done = was_sent or frame.attempts > self.retries
        if is_done:
            queue.frames.popleft()
            if not queue.frames:
                del mac.queues[frame.to]
        mac.timer, mac.timer_asn = None, math.inf
        self._plan(node)
        if is_done:
            self.finish(node, frame, None if was_sent else "no_ack")

    def _back_off(self, mac: _Mac, queue: _Queue) -> int:
        """Give the slot of the queue's next attempt, after a random number of shared cells.

        As in Contiki-NG, every cell in which the node could send counts, whoever it is for.
        """
        cells = {queue.cell, self._schedule.cell_to(None), *mac.childrens_cells}
        asn = mac.busy_asn
        for _ in range(self.random.getrandbits(queue.exponent)):
            asn = min(cell.first_from(asn + 1) for cell in cells)
        return queue.cell.first_from(asn + 1)

    # A slot, at those who listen

    def _tune_listeners(self, sender: Node, channel_number: int, asn: int) -> list[Node]:
        """Tune the nodes in reach as their schedules say, and return those on this channel."""
        listeners = []
        for other in self.in_reach(sender):
            is_free = self.is_listening(other) and self._macs[other].busy_asn != asn
            if is_free and (cell := self._listening_cell(other, asn)):
                own_channel = self._channel(cell, asn)
                self.tune(other, own_channel)
                if own_channel == channel_number:
                    listeners.append(other)
        return listeners

    def received(self, node: Node, frame: "Frame", sender: Node) -> None:
        mac = self._macs[node]
        mac.busy_asn = self._macs[sender].busy_asn
        if not sender.is_relay and (queue := mac.queues.get(sender)):
            # A leaf is awake only briefly after it has sent, so a long backoff would miss it.
            queue.exponent = self.min_backoff_exponent
            queue.asn = queue.cell.first_from(mac.busy_asn + 1)
            self._plan(node)
        if frame.to is not None:
            mac.childrens_cells.add(self._schedule.cell_to(sender))
            node.after(TX_ACK_DELAY_S, self._ack_starts, node, frame, sender, self._macs[sender])

    def _ack_starts(self, node: Node, frame: "Frame", sender: Node, senders_mac: _Mac) -> None:
        senders_mac.ack = self.acknowledge(node, frame, sender, ENHANCED_ACK_S)

    def _pay_for_slot(self, node: Node, asn: int, listened_s: float) -> None:
        """The node has listened for so long in this slot. Pay what that differs from the paid."""
        mac = self._macs[node]
        paid_s = mac.listened_s if mac.listened_asn == asn else RX_WAIT_S
        self.stay_awake(node, listened_s - paid_s)
        mac.listened_asn, mac.listened_s = asn, listened_s

    def _listening_cell(self, node: Node, asn: int) -> Cell | None:
        for cell in self._cells[node]:
            if asn % cell.slotframe == cell.slot_offset:
                return cell
        return None

    def _channel(self, cell: Cell, asn: int) -> int:
        return self.channels[(asn + cell.channel_offset) % len(self.channels)]
