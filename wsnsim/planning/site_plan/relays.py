"""Few relays that tolerate k - 1 failures as well as the whole site does.

In a k-connected site that is a (k,k)-backbone. Any other site is taken apart into its k-blocks.
Each block gets a (k,k)-backbone that holds the nodes with links out of the block, and the nodes in
no block relay too. Fewer than k failures cannot stop a route from crossing a block, so they cut
off only those nodes that they would cut off if every node relayed.
"""

from itertools import combinations

import numpy as np

from wsnsim.backbone.auto.solver import search
from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.greedy import greedy
from wsnsim.backbone.problem import Problem
from wsnsim.core.arrays import Mask, Nodes, mask_of, nodes_of
from wsnsim.graph.blocks import blocks
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import Scratch, pair_connectivity
from wsnsim.network.network import Network, subnetwork

_MOST_BLOCKS_SEARCHED = 10  # The others are smaller, and get a greedy backbone.
_DETOUR_NODES = 300  # A way around a relay is looked for among this many nodes near it.


def tolerant_relays(network: Network, sinks: Nodes, k: int, seed: int) -> Mask:
    """Relays, the sinks among them, through which no k - 1 failures do needless harm."""
    graph, is_sink = network.internal.graph, mask_of(sinks, len(network))
    found = blocks(graph, k)
    if found and len(found[0]) == len(network):
        return search(Problem(network, k, k, is_sink, seed), Deadline()).members
    relays = is_sink | on_borders(graph, found)
    required = relays.copy()
    for rank, block in enumerate(found):
        if required[block].all():
            continue
        problem = Problem(subnetwork(network, block), k, k, required[block], seed)
        if rank < _MOST_BLOCKS_SEARCHED:
            relays[block] = search(problem, Deadline()).members
        else:
            relays[block] = greedy(problem, np.ones(len(block), np.bool_))
    _drop_needless(network, relays, is_sink, k)
    return relays


def on_borders(graph: Graph, k_blocks: list[Nodes]) -> Mask:
    """The nodes that lie in no block, or have a link that leaves one of their blocks."""
    border, degrees = np.ones(graph.size, np.bool_), graph.degrees
    for block in k_blocks:
        border[block[graph.induced(block).degrees == degrees[block]]] = False
    return border


def _drop_needless(network: Network, relays: Mask, is_sink: Mask, k: int) -> None:
    """Drop each relay whose neighbours all have k disjoint ways around it, the heaviest first."""
    graph, scratch = network.internal.graph, Scratch.for_size(len(network))
    candidates = nodes_of(relays & ~is_sink)
    for node in candidates[np.lexsort((graph.degrees[candidates], -network.weights[candidates]))]:
        relays[node] = False
        relays[node] = any(
            pair_connectivity(graph, relays, u, v, k, _DETOUR_NODES, scratch) < k
            for u, v in combinations(graph.neighbours(node).tolist(), 2)
        )
