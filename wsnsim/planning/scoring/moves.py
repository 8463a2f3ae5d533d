"""What a change of one relay does to survival, found from the routes that it changes."""

import math
from typing import NamedTuple

import numpy as np

from wsnsim.core.arrays import Mask
from wsnsim.core.jit import helper_kernel, inner_kernel
from wsnsim.graph.csr import Graph
from wsnsim.planning.scoring.bits import (
    DRAWS_PER_BLOCK,
    WORDS,
    BitTable,
    differ,
    growth,
    load,
    no_draws,
)
from wsnsim.planning.scoring.draws import WHOLE, Draws
from wsnsim.planning.scoring.routes import (
    NOBODY,
    Routes,
    relay_slots,
    reroute,
    route_afresh,
    route_along,
    switch_role,
)
from wsnsim.planning.scoring.undoable import Undoable, keep, undo, write
from wsnsim.planning.scoring.worklist import is_empty, pop, push


class Scorer(NamedTuple):
    """A set of relays and its score, which is a weighted sum of the two metrics."""

    routes: Routes
    reachability_weight: float
    intact_weight: float
    cut_off: Undoable  # by node: the draws in which it is alive and has no route
    anyone_cut_off: Undoable  # one row: the draws in which that holds for some node
    ones: BitTable  # the weights with which `growth` counts each draw once

    @classmethod
    def empty(
        cls, graph: Graph, blocks: int, reachability_weight: float, intact_weight: float
    ) -> "Scorer":
        return cls(
            Routes.empty(graph, blocks),
            reachability_weight,
            intact_weight,
            Undoable.empty(blocks, graph.size),
            Undoable.empty(blocks, 1),
            np.ones((1, 1, WORDS), np.uint64),
        )


@inner_kernel
def start_from(scorer: Scorer, draws: Draws, relays: Mask) -> None:
    """Score these relays from scratch. Call it whenever the draws or the nodes' fates change."""
    routes = scorer.routes
    for node in range(len(relays)):
        if routes.relays[node] != relays[node]:
            switch_role(routes, node)
    for block in range(len(draws.alive)):
        route_afresh(routes, draws, block)
        for node in range(len(relays)):
            push(routes.queue, node)
        _recount(scorer, draws, block)
        _keep_move(scorer)


@inner_kernel
def try_move(
    scorer: Scorer, draws: Draws, leaver: int, joiner: int, needed: float, noise: float
) -> tuple[bool, float]:
    """Let a relay leave and a node join, if that gains at least `needed`, which may be negative.

    Either node may be NOBODY. Returns whether the move was made, and its gain.

    Most moves are bad, and the first blocks of draws show it, so the rest are not looked at.
    `noise` is how far the gain on one block may be from the true one.
    """
    routes, blocks, total = scorer.routes, len(draws.alive), 0.0
    _switch_roles(routes, draws, leaver, joiner)
    for block in range(blocks):
        first_change = routes.reached.change_count[0]
        reroute(routes, draws, block, leaver, joiner)
        _queue_affected(routes, block, first_change, leaver, joiner)
        total += _recount(scorer, draws, block)
        done = block + 1
        if total / done < needed - noise * math.sqrt(1 / done - 1 / blocks):
            _undo_move(scorer)
            _switch_roles(routes, draws, leaver, joiner)
            return False, total / done
    _keep_move(scorer)
    return True, total / blocks


@helper_kernel
def _switch_roles(routes: Routes, draws: Draws, leaver: int, joiner: int) -> None:
    if leaver != NOBODY:
        switch_role(routes, leaver)
    if joiner != NOBODY:
        switch_role(routes, joiner)
    # Where all nodes fail alike, the new relay may as well fail in the same draws as the old one.
    # The gain then comes from where it stands, and not from its luck (common random numbers).
    if draws.nodes_fail_alike and leaver != NOBODY and joiner != NOBODY:
        routes.fate[leaver], routes.fate[joiner] = routes.fate[joiner], routes.fate[leaver]


@helper_kernel
def _queue_affected(
    routes: Routes, block: int, first_change: int, leaver: int, joiner: int
) -> None:
    """Queue the relays that gained or lost a route in some draw, and their neighbours."""
    (indptr, indices), reached = routes.graph, routes.reached
    for change in range(first_change, reached.change_count[0]):
        node = reached.changes[change, 1]
        if differ(load(reached.old_bits, 0, change), load(reached.bits, block, node)):
            push(routes.queue, node)
            for edge in range(indptr[node], indptr[node + 1]):
                push(routes.queue, indices[edge])
            routes.work[0] += (indptr[node + 1] - indptr[node]) // 2
    # These two may have exchanged fates.
    for node in (leaver, joiner):
        if node != NOBODY:
            push(routes.queue, node)


@helper_kernel
def _recount(scorer: Scorer, draws: Draws, block: int) -> float:
    """Find out when the queued nodes are cut off. Returns the block's gain in score."""
    routes, cut_off, lost = scorer.routes, scorer.cut_off, 0
    node_shares = load(draws.node_shares, block, 0)
    while not is_empty(routes.queue):
        node = pop(routes.queue)
        served = load(routes.reached.bits, block, node)
        if not routes.relays[node]:
            for slot in relay_slots(routes, node):
                edge = routes.relay_edges[slot]
                served = served | route_along(routes, draws, block, edge)
        now = load(draws.alive, block, routes.fate[node]) & ~served
        lost += growth(load(cut_off.bits, block, node), now, node_shares)
        write(cut_off, block, node, now)
        routes.work[0] += 2
    loss = scorer.reachability_weight * lost / WHOLE
    if scorer.intact_weight:
        loss += scorer.intact_weight * _recount_draws_with_cut_off(scorer, block)
    return -loss / DRAWS_PER_BLOCK


@helper_kernel
def _recount_draws_with_cut_off(scorer: Scorer, block: int) -> int:
    """In how many more draws than before somebody is cut off."""
    before, now = load(scorer.anyone_cut_off.bits, block, 0), no_draws()
    size = len(scorer.routes.relays)
    for node in range(size):
        now = now | load(scorer.cut_off.bits, block, node)
    scorer.routes.work[0] += size // 4
    write(scorer.anyone_cut_off, block, 0, now)
    return int(growth(before, now, load(scorer.ones, 0, 0)))


@helper_kernel
def _keep_move(scorer: Scorer) -> None:
    keep(scorer.routes.reached)
    keep(scorer.routes.next_hop)
    keep(scorer.cut_off)
    keep(scorer.anyone_cut_off)


@helper_kernel
def _undo_move(scorer: Scorer) -> None:
    undo(scorer.routes.reached)
    undo(scorer.routes.next_hop)
    undo(scorer.cut_off)
    undo(scorer.anyone_cut_off)
