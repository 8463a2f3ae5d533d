"""The Trickle timer of RFC 6206: quick after a change, and ever slower while all agree."""

from collections.abc import Callable
from random import Random

from wsnsim.sim.node import Node


class Trickle:
    """Starts at once, with the shortest interval. It stops when its node dies."""

    def __init__(
        self,
        node: Node,
        random: Random,
        bounds_s: tuple[float, float],
        redundancy: int,
        transmit: Callable[[Node], None],
    ) -> None:
        self._node, self._random, self._transmit = node, random, transmit
        self._shortest_s, self._longest_s = bounds_s
        self._redundancy = redundancy
        self._begin(self._shortest_s)

    def hear_consistent(self) -> None:
        self._heard += 1

    def reset(self) -> None:
        """Something is inconsistent. The shortest interval is left to run, or it might never."""
        if self._interval_s > self._shortest_s:
            self.stop()
            self._begin(self._shortest_s)

    def stop(self) -> None:
        self._timer.cancel()

    def _begin(self, interval_s: float) -> None:
        self._interval_s, self._heard = interval_s, 0
        wait_s = self._random.uniform(interval_s / 2, interval_s)
        self._timer = self._node.after(wait_s, self._fire, interval_s - wait_s)

    def _fire(self, rest_s: float) -> None:
        doubled_s = min(2 * self._interval_s, self._longest_s)
        self._timer = self._node.after(rest_s, self._begin, doubled_s)
        if self._heard < self._redundancy:
            self._transmit(self._node)
