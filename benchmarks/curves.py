"""Resilience curves: against NetworkX on 1,000 nodes, and each metric on large networks.

Usage: python benchmarks/curves.py [NODES ...]
"""

import math
import sys
import timeit
from functools import partial

import networkx as nx
import numpy as np
from tables import print_header, print_row

import wsnsim

MEAN_DEGREE = 36


def backbone_of(nodes):
    side = math.sqrt(nodes * math.pi / MEAN_DEGREE)
    network = wsnsim.place_nodes(nodes, 1, region=(side, side), seed=1)
    sink = network.nearest_node()
    return wsnsim.find_backbone(network, k=2, solver="greedy", required=[sink]), sink


def seconds(action, repeats=1):
    return min(timeit.repeat(action, number=1, repeat=repeats))


def search_after_each_failure(graph, relays, sink, order):
    live, core = graph.copy(), graph.subgraph(relays).copy()
    shares = []
    for node in [None, *order]:
        live.remove_nodes_from([node])
        core.remove_nodes_from([node])
        piece = nx.node_connected_component(core, sink)
        shares.append((len(piece | nx.node_boundary(live, piece)) - 1) / (len(live) - 1))
    return shares


def against_networkx():
    backbone, sink = backbone_of(1000)
    order = wsnsim.draw_failures(backbone, sink)["node"].tolist()
    ours = partial(wsnsim.resilience_curves, backbone, sink, metrics="sink_reachability")
    graph = backbone.network.to_networkx()
    theirs = partial(search_after_each_failure, graph, backbone.nodes, sink, order)
    assert np.allclose(ours()["sink_reachability"], theirs())
    fast, slow = seconds(ours, 50), seconds(theirs, 3)
    print_header("Reachability curve, 1,000 nodes", "wsnsim", "NetworkX", "Ratio")
    print_row(
        f"{len(order)} failures",
        f"{fast * 1e3:.2f} ms",
        f"{slow * 1e3:.0f} ms",
        f"{slow / fast:.0f}",
    )


def by_size(sizes):
    metrics = ["sink_reachability", "largest_component", "coverage", "stretch"]
    print_header("Nodes", *(f"`{name}`" for name in metrics), "Adversary's order")
    wsnsim.resilience_curves(*backbone_of(100), "adversary")
    for nodes in sizes:
        backbone, sink = backbone_of(nodes)
        curve = partial(wsnsim.resilience_curves, backbone, sink)
        cells = [f"{seconds(partial(curve, metrics=name)):.2g} s" for name in metrics]
        try:
            attack = f"{seconds(partial(wsnsim.draw_failures, backbone, sink, 'adversary')):.2g} s"
        except wsnsim.InputError:
            attack = "over its limit"
        print_row(f"{nodes:,}", *cells, attack)


if __name__ == "__main__":
    against_networkx()
    by_size([int(size) for size in sys.argv[1:]] or [1_000, 10_000, 100_000, 1_000_000])
