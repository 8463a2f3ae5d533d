"""A backbone's exact metrics in each draw, and their means with confidence intervals."""

import math
from statistics import NormalDist
from typing import Literal, NamedTuple

import numpy as np

from wsnsim.core.arrays import Floats, Mask
from wsnsim.core.jit import helper_kernel, inner_kernel
from wsnsim.graph.csr import Graph
from wsnsim.planning.scoring.bits import (
    BitTable,
    differ,
    empty_table,
    load,
    no_draws,
    store,
    unpack,
)
from wsnsim.planning.scoring.draws import Draws, link_works
from wsnsim.planning.scoring.worklist import Worklist, is_empty, pop, push

Objective = Literal["sink_reachability", "intact"]


class Outcomes(NamedTuple):
    """The two metrics of one backbone, with a value for each draw."""

    sink_reachability: Floats
    intact: Floats

    def of(self, objective: Objective) -> Floats:
        return self.intact if objective == "intact" else self.sink_reachability


def outcomes(graph: Graph, relays: Mask, draws: Draws, first: int | None = None) -> Outcomes:
    """Flood each block of draws from the sinks, and count the nodes that are reached.

    With `first`, only that many nodes count, from node 0 on. The others can still relay.
    """
    counted, live_counts = graph.size, draws.live_counts
    if first is not None:
        sensors = np.setdiff1d(np.arange(first), draws.sinks)
        counted, live_counts = first, unpack(draws.alive)[:, sensors].sum(axis=1, dtype=np.int64)
    served, queue = empty_table(1, graph.size), Worklist.for_size(graph.size)
    digits = empty_table(draws.blocks, graph.size.bit_length())
    _count_served(graph, relays, counted, draws, served, queue, digits)
    counts = np.zeros_like(draws.live_counts)
    for digit in unpack(digits).swapaxes(0, 1)[::-1]:
        counts = 2 * counts + digit
    # With no live node both metrics are 0, as in the resilience curves.
    live = np.maximum(live_counts, 1)
    return Outcomes((counts / live).ravel(), (counts == live).ravel().astype(np.float64))


def standard_error(values: Floats) -> float:
    return float(values.std(ddof=1)) / math.sqrt(len(values))


def interval(values: Floats, objective: Objective) -> tuple[float, float]:
    """The 95% confidence interval of the mean: Wilson's for `intact`, and otherwise the normal."""
    mean, count, z = float(values.mean()), len(values), NormalDist().inv_cdf(0.975)
    if objective == "intact":
        centre = (mean + z**2 / (2 * count)) / (1 + z**2 / count)
        spread = z * math.sqrt(mean * (1 - mean) * count + z**2 / 4) / (count + z**2)
    else:
        centre, spread = mean, z * standard_error(values)
    return max(0.0, min(mean, centre - spread)), min(1.0, max(mean, centre + spread))


@inner_kernel
def _count_served(
    graph: Graph,
    relays: Mask,
    counted: int,
    draws: Draws,
    served: BitTable,
    queue: Worklist,
    digits: BitTable,
) -> None:
    """Count the nodes with a route in each draw. Row i of `digits` gets the counts' bit i."""
    for block in range(len(digits)):
        _flood(graph, relays, draws, block, served, queue)
        for sink in draws.sinks:
            store(served, 0, sink, no_draws())
        for node in range(counted):
            # This is binary addition, in 512 counters at once.
            carry = load(served, 0, node)
            for place in range(digits.shape[1]):
                digit = load(digits, block, place)
                store(digits, block, place, digit ^ carry)
                carry = digit & carry


@helper_kernel
def _flood(
    graph: Graph, relays: Mask, draws: Draws, block: int, served: BitTable, queue: Worklist
) -> None:
    """Fill `served` with the draws of a block in which each node is alive and has a route."""
    for node in range(len(relays)):
        store(served, 0, node, no_draws())
    for sink in draws.sinks:
        store(served, 0, sink, load(draws.alive, block, sink))
        push(queue, sink)
    while not is_empty(queue):
        relay = pop(queue)
        for edge in range(graph.indptr[relay], graph.indptr[relay + 1]):
            node = graph.indices[edge]
            offered = load(served, 0, relay) & link_works(draws, block, edge)
            before = load(served, 0, node)
            after = before | (offered & load(draws.alive, block, node))
            store(served, 0, node, after)
            if relays[node] and differ(before, after):
                push(queue, node)
