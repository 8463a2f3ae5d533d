"""What NetworkX says about a network after some failures, which are nodes and pairs of nodes."""

import networkx as nx
import numpy as np

from tests.oracles import disk_network, random_graph
from wsnsim import Network, find_backbone


def relaying(network, nodes=None):
    return find_backbone(network, solver="fixed", nodes=network.ids if nodes is None else nodes)


def random_case(seed, most_nodes):
    """A graph, its relays and its one or two sinks. The relays need not be a backbone."""
    rng = np.random.default_rng(seed)
    if seed % 2:
        graph = disk_network(seed, most_nodes, 9).to_networkx()
    else:
        graph = random_graph(seed, 5, min(most_nodes, 14))
    sinks = rng.permutation(len(graph))[: 1 + seed % 3 // 2].tolist()
    share = rng.uniform(0.5, 1)
    relays = {node for node in graph if rng.random() < share} | set(sinks)
    return graph, relays, sinks, relaying(Network.from_networkx(graph), list(relays))


def after(graph, failed):
    live = graph.copy()
    live.remove_edges_from(item for item in failed if isinstance(item, tuple))
    live.remove_nodes_from(item for item in failed if not isinstance(item, tuple))
    return live


def hops_to_sinks(live, relays, sinks):
    routes = nx.DiGraph()
    routes.add_nodes_from(live)
    routes.add_edges_from((u, v) for u in live if u in relays for v in live[u])
    sources = set(sinks) & set(live)
    return nx.multi_source_dijkstra_path_length(routes, sources) if sources else {}


def routed(graph, relays, sinks, failed=()):
    return set(hops_to_sinks(after(graph, failed), relays, sinks))


def failed_in(events):
    """The nodes and pairs of a table from `draw_failures`, in its order."""
    peers = events["peer"] if "peer" in events else [None] * len(events)
    rows = zip(events["node"], peers, strict=True)
    return [node if peer is None else (node, peer) for node, peer in rows]
