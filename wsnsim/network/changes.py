"""Networks made from another one: with more nodes, with wires, or as a disk."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from wsnsim.core.arrays import Nodes, nodes_of
from wsnsim.core.errors import InputError
from wsnsim.network.checks import NodeId, as_floats, checked_ids, checked_positions
from wsnsim.network.links import with_wires
from wsnsim.network.network import Network, placed, relink, subnetwork, with_internal


def with_backhaul(network: Network, sinks: Nodes) -> Network:
    """The network with a wire between each two of the sinks. A single sink needs none."""
    backhaul = np.union1d(sinks, network.internal.backhaul).astype(np.int32)
    if len(backhaul) < 2:
        return network
    graph = with_wires(network.internal.graph, backhaul)
    wired = with_internal(network, graph=graph, backhaul=backhaul)
    return replace(
        wired, is_unit_disk=network.is_unit_disk and wired.link_count == network.link_count
    )


def assumed_disk(network: Network, radio_range: float) -> Network:
    """The disk graph that a planner would assume who knew the positions and not the links.

    It has the same ids, weights, blocking walls and wires. Nodes without a position are left out,
    since no disk says whom they hear, so its nodes may be numbered differently.
    """
    has_position = placed(network)
    if not has_position.any():
        raise InputError("a range can be assumed only for nodes with positions, and none has one")
    nodes = with_internal(network, quality=None, environment=None)
    if not has_position.all():
        nodes = subnetwork(nodes, nodes_of(has_position))
    return relink(nodes, radio_range)


def with_added_nodes(
    network: Network, xy: ArrayLike, prefix: str = "sink", weight: float = 1.0
) -> Network:
    """The network with further nodes after its own, linked by the same rule as those.

    Each has a full battery and an id from `free_ids`. Among nodes whose heights vary, a node given
    as (x, y) stands as high as its nearest neighbour.
    """
    data, positions = network.internal, network.positions
    if positions is None or network.radio_range is None:
        raise InputError(
            "this network's links were given and do not follow from positions, so the links of an "
            "added node cannot be known"
        )
    points = as_floats(xy, "positions")
    if positions.shape[1] == 3 and points.shape[1] == 2:
        nearest = data.numbers_of([network.nearest_node(point) for point in points])
        points = np.column_stack([points, positions[nearest, 2]])
    count, environment = len(points), data.environment
    if environment is not None:
        new_keys = environment.node_keys.max() + 1 + np.arange(count, dtype=np.int32)
        environment = replace(environment, node_keys=np.append(environment.node_keys, new_keys))
    larger = with_internal(
        network,
        ids=checked_ids([*data.ids, *free_ids(data.ids, count, prefix)]),
        charges=None if data.charges is None else np.append(data.charges, np.ones(count)),
        environment=environment,
    )
    larger = replace(
        larger,
        weights=np.append(network.weights, np.full(count, weight)),
        positions=checked_positions(np.vstack([positions, points])),
    )
    return relink(larger, network.radio_range)


def free_ids(ids: Sequence[NodeId], count: int, prefix: str) -> list[NodeId]:
    """Ids for new nodes: the next whole numbers, or `prefix-1` and so on among text ids."""
    numbers = [node for node in ids if isinstance(node, int)]
    if len(numbers) == len(ids):
        return list(range(max(numbers) + 1, max(numbers) + 1 + count))
    taken = set(ids)
    names = (f"{prefix}-{number}" for number in range(1, len(ids) + count + 1))
    return list(islice((name for name in names if name not in taken), count))
