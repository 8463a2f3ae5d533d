"""Solutions to lab 4."""

import networkx as nx
from checks import check


def independent_layers(network, m):
    # A node that is never taken has a neighbour in each layer, or that layer was not maximal.
    chosen = set()
    for _ in range(m):
        layer = set()
        for node in network.ids:
            if node not in chosen and layer.isdisjoint(network.neighbours(node)):
                layer.add(node)
        chosen |= layer
    return chosen


def cores(network, terminals):
    return list(nx.connected_components(network.to_networkx().subgraph(terminals)))


def short_ear(network, terminals, weak):
    # Every other node has a terminal neighbour besides `weak`, so it is next to one side or the
    # other. Somewhere along any path between the sides, the side changes.
    graph = network.to_networkx()
    graph.remove_node(weak)
    one_side, other_side = cores(network, terminals - {weak})
    paths = nx.multi_source_dijkstra_path(graph, one_side)
    return min((paths[node] for node in other_side), key=len)[1:-1]


check("4a", independent_layers)
check("4b", cores)
check("4c", short_ear)
