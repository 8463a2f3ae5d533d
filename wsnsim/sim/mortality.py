"""Nodes dying and coming back, and the network's three lifetimes."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wsnsim.failures.schedule import Schedule
from wsnsim.graph.routes import route_tree
from wsnsim.sim.node import Node

if TYPE_CHECKING:
    from wsnsim.sim.engine import Simulation


class Change(NamedTuple):
    time_s: float
    node: int
    cause: str
    """`failure`, `battery` or `recovery`."""


class Mortality:
    def __init__(self, sim: "Simulation") -> None:
        self._sim = sim
        self.changes: list[Change] = []
        self.first_death_s = self.first_cutoff_s = self.half_dead_s = math.nan
        self.last_recovery_s = np.full(len(sim.nodes), -math.inf)
        """When each node is last due to recover."""
        self._dead = 0
        self._drained: set[Node] = set()
        self._cutoff_check_due = False

    def follow(self, schedule: Schedule) -> None:
        sim = self._sim
        self.look_for_cutoff()
        events = schedule.times_s.tolist(), schedule.nodes.tolist(), schedule.recovers.tolist()
        if len(schedule.times_s) and schedule.times_s[0] > sim.settings.duration:
            sim.warn(
                f"failures: the first comes at {schedule.times_s[0]:g} s, after the run has ended; "
                "lengthen the `duration`"
            )
        # All are queued at time 0, where a delay is an exact time.
        for time_s, number, recovers in zip(*events, strict=True):
            if time_s <= sim.settings.duration:
                if recovers:
                    self.last_recovery_s[number] = time_s
                sim.clock.first_at(
                    time_s, self.revive if recovers else self.kill, sim.nodes[number]
                )

    def kill(self, node: Node, cause: str = "failure") -> None:
        if not node.alive or node.is_sink:
            return
        sim, now = self._sim, self._sim.clock.now
        if cause == "battery":
            self._drained.add(node)
        sim.link.silence(node)
        self._set_alive(node, False, cause)
        node.state = None
        node.children.clear()
        for packet in list(node._held):
            sim.ledger.discard(packet, "node_died")
        sim.ledger.outages.begin(node, cause)
        if math.isnan(self.first_death_s):
            self.first_death_s = now
        if math.isnan(self.half_dead_s) and 2 * self._dead >= len(sim.sensors):
            self.half_dead_s = now
        self._announce(node)

    def revive(self, node: Node) -> None:
        """The node returns with the charge it had. An empty battery stays empty."""
        if not node.alive and node not in self._drained:
            self._set_alive(node, True, "recovery")
            self._announce(node)
            self._sim.boot(node)

    def look_for_cutoff(self) -> None:
        """Checks once all that happens at this instant has happened."""
        if math.isnan(self.first_cutoff_s) and not self._cutoff_check_due:
            self._cutoff_check_due = True
            self._sim.clock.after(0, self._check_cutoff)

    def _check_cutoff(self) -> None:
        sim = self._sim
        self._cutoff_check_due = False
        reached = route_tree(sim.overlay.graph, sim.relays, sim.alive, sim.overlay.sinks).order
        if len(reached) < len(sim.nodes) - self._dead:
            self.first_cutoff_s = sim.clock.now

    def _set_alive(self, node: Node, alive: bool, cause: str) -> None:
        sim = self._sim
        node.alive = sim.alive[node.number] = alive
        node._life += 1
        node._listens_until = node._awaits_until = 0.0
        node._meter.set_living(alive)
        node._tune()
        self._dead += -1 if alive else 1
        self.changes.append(Change(sim.clock.now, node.number, cause))
        if sim.trace is not None:
            sim.trace.add(node, "recover" if alive else "die", detail="" if alive else cause)

    def _announce(self, node: Node) -> None:
        if node.is_relay or node.alive:
            self.look_for_cutoff()
        for watcher in self._sim.watchers:
            watcher(node)
