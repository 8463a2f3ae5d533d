"""Routes from a collection tree down to single nodes, after RPL's storing mode (RFC 6550).

The destination of a flow, a *target*, sends a DAO up the tree, and each relay on the way stores
the child that it came from. A packet goes up until it meets such a route, and then follows it.

DAOs alone leave two gaps. A target that only receives does not notice that its parent has died,
and a sink knows nothing of the tree of another sink to which it has no wire. So a node at which a
packet can go no farther floods a query, which the target answers along the query's path. That is
how RFC 6997 finds routes on demand.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple, Protocol

from wsnsim.sim.clock import Timer
from wsnsim.sim.node import Node, Packet
from wsnsim.sim.routing.base import Routing
from wsnsim.sim.routing.gradient_messages import Dao, Header, Query
from wsnsim.sim.routing.hop_by_hop import WAITING_PACKETS

_TARGETS_PER_MESSAGE = 32
_JITTER_HOPS = 8
_FIRST_PAUSE_INTERVALS = 4
_LONGEST_PAUSE_PATIENCES = 4
_START_UP_PATIENCES = 0.25


class Timing(NamedTuple):
    """The tree's time scales, which the downward routes share."""

    shortest_s: float
    """Trickle's shortest interval."""
    longest_s: float
    patience_s: float
    """How long a packet waits for a route."""


class Tree(Protocol):
    """What the downward routes need of the upward ones."""

    def send_on(self, node: Node, item: Packet) -> None:
        """Send a packet that the node holds, up or down."""

    def parent(self, node: Node) -> Node | None: ...


class _Route(NamedTuple):
    """The way to one target. A later route replaces an earlier one, which keeps out loops."""

    next_hop: Node
    sequence: int
    is_below: bool
    """Whether it came up the tree, and so is to be advertised to a new parent."""


@dataclass
class _Search:
    """A target to which a node has no route, and the packets that wait for one."""

    due_s: float
    pause_s: float
    packets: list[Packet] = field(default_factory=list)


@dataclass
class _Table:
    """What one node remembers."""

    routes: dict[Node, _Route] = field(default_factory=dict)
    advertised_to: Node | None = None
    unadvertised: set[Node] = field(default_factory=set)
    dao_timer: Timer | None = None
    searches: dict[Node, _Search] = field(default_factory=dict)
    query_timer: Timer | None = None
    last_queries: dict[Node, int] = field(default_factory=dict)
    """The number of the latest query that it has heard from each origin."""


class Downward:
    """The downward routes of all nodes. Without flows it sets no timer and sends nothing."""

    def __init__(self, routing: Routing, tree: Tree, timing: Timing) -> None:
        self._routing, self._tree, self._timing = routing, tree, timing
        self._context, self._random = routing.context, routing.random
        self._wired = [routing.nodes[sink] for sink in self._context.world.topology.wired]
        self._tables: defaultdict[Node, _Table] = defaultdict(_Table)
        # Sequence numbers outlast a failure, as if kept in flash. Only those of one node are ever
        # compared, so one counter can serve all.
        self._numbers = count(1)

    def boot(self, node: Node) -> None:
        self._tables.pop(node, None)
        if not node.internal.is_flow_destination:
            return
        self._refresh(node)
        if (polling := self._context.polling) is not None:
            self._follow_polls(node, polling.interval_s)

    def role_changed(self, node: Node) -> None:
        """A former relay forgets its routes, and hands the packets that waited to the tree."""
        if (table := self._tables.get(node)) is None:
            return
        table.routes.clear()
        table.advertised_to = None
        self._advertise_soon(node)
        searches, table.searches = table.searches, {}
        for search in searches.values():
            for packet in search.packets:
                self._tree.send_on(node, packet)

    # Packets

    def takes(self, node: Node, packet: Packet, target: Node) -> bool:
        """Send a packet down, or keep it while asking for a route. False if it is to go up."""
        header: Header = packet.header
        if not node.is_relay:
            header.turned_at = None
            return False
        polling, routes = self._context.polling, self._tables[node].routes
        if polling is not None and target in node.children and polling.keep(node, packet):
            return True
        if target in routes:
            has_looped = header.turned_at is not None and node in packet.path[header.turned_at : -1]
            polls_another = routes[target].next_hop is target and self._context.polls(target)
            if has_looped or polls_another:
                del routes[target]
            else:
                if header.turned_at is None:
                    header.turned_at = packet.hops
                node.send(packet, routes[target].next_hop)
                return True
        if header.turned_at is None and not node.is_sink:
            return False
        # The route that is found may lead back through nodes that the packet has visited.
        packet.header = Header(turned_at=packet.hops)
        self._hold(node, packet, target)
        return True

    def neighbour_lost(self, node: Node, neighbour: Node) -> None:
        if (table := self._tables.get(node)) is not None:
            routes = table.routes.items()
            table.routes = {to: route for to, route in routes if route.next_hop is not neighbour}

    def _hold(self, node: Node, packet: Packet, target: Node) -> None:
        searches, timing = self._tables[node].searches, self._timing
        if target not in searches:
            # While the first tree forms, the DAO is probably on its way.
            due_s = _START_UP_PATIENCES * timing.patience_s
            searches[target] = _Search(due_s, _FIRST_PAUSE_INTERVALS * timing.shortest_s)
        search = searches[target]
        if len(search.packets) >= WAITING_PACKETS:
            node.drop(packet, "no_route")
            return
        search.packets.append(packet)
        node.after(timing.patience_s, self._expire, node, target, search, packet)
        self._plan_query(node)

    def _expire(self, node: Node, target: Node, search: _Search, packet: Packet) -> None:
        if self._tables[node].searches.get(target) is search:
            search.packets.remove(packet)
            node.drop(packet, "no_route")

    # Advertisements

    def parent_changed(self, node: Node) -> None:
        if (table := self._tables.get(node)) is not None and not self._context.polls(node):
            if self._tree.parent(node) is None:
                table.advertised_to = None
            elif table.routes or node.internal.is_flow_destination:
                self._advertise_soon(node)

    def hear_dao(self, node: Node, dao: Dao, sender: Node) -> None:
        if not node.is_relay:
            return
        table, is_below = self._tables[node], dao.way_back is None
        for target, sequence in dao.targets.items():
            known = table.routes.get(target)
            # A relay that has moved repeats the numbers that it knows, so an equal one is news too.
            if target is node or (known is not None and sequence < known.sequence):
                continue
            table.routes[target] = _Route(sender, sequence, is_below)
            if is_below and not sender.is_sink:
                self._advertise_soon(node, target)
            if (search := table.searches.pop(target, None)) is not None:
                for packet in search.packets:
                    self._tree.send_on(node, packet)
        if dao.way_back:
            _send(node, Dao(dao.targets, dao.way_back[:-1]), dao.way_back[-1])

    def _refresh(self, target: Node) -> None:
        """A DAO now and then replaces lost ones, and lets the target find out a dead parent."""
        self._advertise_soon(target, target)
        pause_s = self._timing.longest_s * self._random.uniform(0.5, 1)
        target.after(pause_s, self._refresh, target)

    def _advertise_soon(self, node: Node, *targets: Node) -> None:
        """Wait a little, as RPL's DelayDAO does, so that one DAO can carry several targets."""
        table = self._tables[node]
        table.unadvertised.update(targets)
        if table.dao_timer is None:
            delay_s = self._random.uniform(0.5, 1) * self._timing.shortest_s
            table.dao_timer = node.after(delay_s, self._advertise, node)

    def _advertise(self, node: Node) -> None:
        table = self._tables[node]
        targets, table.unadvertised, table.dao_timer = table.unadvertised, set(), None
        if node.is_sink:
            addressees = [sink for sink in self._wired if sink is not node and node in self._wired]
        else:
            parent = self._uplink(node)
            if parent is not table.advertised_to:
                table.advertised_to, targets = parent, {node, *table.routes}
            addressees = [] if parent is None else [parent]
        for to in addressees:
            entries = []
            for target in sorted(targets):
                route = table.routes.get(target)
                if target is node and node.internal.is_flow_destination:
                    entries.append((node, next(self._numbers)))
                elif route is not None and route.is_below and route.next_hop is not to:
                    entries.append((target, route.sequence))
            for start in range(0, len(entries), _TARGETS_PER_MESSAGE):
                _send(node, Dao(dict(entries[start : start + _TARGETS_PER_MESSAGE])), to)

    def _uplink(self, node: Node) -> Node | None:
        """The neighbour from which a node wants its packets."""
        if self._context.polls(node):
            return self._polled_relay(node)
        return self._tree.parent(node)

    # Targets that poll

    def relay_to_poll(self, leaf: Node) -> Node | None:
        """None keeps the leaf with its relay, since a move strands the packets that wait there.

        It tries another if its relay is cut off, which the acknowledgement of a poll tells it.
        """
        relay = self._polled_relay(leaf)
        if relay is None or relay.is_sink or self._tree.parent(relay) is not None:
            return None
        is_starting_up = self._routing.now < self._timing.patience_s
        return None if is_starting_up else self._random.choice(leaf.relays)

    def _polled_relay(self, leaf: Node) -> Node | None:
        polling = self._context.polling
        relay = None if polling is None else polling.parents.get(leaf)
        return relay if relay is not None and leaf in relay.children else None

    def _follow_polls(self, target: Node, interval_s: float) -> None:
        target.after(interval_s, self._follow_polls, target, interval_s)
        if not target.is_relay and self._uplink(target) is not self._tables[target].advertised_to:
            self._advertise_soon(target)

    # Queries

    def hear_query(self, node: Node, query: Query, sender: Node) -> None:
        # A query that came over a weak direction would make a route that loses most packets.
        if sender not in node.neighbours or self._context.polls(node) or node is query.path[0]:
            return
        last_queries = self._tables[node].last_queries
        if query.number <= last_queries.get(query.path[0], 0):
            return
        last_queries[query.path[0]] = query.number
        # A relay answers for the leaves that poll it, as an RPL router does for its hosts.
        found = [target for target in query.targets if target is node or target in node.children]
        if found:
            node.after(self._jitter_s(), self._answer, node, found, query.path)
        others = tuple(target for target in query.targets if target not in found)
        if others and node.is_relay:
            onward = Query(query.number, others, (*query.path, node))
            node.after(self._jitter_s(), node.send_control, onward, onward.size)

    def _answer(self, node: Node, targets: list[Node], path: tuple[Node, ...]) -> None:
        _send(node, Dao(dict.fromkeys(targets, next(self._numbers)), path[:-1]), path[-1])
        if node in targets:
            # Its route to the sink may be broken. A DAO tests that route, and renews it.
            self._advertise_soon(node, node)

    def _plan_query(self, node: Node) -> None:
        table = self._tables[node]
        due_s = min((s.due_s for s in table.searches.values() if s.packets), default=math.inf)
        if table.query_timer is not None:
            table.query_timer.cancel()
        if due_s < math.inf:
            wait_s = max(0.0, due_s - self._routing.now)
            table.query_timer = node.after(wait_s, self._query, node, due_s)

    def _query(self, node: Node, due_s: float) -> None:
        """Ask for the targets that are due, and wait twice as long before asking for them again."""
        searches, now = self._tables[node].searches, self._routing.now
        due = [to for to, s in searches.items() if s.packets and s.due_s <= max(due_s, now)]
        targets = tuple(due[:_TARGETS_PER_MESSAGE])
        longest_s = _LONGEST_PAUSE_PATIENCES * self._timing.patience_s
        for target in targets:
            search = searches[target]
            search.due_s, search.pause_s = now + search.pause_s, min(2 * search.pause_s, longest_s)
        if targets:
            query = Query(next(self._numbers), targets, (node,))
            node.send_control(query, query.size)
        self._plan_query(node)

    def _jitter_s(self) -> float:
        """Neighbours that heard the same frame must not all speak at once."""
        return self._random.uniform(0, _JITTER_HOPS * self._routing.hop_time_s)


def _send(node: Node, dao: Dao, to: Node) -> None:
    node.send_control(dao, dao.size, to)
