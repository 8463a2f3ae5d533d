"""The m-dominating set that both algorithms start from."""

import math

import numpy as np

from wsnsim.arrays import Floats, Ints, Mask, Nodes, nodes_of
from wsnsim.backbone.nutov.covering import greedy_cover
from wsnsim.backbone.nutov.multicover import multicover
from wsnsim.graph.csr import Graph
from wsnsim.graph.independent import independent_set
from wsnsim.network.network import Network

# In ranges. Above 2, a node is in range of at most four squares.
_SQUARE_SIDE = 2.01
# Each square is solved to within this ratio, so the union is within four times as much.
_SQUARE_RATIO = 1.5
_ROWS_AT_ONCE = 40


def greedy_dominating_set(graph: Graph, weights: Floats, m: int, start: Mask) -> Mask:
    """`start` and nodes that make it m-dominating, within 1 + ln(max degree + m) of the lightest.

    A node gains one for each neighbour still in need, and the whole of its own need.
    """
    members = start.copy()
    needs = _needs(graph, members, m)
    gains = np.where(members, 0, graph.count_neighbours_in(needs > 0) + needs)

    def take(node: int) -> None:
        members[node] = True
        around = graph.neighbours(node)
        helped = around[needs[around] > 0]
        needs[helped] -= 1
        gains[helped] -= 1
        for satisfied in [*helped[needs[helped] == 0], *([node] if needs[node] else [])]:
            gains[graph.neighbours(satisfied)] -= 1
        needs[node] = gains[node] = 0

    greedy_cover(weights, gains, take)
    return members


def disk_dominating_set(network: Network, m: int, start: Mask) -> Mask:
    """As `greedy_dominating_set`, but within 6 times the lightest on a unit disk graph."""
    graph, weights = network._graph, network.weights
    found = [greedy_dominating_set(graph, weights, m, start)]
    if has_unit_weights(network):
        found.append(independent_layers(graph, m, start))
    elif network.is_unit_disk:
        found.append(square_by_square(network, m, start))
    return min(found, key=lambda members: math.fsum(weights[members]))


def has_unit_weights(network: Network) -> bool:
    return bool(np.ptp(network.weights) == 0)


def independent_layers(graph: Graph, m: int, start: Mask) -> Mask:
    """`start` and m successive maximal independent sets of the nodes still in need.

    In a unit disk graph a node has at most 5 independent neighbours, so each layer has at most
    5/m times as many nodes outside an optimum as the optimum has: 6 times in all.
    """
    members = start.copy()
    for layer in range(1, m + 1):
        members |= independent_set(graph, nodes_of(_needs(graph, members, layer) > 0))
    return members


def square_by_square(network: Network, m: int, start: Mask) -> Mask:
    """`start` and, for each square of a grid, a nearly lightest set that meets its nodes' needs."""
    graph, positions = network._graph, network.positions
    assert positions is not None and network.radio_range is not None
    corners = (positions - positions.min(axis=0)) // (_SQUARE_SIDE * network.radio_range)
    square = np.unique(corners, axis=0, return_inverse=True)[1].ravel()
    by_square = np.argsort(square, kind="stable").astype(np.int32)
    members = start.copy()
    needs = _needs(graph, members, m)
    for nodes in np.split(by_square, np.cumsum(np.bincount(square))[:-1]):
        for node in _serve(graph, network.weights, members, needs, nodes[needs[nodes] > 0]):
            members[node] = True
            needs[node] = 0
            needs[graph.neighbours(node)] -= 1
    return members


def _needs(graph: Graph, members: Mask, m: int) -> Ints:
    missing = m - graph.count_neighbours_in(members).astype(np.int64)
    return np.where(members, 0, np.maximum(missing, 0))


def _serve(graph: Graph, weights: Floats, members: Mask, needs: Ints, clients: Nodes) -> Nodes:
    """New members that meet the needs of `clients`, by integer programming.

    Constraints enter a few at a time, as they prove necessary, so a crowded square stays quick.
    """
    chosen = rows = np.empty(0, np.int32)
    unmet = clients
    while len(unmet):
        rows = np.concatenate([rows, unmet[:: 1 + len(unmet) // _ROWS_AT_ONCE]])
        columns = np.union1d(rows, _neighbours(graph, rows))
        matrix = np.zeros((len(rows), len(columns)))
        for row, node in enumerate(rows.tolist()):
            matrix[row, np.searchsorted(columns, graph.neighbours(node))] = 1
            matrix[row, np.searchsorted(columns, node)] = needs[node]
        free = ~members[columns]
        costs = weights[columns[free]]
        chosen = columns[free][multicover(matrix[:, free], needs[rows], costs, _SQUARE_RATIO)]
        served = np.sort(_neighbours(graph, chosen))
        counts = np.searchsorted(served, clients, "right") - np.searchsorted(served, clients)
        unmet = clients[(counts < needs[clients]) & ~np.isin(clients, chosen)]
    return chosen


def _neighbours(graph: Graph, nodes: Nodes) -> Nodes:
    return np.concatenate([graph.neighbours(node) for node in nodes.tolist()])
