"""Independent answers about routes, and ways to read a run's trace."""

from collections import Counter
from functools import cache

import networkx as nx

from tests.sim.setups import layout
from wsnsim import Network, find_backbone


def hops_to_sinks(backbone, sinks=(0,), dead=()):
    """By NetworkX: the fewest hops from each live sensor that can reach a sink over relays."""
    graph = backbone.network.to_networkx()
    graph.remove_nodes_from(dead)
    relays = {*backbone.nodes, *sinks}
    inward = nx.DiGraph([(u, v) for u, v in graph.to_directed().edges if u in relays])
    inward.add_nodes_from(sinks)
    hops = nx.multi_source_dijkstra_path_length(inward, set(sinks))
    return {node: count for node, count in hops.items() if node not in sinks}


def fates(outcome, since_s, until_s):
    """For the packets generated in that time: (source, whether it arrived)."""
    arrived = {row[3] for row in outcome.internal.trace if row[2] == "deliver"}
    born = (
        row
        for row in outcome.internal.trace
        if row[2] == "generate" and since_s <= row[0] < until_s
    )
    return [(row[1], row[3] in arrived) for row in born]


def served(outcome, since_s, until_s):
    """The sources of which every packet of that time arrived. The others must have lost all."""
    both = set(fates(outcome, since_s, until_s))
    assert len(both) == len(dict(both))
    return {source for source, arrived in both if arrived}


def control(outcome, kind, since_s=0):
    """The (time, node, addressee) of each transmission of that kind of control message."""
    rows = (row for row in outcome.internal.trace if row[2] == "transmit" and row[5] == kind)
    return [(row[0], row[1], row[4]) for row in rows if row[0] >= since_s]


def receptions(outcome, since_s=0):
    """How often each (packet, node) was received."""
    rows = (row for row in outcome.internal.trace if row[2] == "receive" and row[3] is not None)
    return Counter((row[3], row[1]) for row in rows if row[0] >= since_s)


def burst(at, count=1, interval=0.5, center=(0, 0), radius=1000):
    """By default, one report from every sensor."""
    region = {"center": center, "radius": radius}
    return {"model": "burst", "at": at, "count": count, "interval": interval, "region": region}


def graph_backbone(graph, relays=None):
    network = Network.from_networkx(graph)
    return find_backbone(network, solver="fixed", nodes=network.ids if relays is None else relays)


@cache
def ring(size):
    return graph_backbone(nx.cycle_graph(size))


@cache
def mesh_behind_a_bridge():
    """A 4 x 4 grid, full of cycles, whose only way to the sink is node 1."""
    grid = [(20 + 10 * x, 10 * y) for x in range(4) for y in range(4)]
    return layout([(0, 0), (10, 0), *grid])
