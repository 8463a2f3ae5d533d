"""The shared medium: what is on the air at each node, and which frames get through."""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from operator import attrgetter
from random import Random

from wsnsim.network.reception import bit_error_rate
from wsnsim.sim.phy.ieee802154 import ACK_WAIT_S, BIT_RATE_BPS, CCA_S
from wsnsim.sim.phy.link_budget import ChannelOptions, link_budget
from wsnsim.sim.topology import Topology

# Signals that overlap for less than this only touch: the overlap is a rounding error.
_TOUCHING_S = 1e-9
_SIGNALS_PER_CLEAN_UP = 8
_start_of = attrgetter("start_s")


class Signal:
    """A span of time for which one node's transmission is on the air."""

    __slots__ = ("channel_number", "end_s", "period_s", "sender", "start_s")

    def __init__(self, sender: int, channel_number: int, start_s: float, end_s: float) -> None:
        self.sender, self.channel_number = sender, channel_number
        self.start_s, self.end_s = start_s, end_s
        self.period_s = math.inf
        """For a train of repeats, the time from the start of one copy to that of the next."""

    def frame_start_s(self, time_s: float) -> float | None:
        """When the frame began that is on the air at `time_s`, or None if there is none."""
        since_s = (time_s - self.start_s) % self.period_s
        in_gap = since_s > self.period_s - ACK_WAIT_S
        return None if time_s < self.start_s or in_gap else time_s - since_s


class Channel:
    """Keeps, for each node, the recent signals that reach it, its own included, by start time.

    Sending only appends to these lists. A list is searched when its node assesses the channel or
    is addressed, so a node that merely listens costs no events.
    """

    def __init__(
        self, topology: Topology, options: ChannelOptions, rng: Random, rank: Callable[[int], int]
    ) -> None:
        """`rank` decides between two equally strong frames that begin together."""
        self.budget = budget = link_budget(topology, options)
        self._topology, self._capture = topology, options.capture
        self._random, self._rank = rng.random, rank
        self._pdr, self._strength = cache(budget.pdr), cache(budget.strength)
        self._longest_s = 0.0
        """No signal has lasted longer, so one that began this long before a time is over by it."""
        self._air: list[list[Signal]] = [[] for _ in budget.reached]
        self._reached = [
            [self._air[other] for other in (number, *others)]
            for number, others in enumerate(budget.reached)
        ]
        self._sent = [0] * len(self._air)

    def allow_for(self, longest_signal_s: float) -> None:
        """Remember signals for long enough to judge one of this length."""
        self._longest_s = max(self._longest_s, longest_signal_s)

    def occupy(self, signal: Signal) -> None:
        sender = signal.sender
        self._sent[sender] += 1
        if not self._sent[sender] % _SIGNALS_PER_CLEAN_UP:
            # A signal is judged by the time it ends, against those that it overlapped.
            horizon_s = signal.start_s - 3 * self._longest_s
            for air in self._reached[sender]:
                del air[: bisect_left(air, horizon_s, key=_start_of)]
        for air in self._reached[sender]:
            air.append(signal)

    def is_busy(self, node: int, channel_number: int, now_s: float) -> bool:
        """The result of a clear-channel assessment (CCA) that ends now."""
        start_s = now_s - CCA_S + _TOUCHING_S
        horizon_s = start_s - self._longest_s
        for signal in reversed(self._air[node]):
            if signal.start_s < horizon_s:
                break
            if signal.end_s <= start_s:
                continue
            # The node's own signal may be an acknowledgement that has yet to start.
            if signal.sender == node or (
                signal.start_s < now_s
                and signal.channel_number == channel_number
                and self.budget.is_sensed(signal.sender, node)
            ):
                return True
        return False

    def loss_cause(
        self,
        signal: Signal,
        node: int,
        start_s: float,
        end_s: float,
        own: Signal | None,
        duty_cycled: bool,
    ) -> str | None:
        """Why the node misses that part of a signal, or None if it receives it.

        `own` is a train of the node's own, in a gap of which it is listening.
        """
        if self._topology.failed_links and self._topology.has_failed(signal.sender, node):
            return "link_failed"
        horizon_s, rivals = start_s - self._longest_s, []
        for other in reversed(self._air[node]):
            if other is signal or other is own:
                continue
            if other.start_s < horizon_s:
                break
            if other.end_s > start_s + _TOUCHING_S and other.start_s < end_s - _TOUCHING_S:
                if other.sender == node:
                    # A radio cannot receive while it transmits.
                    return "collision"
                if other.channel_number == signal.channel_number:
                    if not self._capture:
                        return "collision"
                    rivals.append(other)
        if rivals:
            for rival in rivals:
                if self._is_locked_on(rival, node, signal, start_s, duty_cycled):
                    return "collision"
            if self._random() >= self._chance_to_survive(signal, rivals, node, start_s, end_s):
                return "collision"
        if self.budget.is_lossy and self._random() >= self._pdr(signal.sender, node):
            return "fading"
        return None

    def _chance_to_survive(
        self, signal: Signal, rivals: list[Signal], node: int, start_s: float, end_s: float
    ) -> float:
        """The chance that interference causes no bit error in a frame that the noise spares.

        The frame is cut into spans with the same interferers. In each, the signal to interference
        and noise ratio (SINR) gives the bit error rate.
        """
        strength, noise = self._strength(signal.sender, node), self.budget.noise
        bit_survives_noise = 1 - bit_error_rate(strength / noise) if noise else 1.0
        cuts = {start_s, end_s}
        for rival in rivals:
            cuts.update((max(rival.start_s, start_s), min(rival.end_s, end_s)))
        chance = 1.0
        for left_s, right_s in pairwise(sorted(cuts)):
            interference = 0.0
            for rival in rivals:
                if rival.start_s <= left_s < rival.end_s:
                    interference += self._strength(rival.sender, node)
            if interference:
                bit_survives = 1 - bit_error_rate(strength / (noise + interference))
                bits = (right_s - left_s) * BIT_RATE_BPS
                chance *= min(1.0, bit_survives / bit_survives_noise) ** bits
        return chance

    def _is_locked_on(
        self, rival: Signal, node: int, signal: Signal, start_s: float, duty_cycled: bool
    ) -> bool:
        """Whether the node is busy receiving the rival when the wanted frame begins."""
        began_s = rival.frame_start_s(start_s + _TOUCHING_S)
        if began_s is None or not self.budget.is_decodable(rival.sender, node):
            return False
        if began_s > start_s - _TOUCHING_S:
            # Of two frames that begin together, the receiver takes the stronger.
            theirs, ours = self._strength(rival.sender, node), self._strength(signal.sender, node)
            if theirs == ours:
                return self._rank(rival.sender) < self._rank(signal.sender)
            return theirs > ours
        # A duty-cycled receiver was asleep, or heard the copy before, until the last gap began.
        return not duty_cycled or began_s > start_s - ACK_WAIT_S
