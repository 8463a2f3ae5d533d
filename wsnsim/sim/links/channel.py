"""The shared medium: what is on the air at each node, and which frames get through."""

import math
from bisect import bisect_left
from itertools import pairwise
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np

from wsnsim.core.errors import InputError
from wsnsim.graph.csr import Graph
from wsnsim.network.network import Network, relink
from wsnsim.sim.links import standard
from wsnsim.sim.node import Node

if TYPE_CHECKING:
    from wsnsim.sim.engine import Simulation
    from wsnsim.sim.links.csma import Csma

_TOUCHING_S = 1e-9
_TIDY_EVERY = 8
_NEAREST_M = 0.01
_start_of = attrgetter("start_s")


class Signal:
    """A time for which one node occupies the channel. Dying moves its end forward."""

    __slots__ = ("end_s", "period_s", "sender", "start_s")

    def __init__(self, sender: Node, start_s: float, end_s: float) -> None:
        self.sender, self.start_s, self.end_s = sender, start_s, end_s
        self.period_s = math.inf
        """For a train of repeats, the time from the start of one copy to that of the next."""

    def frame_start_s(self, time_s: float) -> float | None:
        """When the frame began that is on the air at `time_s`; None if there is none."""
        since_s = (time_s - self.start_s) % self.period_s
        in_gap = since_s > self.period_s - standard.ACK_WAIT_S
        return None if time_s < self.start_s or in_gap else time_s - since_s


class Channel:
    """Each node has a list of the recent signals that reach it, its own included, by start.

    Sending appends to lists, and a list is searched only when its node assesses the channel or
    is addressed. So listeners cost no events.
    """

    def __init__(self, sim: "Simulation", options: "Csma") -> None:
        network = sim.overlay.network
        _check_geometry(network, options)
        self._sim, self._options, self._range_m = sim, options, network.radio_range or 0.0
        self._random = sim.random("loss").random
        self._lossy = bool(options.loss or options.shadowing)
        self._chances: dict[tuple[int, int], float] = {}
        frame_s = standard.airtime_s(standard.MAX_MAC_PAYLOAD) + standard.ACK_WAIT_S
        self._longest_s = options.wake_interval + 2 * frame_s if options.wake_interval else frame_s
        """No signal lasts longer, so one that began this long before a time is over by then."""
        self._air: list[list[Signal]] = [[] for _ in sim.nodes]
        graph = _interference_graph(network, options.interference_range)
        if options.interference_range and len(graph.indices) == len(network.internal.graph.indices):
            sim.warn(
                "link.interference_range has no effect: it reaches no node beyond the radio range"
            )
        self._reached = [
            [self._air[other] for other in (number, *graph.neighbours(number).tolist())]
            for number in range(graph.size)
        ]
        self._sent = [0] * graph.size

    def occupy(self, sender: Node, start_s: float, end_s: float) -> Signal:
        signal, number = Signal(sender, start_s, end_s), sender.number
        self._sent[number] += 1
        if not self._sent[number] % _TIDY_EVERY:
            # A signal is judged by its end at the latest, against those that it overlapped.
            horizon_s = start_s - 3 * self._longest_s
            for air in self._reached[number]:
                del air[: bisect_left(air, horizon_s, key=_start_of)]
        for air in self._reached[number]:
            air.append(signal)
        return signal

    def is_busy(self, node: Node, now_s: float) -> bool:
        """The verdict of a clear-channel assessment that ends now."""
        start_s = now_s - standard.CCA_S + _TOUCHING_S
        horizon_s = start_s - self._longest_s
        for signal in reversed(self._air[node.number]):
            if signal.start_s < horizon_s:
                break
            # Its own signal may be an acknowledgement that has yet to start.
            if signal.end_s > start_s and (signal.start_s < now_s or signal.sender is node):
                return True
        return False

    def spoils(
        self, signal: Signal, node: Node, start_s: float, end_s: float, own: Signal | None = None
    ) -> str | None:
        """Why `node` misses that part of a signal, `collision` or `fading`; None if it hears it.

        `own` is a repeated frame of the node's, in a gap of which it is listening.
        """
        horizon_s = start_s - self._longest_s
        for other in reversed(self._air[node.number]):
            if other is signal or other is own:
                continue
            if other.start_s < horizon_s:
                break
            if other.end_s > start_s + _TOUCHING_S and other.start_s < end_s - _TOUCHING_S:
                if self._options.capture and self._captures(signal, node, start_s, end_s, own):
                    break
                return "collision"
        if self._lossy and self._random() >= self._chance(signal.sender, node):
            return "fading"
        return None

    def _chance(self, sender: Node, node: Node) -> float:
        """That a frame which meets no other is received."""
        options = self._options
        if not options.shadowing:
            return 1 - options.loss
        pair = sender.number, node.number
        if pair not in self._chances:
            closeness = self._range_m / max(sender.distance_to(node), _NEAREST_M)
            margin_db = options.fade_margin + 10 * options.path_loss_exponent * math.log10(
                closeness
            )
            above = 0.5 * math.erfc(-margin_db / (options.shadowing * math.sqrt(2)))
            self._chances[pair] = (1 - options.loss) * above
        return self._chances[pair]

    def _captures(
        self, signal: Signal, node: Node, start_s: float, end_s: float, own: Signal | None
    ) -> bool:
        rivals = [
            other
            for other in self._air[node.number]
            if other.end_s > start_s and other.start_s < end_s and other not in (signal, own)
        ]
        for other in rivals:
            if other.sender is node or self._is_locked_on(other, node, signal, start_s):
                return False
        edges = {start_s, end_s}
        edges.update(t for r in rivals for t in (r.start_s, r.end_s) if start_s < t < end_s)
        survival = 1.0
        for left_s, right_s in pairwise(sorted(edges)):
            active = [r for r in rivals if r.start_s <= left_s < r.end_s]
            if noise := sum(self._strength(r.sender, node) for r in active):
                error_rate = standard.bit_error_rate(self._strength(signal.sender, node) / noise)
                survival *= (1 - error_rate) ** ((right_s - left_s) * standard.BIT_RATE_BPS)
        return self._random() < survival

    def _is_locked_on(self, rival: Signal, node: Node, signal: Signal, start_s: float) -> bool:
        """Whether `node` is busy receiving the rival when the wanted frame begins."""
        began_s = rival.frame_start_s(start_s + _TOUCHING_S)
        if began_s is None or rival.sender not in node.neighbours:
            return False
        if began_s > start_s - _TOUCHING_S:
            return self._loudness(rival.sender, node) > self._loudness(signal.sender, node)
        # A duty-cycled receiver was asleep, or heard the copy before, until the last gap began.
        duty_cycled = self._options.wake_interval is not None and not node.is_sink
        return not duty_cycled or began_s > start_s - standard.ACK_WAIT_S

    def _loudness(self, sender: Node, node: Node) -> tuple[float, int]:
        """Of two frames that begin together, a receiver takes the one for which this is larger."""
        return self._strength(sender, node), -self._sim.ranking.rank[sender]

    def _strength(self, sender: Node, node: Node) -> float:
        distance = max(sender.distance_to(node), _NEAREST_M)
        return math.pow(distance, -self._options.path_loss_exponent)


def _check_geometry(network: Network, options: "Csma") -> None:
    for key in ("interference_range", "capture", "shadowing"):
        if getattr(options, key) and network.positions is None:
            raise InputError(f"the link's `{key}` needs node coordinates; this network has none")
    if options.shadowing and network.radio_range is None:
        raise InputError(
            "the link's `shadowing` needs a radio range, and this network's links were given "
            "without one; use a constant `loss`"
        )


def _interference_graph(network: Network, reach_m: float | None) -> Graph:
    """The links, and the further pairs within reach that no obstacle separates."""
    if reach_m is None:
        return network.internal.graph
    edges = np.vstack(
        [network.internal.graph.edges(), relink(network, reach_m).internal.graph.edges()]
    )
    return Graph.from_edges(len(network), edges)
