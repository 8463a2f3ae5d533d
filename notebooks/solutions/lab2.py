"""Solutions to lab 2."""

import networkx as nx
from checks import check


def undominated(network, chosen):
    return set(network.ids).difference(chosen, *map(network.neighbours, chosen))


def greedy_dominating_set(network):
    reach = {node: {node, *network.neighbours(node)} for node in network.ids}
    chosen = set()
    while left := undominated(network, chosen):
        chosen.add(max(reach, key=lambda node: len(reach[node] & left)))
    return chosen


def connect(network, dominating):
    # On a shortest path from one piece to the rest, the node two hops out is dominated, and not
    # by that piece. So the path has at most two inner nodes.
    graph, whole = network.to_networkx(), set(dominating)
    while rest := whole - (piece := nx.node_connected_component(graph.subgraph(whole), min(whole))):
        paths = nx.multi_source_dijkstra_path(graph, piece)
        whole.update(min((paths[node] for node in rest), key=len))
    return whole


check("2a", undominated)
check("2b", greedy_dominating_set)
check("2c", connect)
