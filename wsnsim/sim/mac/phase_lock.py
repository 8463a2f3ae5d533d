"""What a sender has learnt of when its neighbours wake: ContikiMAC's phase lock.

See A. Dunkels, "The ContikiMAC Radio Duty Cycling Protocol", SICS report T2011:13. The times are
the defaults of Contiki's contikimac.c.
"""

from dataclasses import dataclass

from wsnsim.sim.node import Node

GUARD_S = 0.0122
"""A train starts this long before the expected wake-up (GUARD_TIME, less the sender's CCAs)."""
SHORT_TRAIN_S = 1 / 60
"""A train gives up on a wake-up that has not come by then (MAX_PHASE_STROBE_TIME)."""
SHORTEST_INTERVAL_S = 0.025
"""Below this, the guard would cost more than the half interval that it saves."""

_MOST_MISSES = 2


@dataclass(slots=True)
class _Encounter:
    """The start of the last copy that a neighbour woke for, and the trains it has missed since."""

    time_s: float
    misses: int = 0


class PhaseLock:
    """One node's table of its neighbours' phases."""

    def __init__(self, own_interval_s: float, most_drift: float) -> None:
        self._own_interval_s, self._most_drift = own_interval_s, most_drift
        self._encounters: dict[Node | None, _Encounter] = {}

    def knows(self, neighbour: Node | None) -> bool:
        return neighbour in self._encounters

    def wait_s(self, neighbour: Node | None, earliest_s: float) -> float:
        """How long after `earliest_s` a train should start, by the sender's own clock."""
        return (self._encounters[neighbour].time_s - GUARD_S - earliest_s) % self._own_interval_s

    def is_fresh(self, neighbour: Node | None, now_s: float) -> bool:
        """Whether the two clocks cannot yet have drifted so far that a short train would miss."""
        encounter = self._encounters.get(neighbour)
        if encounter is None:
            return False
        return 2 * self._most_drift * (now_s - encounter.time_s) < SHORT_TRAIN_S - GUARD_S

    def learn(self, neighbour: Node, time_s: float) -> None:
        self._encounters[neighbour] = _Encounter(time_s)

    def miss(self, neighbour: Node | None) -> None:
        """One miss is likely a collision. After more, the neighbour may have restarted."""
        if (encounter := self._encounters.get(neighbour)) is not None:
            encounter.misses += 1
            if encounter.misses >= _MOST_MISSES:
                del self._encounters[neighbour]

    def clear(self) -> None:
        self._encounters.clear()
