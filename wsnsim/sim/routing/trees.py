"""Shortest-path trees, computed centrally: the two yardsticks for real protocols."""

import numpy as np

from wsnsim.arrays import Nodes
from wsnsim.graph.routes import route_tree
from wsnsim.sim.node import Node
from wsnsim.sim.packets import Packet
from wsnsim.sim.routing.base import Routing, routings


@routings.register("static")
class Static(Routing):
    """A fewest-hop tree, computed centrally at set-up, and again only if `repair` changes the
    backbone."""

    def start(self) -> None:
        self._take_stock()

    def backbone_changed(self, changed: list[Node]) -> None:
        self._take_stock()

    def forward(self, node: Node, packet: Packet) -> None:
        goal, polling = packet.destination, self._sim.polling
        if goal is not None and polling is not None and not goal.is_relay:
            leaf, goal = goal, self.parent_of(goal)
            if goal is None:
                node.drop(packet, "no_route")
                return
            if goal is node:
                polling.store(node, leaf, packet)
                return
        next_hop = self._next_hop(node, goal)
        if next_hop is None:
            node.drop(packet, "no_route")
        else:
            node.send(packet, next_hop)

    def parent_of(self, leaf: Node) -> Node | None:
        """The present one while it reaches a sink, since packets may be waiting there."""
        present = self._sim.polling and self._sim.polling.parents.get(leaf)
        usable = [other for other in leaf.neighbours if self._relays[other] and self._alive[other]]
        if present and present in usable and (present.is_sink or self._next_hop(present, None)):
            return present
        return self._next_hop(leaf, None) or next(iter(usable), None)

    def _take_stock(self) -> None:
        self._alive, self._relays = self._sim.alive.copy(), self._sim.relays.copy()
        self._trees: dict[Node | None, Nodes] = {}

    def _next_hop(self, node: Node, goal: Node | None) -> Node | None:
        """Towards `goal`, or towards the nearest sink if that is None."""
        if goal not in self._trees:
            overlay = self._sim.overlay
            roots = overlay.sinks if goal is None else np.array([goal.number], np.int32)
            live_roots = roots[self._alive[roots]]
            tree = route_tree(overlay.graph, self._relays, self._alive, live_roots)
            self._trees[goal] = tree.parent
        parent = self._trees[goal][node.number]
        return self.nodes[parent] if parent >= 0 else None


@routings.register("oracle")
class Oracle(Static):
    """A fewest-hop tree, recomputed centrally and for free at every failure and recovery: on the
    ideal link, the best that any protocol could do."""

    def start(self) -> None:
        self._take_stock()
        self._sim.watchers.append(lambda node: self._take_stock())

    def send_failed(self, node: Node, packet: Packet, to: Node, reason: str) -> None:
        if to.alive and (to.is_relay or to is packet.destination):
            node.drop(packet, reason)
        else:
            self.forward(node, packet)
