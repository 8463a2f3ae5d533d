"""The network's three lifetimes: until the first death, the first cut-off, and half are dead."""

import math
from typing import NamedTuple

from wsnsim.graph.routes import route_tree
from wsnsim.sim.node import Node
from wsnsim.sim.world import World

_TRACE_EVENTS = {"failure": "die", "battery": "die", "recovery": "recover", "join": "join"}


class Change(NamedTuple):
    """A node, or its link to `peer`, went down or came up."""

    time_s: float
    node: Node
    peer: Node | None
    cause: str
    """`failure`, `battery`, `recovery` or `join`."""

    @property
    def is_up(self) -> bool:
        return self.cause in ("recovery", "join")

    @property
    def is_of_sensor(self) -> bool:
        return self.peer is None and not self.node.is_sink


class Lifetime:
    """Records every change, and when each lifetime ended. One that has not ended is NaN."""

    def __init__(self, world: World, until: str | None) -> None:
        """`until` names the lifetime at whose end the run stops."""
        self._world, self._until = world, until
        self.changes: list[Change] = []
        self.first_death_s = self.first_cutoff_s = self.half_dead_s = math.nan
        self.relayed_at_death: dict[Node, bool] = {}
        """Repair demotes a dead relay, but it is as a relay that it should be reported."""
        self._dead_sensors = 0
        self._is_check_due = False

    def note(self, node: Node, cause: str, peer: Node | None = None) -> None:
        world, now = self._world, self._world.clock.elapsed_s
        self.changes.append(change := Change(now, node, peer, cause))
        if world.trace is not None and peer is not None:
            world.trace.add(node, "link_up" if change.is_up else "link_down", peer=peer)
        elif world.trace is not None:
            world.trace.add(node, _TRACE_EVENTS[cause], detail="" if change.is_up else cause)
        if not change.is_of_sensor or cause == "join":
            return
        if change.is_up:
            self._dead_sensors -= 1
            return
        self._dead_sensors += 1
        self.relayed_at_death[node] = node.is_relay
        if math.isnan(self.first_death_s):
            self.first_death_s = now
        if math.isnan(self.half_dead_s) and 2 * self._dead_sensors >= len(world.sensors):
            self.half_dead_s = now
        # The curves count a network whose sensors are all dead as cut off, and so does this.
        if math.isnan(self.first_cutoff_s) and self._dead_sensors == len(world.sensors):
            self.first_cutoff_s = now
        self._stop_if_over()

    def look_for_cutoff(self) -> None:
        """Check for a live sensor without a route, once all of this instant has happened."""
        if math.isnan(self.first_cutoff_s) and not self._is_check_due:
            self._is_check_due = True
            self._world.clock.after(0, self._check_cutoff)

    def _check_cutoff(self) -> None:
        world, sinks = self._world, self._world.overlay.sinks
        self._is_check_due = False
        live_sinks = sinks[world.alive[sinks]]
        routes = route_tree(world.topology.graph, world.relays, world.alive, live_sinks)
        if len(routes.order) < world.alive.sum():
            self.first_cutoff_s = world.clock.elapsed_s
            self._stop_if_over()

    @property
    def is_over(self) -> bool:
        """Whether the lifetime that `until` names has ended."""
        return self._until is not None and not math.isnan(getattr(self, f"{self._until}_s"))

    def _stop_if_over(self) -> None:
        if self.is_over:
            self._world.clock.stop()
