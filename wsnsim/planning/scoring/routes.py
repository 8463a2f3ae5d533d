"""Who reaches a sink in each draw, kept up to date while relays come and go.

In every draw, each relay that reaches a sink remembers its next hop, as in a routing tree. When a
relay leaves, only the routes that ran through it are withdrawn. The relays that lost theirs then
ask their neighbours for another. So a move costs what it changes, and not the whole network.

An *edge* is one direction of a link: a position in `graph.indices`.
"""

from typing import NamedTuple

import numpy as np

from wsnsim.core.arrays import Ints, Mask, Nodes
from wsnsim.core.jit import helper_kernel
from wsnsim.graph.csr import Graph
from wsnsim.planning.scoring.bits import Bits, any_draw, load, no_draws, store
from wsnsim.planning.scoring.draws import Draws, link_works
from wsnsim.planning.scoring.undoable import Undoable, write
from wsnsim.planning.scoring.worklist import Worklist, is_empty, pop, push

NOBODY = -1
"""Stands for the relay that leaves in a move that only adds one, and the other way round."""
_NO_EDGE = -1


class Routes(NamedTuple):
    """The routing trees of all draws. Only edges between two relays have a valid `next_hop`."""

    graph: Graph
    reverse: Nodes  # for each edge, the same link in the other direction
    relays: Mask
    relay_degree: Nodes  # how many of a node's neighbours relay
    relay_edges: Nodes  # the edges to those neighbours, at the start of the node's row
    fate: Nodes  # the row of `Draws.alive` that says when a node is alive
    reached: Undoable  # by node: the draws in which it is a live relay with a route
    next_hop: Undoable  # by edge: the draws in which its start routes through its end
    queue: Worklist
    edge_from_leaver: Nodes  # scratch for `_take_over`
    work: Ints  # one number, which grows by one per edge looked at

    @classmethod
    def empty(cls, graph: Graph, blocks: int) -> "Routes":
        size, edge_count = graph.size, len(graph.indices)
        return cls(
            graph,
            reverse=np.argsort(graph.indices, kind="stable").astype(np.int32),
            relays=np.zeros(size, np.bool_),
            relay_degree=np.zeros(size, np.int32),
            relay_edges=np.zeros(edge_count, np.int32),
            fate=np.arange(size, dtype=np.int32),
            reached=Undoable.empty(blocks, size),
            next_hop=Undoable.empty(blocks, edge_count),
            queue=Worklist.for_size(size),
            edge_from_leaver=np.full(size, _NO_EDGE, np.int32),
            work=np.zeros(1, np.int64),
        )


@helper_kernel
def relay_slots(routes: Routes, node: int) -> range:
    """Where in `relay_edges` the node's edges to relays are."""
    start = routes.graph.indptr[node]
    routes.work[0] += routes.relay_degree[node] + 1
    return range(start, start + routes.relay_degree[node])


@helper_kernel
def switch_role(routes: Routes, node: int) -> None:
    """Make a relay of a plain node, or the other way round. `reroute` has to follow."""
    indptr, indices = routes.graph
    routes.relays[node] = not routes.relays[node]
    for edge in range(indptr[node], indptr[node + 1]):
        neighbour, back = indices[edge], routes.reverse[edge]
        end = indptr[neighbour] + routes.relay_degree[neighbour]
        if routes.relays[node]:
            routes.relay_edges[end] = back
            routes.relay_degree[neighbour] += 1
        else:
            place = end - 1
            while routes.relay_edges[place] != back:
                place -= 1
            routes.relay_edges[place] = routes.relay_edges[end - 1]
            routes.relay_degree[neighbour] -= 1
    routes.work[0] += indptr[node + 1] - indptr[node]


@helper_kernel
def route_afresh(routes: Routes, draws: Draws, block: int) -> None:
    """Forget a block's routes, and flood from the sinks."""
    for node in range(len(routes.relays)):
        store(routes.reached.bits, block, node, no_draws())
        if routes.relays[node]:
            for slot in relay_slots(routes, node):
                edge = routes.relay_edges[slot]
                store(routes.next_hop.bits, block, edge, no_draws())
    for sink in draws.sinks:
        write(routes.reached, block, sink, load(draws.alive, block, routes.fate[sink]))
        push(routes.queue, sink)
    _flood(routes, draws, block)


@helper_kernel
def reroute(routes: Routes, draws: Draws, block: int, leaver: int, joiner: int) -> None:
    """Repair a block's routes after these two nodes switched roles. Either may be NOBODY."""
    first_change = routes.reached.change_count[0]
    if joiner != NOBODY:
        _take_over(routes, draws, block, leaver, joiner)
        push(routes.queue, joiner)
    if leaver != NOBODY:
        write(routes.reached, block, leaver, no_draws())
        push(routes.queue, leaver)
    _withdraw(routes, block)
    for change in range(first_change, routes.reached.change_count[0]):
        node = routes.reached.changes[change, 1]
        if node != leaver:
            for slot in relay_slots(routes, node):
                edge = routes.relay_edges[slot]
                _offer_route(routes, draws, block, node, edge)
    if joiner != NOBODY:
        push(routes.queue, joiner)
    _flood(routes, draws, block)


@helper_kernel
def _take_over(routes: Routes, draws: Draws, block: int, leaver: int, joiner: int) -> None:
    """Put the joiner in the leaver's place in the trees, as far as it has the same neighbours.

    This only saves work: routes that are handed over need not be withdrawn and found again.
    """
    neighbours, next_hop = routes.graph.indices, routes.next_hop
    if leaver != NOBODY:
        for slot in relay_slots(routes, leaver):
            edge = routes.relay_edges[slot]
            routes.edge_from_leaver[neighbours[edge]] = edge
            if neighbours[edge] == joiner:
                write(next_hop, block, routes.reverse[edge], no_draws())
    alive, reached = load(draws.alive, block, routes.fate[joiner]), no_draws()
    for slot in relay_slots(routes, joiner):
        edge = routes.relay_edges[slot]
        outward, inward = no_draws(), no_draws()
        old_edge = routes.edge_from_leaver[neighbours[edge]]
        if old_edge != _NO_EDGE:
            usable = alive & link_works(draws, block, edge)
            old_inward = load(next_hop.bits, block, routes.reverse[old_edge])
            outward, inward = load(next_hop.bits, block, old_edge) & usable, old_inward & usable
            write(next_hop, block, routes.reverse[old_edge], old_inward & ~usable)
        write(next_hop, block, edge, outward)
        write(next_hop, block, routes.reverse[edge], inward)
        reached = reached | outward
    write(routes.reached, block, joiner, reached)
    if leaver != NOBODY:
        for slot in relay_slots(routes, leaver):
            edge = routes.relay_edges[slot]
            routes.edge_from_leaver[neighbours[edge]] = _NO_EDGE


@helper_kernel
def _withdraw(routes: Routes, block: int) -> None:
    """From the queued nodes outwards, take the route from each relay whose next hop has none."""
    reached, next_hop = routes.reached, routes.next_hop
    while not is_empty(routes.queue):
        parent = pop(routes.queue)
        no_route = ~load(reached.bits, block, parent)
        for slot in relay_slots(routes, parent):
            edge = routes.relay_edges[slot]
            child, back = routes.graph.indices[edge], routes.reverse[edge]
            through_parent = load(next_hop.bits, block, back)
            lost = through_parent & no_route
            if any_draw(lost):
                write(next_hop, block, back, through_parent & ~lost)
                write(reached, block, child, load(reached.bits, block, child) & ~lost)
                push(routes.queue, child)


@helper_kernel
def _flood(routes: Routes, draws: Draws, block: int) -> None:
    """From the queued relays outwards, give a route to each live relay that can have one."""
    while not is_empty(routes.queue):
        parent = pop(routes.queue)
        for slot in relay_slots(routes, parent):
            edge = routes.relay_edges[slot]
            _offer_route(routes, draws, block, routes.graph.indices[edge], routes.reverse[edge])


@helper_kernel
def _offer_route(routes: Routes, draws: Draws, block: int, node: int, edge: int) -> None:
    """In the draws in which a live relay has no route, let it take one along this edge."""
    reached, next_hop = routes.reached, routes.next_hop
    had = load(reached.bits, block, node)
    wanted = load(draws.alive, block, routes.fate[node]) & ~had
    gained = wanted & route_along(routes, draws, block, edge)
    if any_draw(gained):
        write(reached, block, node, had | gained)
        write(next_hop, block, edge, load(next_hop.bits, block, edge) | gained)
        push(routes.queue, node)


@helper_kernel
def route_along(routes: Routes, draws: Draws, block: int, edge: int) -> Bits:
    """The draws in which an edge works and leads to a relay that has a route."""
    end = routes.graph.indices[edge]
    return load(routes.reached.bits, block, end) & link_works(draws, block, edge)
