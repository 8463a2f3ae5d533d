"""A collection tree in the manner of CTP and RPL."""

import math
from collections import deque
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from wsnsim.core.options import Whole, mistakes
from wsnsim.core.units import TIME
from wsnsim.sim.clock import Timer
from wsnsim.sim.node import Node, Packet
from wsnsim.sim.routing.base import routings
from wsnsim.sim.routing.gradient_downward import Downward, Timing
from wsnsim.sim.routing.gradient_messages import Confirmation, Dao, Header, Probe, Query, Solicit
from wsnsim.sim.routing.gradient_parents import NO_ROUTE, Beacon, Parents
from wsnsim.sim.routing.hop_by_hop import WAITING_PACKETS, HopByHop, HopState
from wsnsim.sim.routing.trickle import Trickle

_BEACON_BYTES = 8
_SOLICIT_BYTES = 2

_CTP_SHORTEST_INTERVAL_S = 0.128
_SHORTEST_INTERVAL_HOPS = 16
_REPLY_HOPS = (0, 5)
_CROWD_REPLY_HOPS = (5, 8)
_SEARCH_HOPS = 10
_CROWD_HOPS = 20
_PATIENCE_INTERVALS = 64
_SECOND_CHANCE_INTERVALS = 16
_NOTABLE_COST = 1.5
_NOTABLE_COST_SHARE = 0.25
_MOST_INCONSISTENCIES = 8
_FEWEST_REPORTS_PER_SEARCH = 8
_MOST_REPORTS_PER_SEARCH = 64

Interval = Annotated[float, Field(ge=0.001), TIME]


class _State(HopState):
    """What one node remembers."""

    def __init__(self, parents: Parents) -> None:
        super().__init__()
        self.parents = parents
        self.trickle: Trickle | None = None
        self.advertised = NO_ROUTE
        self.waiting: deque[tuple[float, Packet]] = deque()
        """Packets without a route, and when each expires."""
        self.search: Timer | None = None
        self.search_pause_s = 0.0
        self.searched_at_s = -math.inf
        self.reports_since_search = 0
        self.reports_per_search = _FEWEST_REPORTS_PER_SEARCH
        self.probe: Timer | None = None
        self.askers: list[Node] = []
        """The neighbours whose solicitations it has yet to answer."""
        self.answered_at_s = -math.inf


@routings.register("gradient")
class Gradient(HopByHop):
    """A collection tree in the manner of CTP and RPL: Trickle beacons, the parent with the least
    expected transmission count (ETX), backup parents, and failures found from missing
    acknowledgements. The destinations of flows advertise themselves up the tree."""

    settling_reports: ClassVar[int] = _MOST_REPORTS_PER_SEARCH

    beacon_min: Interval | None = None
    """Trickle's shortest interval (Imin). By default 128 ms, or 16 hop times on a slower link."""
    beacon_max: Interval = 512.0
    """Trickle's longest interval, and the least time between a leaf's searches for a better
    parent."""
    redundancy: Annotated[Whole, Field(ge=1)] = 10
    """A beacon is left out after so many from nodes nearer a sink in one interval (Trickle's k)."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if (self.beacon_min or 0) > self.beacon_max:
            raise mistakes(
                [(("beacon_min",), f"it cannot exceed beacon_max, {self.beacon_max:g} s")]
            )
        return self

    def start(self) -> None:
        suited_s = max(_CTP_SHORTEST_INTERVAL_S, _SHORTEST_INTERVAL_HOPS * self.hop_time_s)
        self._shortest_s = self.beacon_min or min(suited_s, self.beacon_max)
        self._patience_s = _PATIENCE_INTERVALS * max(suited_s, self._shortest_s)
        timing = Timing(self._shortest_s, self.beacon_max, self._patience_s)
        self._downward = Downward(self, self, timing)

    def settling_time_s(self) -> float:
        # Trickle's doubling intervals add up to about its longest one.
        return self.beacon_max

    def boot(self, node: Node) -> None:
        node.state = _State(self._no_parents(node))
        self._downward.boot(node)
        self._take_role(node)

    def backbone_changed(self, changed: list[Node]) -> None:
        for node in changed:
            if node.alive:
                self._take_role(node)
                self._downward.role_changed(node)

    def parent(self, node: Node) -> Node | None:
        return _route(node).parent if node.state else None

    def parent_of(self, leaf: Node) -> Node | None:
        if leaf.internal.is_flow_destination:
            return self._downward.relay_to_poll(leaf)
        # This stands for a last poll of its former relay, where broadcasts may still wait.
        polling = self.context.polling
        return (polling and polling.relay_with_oldest_mail(leaf)) or self.parent(leaf)

    def forward(self, node: Node, packet: Packet) -> None:
        if not packet.hops:
            packet.header = Header()
            self.send_on(node, packet)
            return
        if self.drop_if_duplicate(node, packet):
            return
        arrived, sender = packet.header, packet.path[-2]
        packet.header = header = Header(arrived.inconsistencies, turned_at=arrived.turned_at)
        if header.turned_at is not None:
            self.send_on(node, packet)
            return
        if sender.is_relay:
            # A neighbour that routes through us cannot be our parent: that would be a loop.
            self._note(node, sender, NO_ROUTE)
        if _route(node).cost < arrived.cost:
            self.send_on(node, packet)
            return
        # The sender's view is stale, and the packet may be in a loop.
        self.reply(node, _route(node), _BEACON_BYTES, sender)
        # As in CTP it goes on after a pause, which gives the beacons time to repair the tree.
        if len(set(packet.path)) < len(packet.path):
            header.inconsistencies += 1
        if header.inconsistencies > _MOST_INCONSISTENCIES:
            node.drop(packet, "loop")
        else:
            node.after(self.random.uniform(0, self._shortest_s), self.send_on, node, packet)

    def acknowledged(self, node: Node, to: Node, attempts: int) -> None:
        super().acknowledged(node, to, attempts)
        neighbour = node.state.parents.table.get(to)
        if neighbour and max(attempts, neighbour.etx) > 1 and not self.is_congested(node):
            neighbour.observe(attempts)
            self._reconsider(node)

    def send_failed(self, node: Node, packet: Packet, to: Node, reason: str) -> None:
        if reason == "no_ack" and to in node.state.parents.table and not self.is_congested(node):
            node.state.parents.table[to].observe_failure()
            self._reconsider(node)
        super().send_failed(node, packet, to, reason)

    def hear_new(self, node: Node, message: Any, sender: Node) -> None:
        if type(message) is Beacon:
            self._hear_beacon(node, message, sender)
        elif type(message) is Solicit:
            if node.is_relay and _route(node).hops < math.inf:
                self._hear_solicit(node, sender)
        elif type(message) is Dao:
            self._downward.hear_dao(node, message, sender)
        elif type(message) is Query:
            self._downward.hear_query(node, message, sender)
        elif type(message) is Probe:
            self._hear_probe(node, message, sender)
        else:
            self._note(node, sender, message.beacon)
            if len(message.path) > 1 and node.is_relay:
                self.send_on(node, Confirmation(_route(node), message.path[:-1]))

    def estimated_frames(self, nodes: int, duration_s: float, packets: float) -> float:
        beacons = nodes * duration_s / self.beacon_max
        return beacons + super().estimated_frames(nodes, duration_s, packets)

    # Sending

    def send_on(self, node: Node, item: Packet | Probe | Confirmation) -> None:
        route = _route(node)
        if isinstance(item, Confirmation):
            node.send_control(item, item.size, item.path[-1])
        elif isinstance(item, Probe):
            if (to := item.first_hop or route.parent) is not None:
                node.send_control(item, item.size, to)
        elif item.destination is not None and self._downward.takes(node, item, item.destination):
            return
        elif route.parent is None:
            self._hold(node, item)
        else:
            item.header.cost = route.cost
            node.send(item, route.parent)
            if not node.is_relay:
                self._look_for_better_parent(node)

    def neighbour_lost(self, node: Node, neighbour: Node, item: object) -> None:
        self._downward.neighbour_lost(node, neighbour)
        self._note(node, neighbour, NO_ROUTE)
        if node.is_relay:
            # It may only have been busy, and its next beacon may be minutes away.
            pause_s = self.random.uniform(0.5, 1) * _SECOND_CHANCE_INTERVALS * self._shortest_s
            node.after(pause_s, node.send_control, Solicit(), _SOLICIT_BYTES, neighbour)
        if isinstance(item, Packet) or (isinstance(item, Probe) and item.first_hop is None):
            self.send_on(node, item)

    def _hold(self, node: Node, packet: Packet) -> None:
        waiting = node.state.waiting
        if len(waiting) >= WAITING_PACKETS:
            node.drop(packet, "no_route")
            return
        waiting.append(entry := (self.now + self._patience_s, packet))
        node.after(self._patience_s, self._expire, node, entry)
        node.state.reports_per_search = _FEWEST_REPORTS_PER_SEARCH
        self._search(node)

    def _expire(self, node: Node, entry: tuple[float, Packet]) -> None:
        if entry in node.state.waiting:
            node.state.waiting.remove(entry)
            node.drop(entry[1], "no_route")

    def _release(self, node: Node) -> None:
        waiting = node.state.waiting
        while waiting and _route(node).parent is not None:
            self.send_on(node, waiting.popleft()[1])

    # Beacons

    def _take_role(self, node: Node) -> None:
        state = node.state
        if node.is_relay:
            # The offers that it heard as a leaf are too old to advertise.
            state.parents = self._no_parents(node)
            bounds_s = self._shortest_s, self.beacon_max
            state.trickle = Trickle(node, self.random, bounds_s, self.redundancy, self._advertise)
        elif state.trickle is not None:
            state.trickle.stop()
            state.trickle, state.parents, state.searched_at_s = (
                None,
                self._no_parents(node),
                -math.inf,
            )
            jitter_s = self.random.uniform(0, self._shortest_s)
            node.after(jitter_s, node.send_control, NO_ROUTE, _BEACON_BYTES)
        if self.now and node.internal.is_flow_destination and not node.is_relay:
            # It needs a parent to advertise itself to, and the next beacon may be minutes away.
            node.after(self.random.uniform(1, 2) * self._shortest_s, self._search, node)

    def _no_parents(self, node: Node) -> Parents:
        return Parents(node, self.context.has_weak_links)

    def _advertise(self, node: Node) -> None:
        node.state.advertised = _route(node)
        node.send_control(_route(node), _BEACON_BYTES)

    def _offer(self, node: Node, to: Node | None) -> None:
        node.send_control(_route(node) if node.is_relay else NO_ROUTE, _BEACON_BYTES, to)

    def _hear_solicit(self, node: Node, sender: Node) -> None:
        """Answer a crowd late, and with one broadcast. An answer for each would fill the queue,
        and then be retried in vain to leaves that have gone back to sleep."""
        state = node.state
        state.askers.append(sender)
        if len(state.askers) == 1:
            is_crowd = self.now < state.answered_at_s + _CROWD_HOPS * self.hop_time_s
            hops = self.random.uniform(*(_CROWD_REPLY_HOPS if is_crowd else _REPLY_HOPS))
            node.after(hops * self.hop_time_s, self._answer_askers, node, is_crowd)

    def _answer_askers(self, node: Node, is_crowd: bool) -> None:
        state = node.state
        self._offer(node, None if is_crowd or len(state.askers) > 1 else state.askers[0])
        state.askers, state.answered_at_s = [], self.now

    def _hear_beacon(self, node: Node, beacon: Beacon, sender: Node) -> None:
        before = _route(node).hops
        self._note(node, sender, beacon)
        hops, trickle = _route(node).hops, node.state.trickle
        if trickle is None:
            return
        # A beacon without a route asks for one, and a child must be farther out than its parent.
        asks = hops < beacon.hops == math.inf and sender.is_relay
        if asks or (beacon.parent is node and beacon.cost <= _route(node).cost):
            trickle.reset()
        elif beacon.hops < hops == before < math.inf:
            trickle.hear_consistent()

    def _note(self, node: Node, sender: Node, offer: Beacon) -> None:
        if not node.is_sink and node.state.parents.note(sender, offer):
            self._reconsider(node)

    def _reconsider(self, node: Node) -> None:
        state = node.state
        before = state.parents.route.parent
        state.parents.choose(state.advertised.cost)
        route, told = state.parents.route, state.advertised
        if route.parent is not before:
            self._downward.parent_changed(node)
        if state.trickle is not None:
            lower, higher = sorted((route.cost, told.cost))
            if higher > lower + max(_NOTABLE_COST, _NOTABLE_COST_SHARE * lower):
                state.trickle.reset()
        if route.parent is None:
            self._probe(node)
        elif node.is_relay or self.now >= node.internal.radio.routing_listens_until_s:
            self._release(node)

    # Looking for a route

    def _look_for_better_parent(self, leaf: Node) -> None:
        """A search costs a leaf as much energy as ten reports, so it searches ever more rarely."""
        state = leaf.state
        state.reports_since_search += 1
        is_stale = self.now > state.searched_at_s + self.beacon_max
        if is_stale and state.reports_since_search > state.reports_per_search:
            state.reports_per_search = min(2 * state.reports_per_search, _MOST_REPORTS_PER_SEARCH)
            self._search(leaf)

    def _search(self, node: Node) -> None:
        """Ask the neighbours, and stay awake for their answers."""
        state, window_s = node.state, _SEARCH_HOPS * self.hop_time_s
        if state.search is None:
            state.searched_at_s, state.reports_since_search = self.now, 0
            node.listen(window_s)
            node.send_control(Solicit(), _SOLICIT_BYTES)
            state.search = node.after(window_s, self._end_search, node)

    def _end_search(self, node: Node) -> None:
        state = node.state
        if _route(node).parent is None:
            doubled_s = max(2 * state.search_pause_s, self._shortest_s)
            state.search_pause_s = min(doubled_s, self._patience_s / 2)
            pause_s = state.search_pause_s * self.random.uniform(1, 2)
            state.search = node.after(pause_s, self._search_again, node)
        else:
            state.search, state.search_pause_s = None, 0.0
            self._release(node)

    def _search_again(self, node: Node) -> None:
        node.state.search = None
        self._release(node)
        if node.state.waiting:
            self._search(node)

    def _probe(self, node: Node) -> None:
        """Test an offer that is not safe, by sending a probe through it.

        The offer may be a long way round, or an echo of the route that was lost. A sink answers
        only in the first case.
        """
        state = node.state
        if state.probe is not None or (to := state.parents.most_promising()) is None:
            return
        neighbour = state.parents.table[to]
        round_trip_s = self._shortest_s + 2 * neighbour.offer.hops * self.hop_time_s
        wait_s = min(round_trip_s * 2**neighbour.probes, self.beacon_max)
        neighbour.probes += wait_s < self.beacon_max
        state.probe = node.after(wait_s, self._probe_again, node)
        self.send_on(node, Probe(_route(node).version, (node,), to))

    def _probe_again(self, node: Node) -> None:
        node.state.probe = None
        if _route(node).parent is None:
            self._probe(node)

    def _hear_probe(self, node: Node, probe: Probe, sender: Node) -> None:
        route = _route(node)
        if node.is_sink:
            route = route._replace(version=max(route.version, probe.version + 1))
            node.state.parents.route = route
            self.send_on(node, Confirmation(route, probe.path))
        elif not node.is_relay or route.parent is None:
            self._offer(node, sender)
        elif node not in probe.path:
            self.send_on(node, Probe(probe.version, (*probe.path, node)))


def _route(node: Node) -> Beacon:
    route: Beacon = node.state.parents.route
    return route
