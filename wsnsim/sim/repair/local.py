"""Repair near each failure."""

from collections.abc import Iterator

import numpy as np

from wsnsim.core.units import Seconds
from wsnsim.graph.routes import route_tree
from wsnsim.sim.model import UnusedOption
from wsnsim.sim.node import Node
from wsnsim.sim.repair.base import Repair, install_backbone, repair_models
from wsnsim.sim.results import RepairRow
from wsnsim.sim.topology import Pair
from wsnsim.sim.world import World

_COST_FACTOR_PER_HOP = 4.0
_FARTHEST_HOPS = 30


@repair_models.register("local")
class LocalRepair(Repair):
    """Once a failure is detected, leaves near it join the backbone until it is whole again. The
    other relays stay. Computed centrally."""

    delay: Seconds = 5.0
    """How long a failure or a recovery goes undetected."""

    def start(self, world: World) -> list[RepairRow]:
        return _Detector(world, self.delay).repairs

    def unused_options(self, duration_s: float) -> Iterator[UnusedOption]:
        if self.delay > duration_s:
            yield "model", "the run ends before any failure is detected; shorten `delay`"


class _Detector:
    """Learns of each change after a delay, and repairs by what it has learnt."""

    def __init__(self, world: World, delay_s: float) -> None:
        self._world, self._delay_s = world, delay_s
        self.repairs: list[RepairRow] = []
        self._known_alive = np.ones_like(world.alive)
        self._known_failed_links: set[Pair] = set()
        self._known_graph = world.known_graph
        self._link_changes: dict[Pair, int] = {}
        self._news: dict[int, bool] = {}
        """The nodes at which something has just been detected, and whether it was a recovery."""
        self._has_link_news = False
        world.life_listeners.append(self._watch_node)
        world.topology.listeners.append(self._watch_link)
        for node in sorted(world.absent):
            self._watch_node(node)

    def _watch_node(self, node: Node) -> None:
        self._world.clock.appoint(self._delay_s, self._detect_node, node, node.internal.life)

    def _watch_link(self, link: Pair) -> None:
        self._link_changes[link] = changes = self._link_changes.get(link, 0) + 1
        self._world.clock.appoint(self._delay_s, self._detect_link, link, changes)

    def _detect_node(self, node: Node, life: int) -> None:
        # A change that is undone within the delay goes unnoticed.
        if node.internal.life == life and node.alive != self._known_alive[node]:
            self._known_alive[node] = node.alive
            self._note(node.number, node.alive)

    def _detect_link(self, link: Pair, changes: int) -> None:
        has_failed = link in self._world.topology.failed_links
        if self._link_changes[link] == changes and has_failed != (link in self._known_failed_links):
            self._known_failed_links ^= {link}
            self._has_link_news = True
            for end in link:
                self._note(end, not has_failed)

    def _note(self, node: int, is_recovery: bool) -> None:
        if not self._news:
            # Wait until all that is detected at this instant is known.
            self._world.clock.after(0, self._repair)
        self._news[node] = is_recovery or self._news.get(node, False)

    def _repair(self) -> None:
        world, overlay = self._world, self._world.overlay
        news, self._news = self._news, {}
        if self._has_link_news:
            self._known_graph = world.topology.graph_without(self._known_failed_links)
            self._has_link_news = False
        everyone = np.ones_like(self._known_alive)
        hops = route_tree(overlay.graph, everyone, everyone, np.array(list(news), np.int32)).hops
        hops = np.where(hops < 0, _FARTHEST_HOPS, hops).clip(0, _FARTHEST_HOPS)
        # Nodes near the change cost least. Among equally near ones, the network's weights decide.
        weights = _COST_FACTOR_PER_HOP ** hops.astype(np.float64)
        weights *= 1 + overlay.network.weights / (overlay.network.weights.max() or 1)
        kept = world.relays
        if any(news.values()):
            # Something is back, so substitutes may leave. Those still needed are the first choice.
            weights[world.relays] = 0
            kept = overlay.relays
        install_backbone(world, self._known_graph, self._known_alive, kept, weights, self.repairs)
