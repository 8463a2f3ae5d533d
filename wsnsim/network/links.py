"""Which nodes are within range of each other, and which are joined by wires."""

from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from wsnsim.core.arrays import Floats, Nodes
from wsnsim.core.errors import InputError
from wsnsim.core.limits import MAX_LINKS
from wsnsim.graph.csr import Graph

RANGE_TOLERANCE = 1e-9
"""Nodes exactly one range apart stay linked in spite of rounding, by this relative margin."""
_SAMPLE_SIZE = 500


def pairs_in_range(positions: Floats, radio_range: float) -> Nodes:
    """Each pair of nodes at most `radio_range` apart, once."""
    reach = radio_range * (1 + RANGE_TOLERANCE)
    tree = cKDTree(positions, balanced_tree=False, compact_nodes=False)
    _refuse_too_many(tree, positions, reach)
    pairs: Nodes = tree.query_pairs(reach, output_type="ndarray").astype(np.int32)
    return pairs


def with_wires(graph: Graph, backhaul: Nodes) -> Graph:
    """The graph with a link between each two nodes of the backhaul."""
    if len(backhaul) < 2:
        return graph
    wires = backhaul[np.column_stack(np.triu_indices(len(backhaul), 1))]
    return Graph.from_edges(graph.size, np.vstack([graph.edges(), wires]))


def _refuse_too_many(tree: Any, positions: Floats, reach: float) -> None:
    """Estimate the links from a sample of nodes, stopping as soon as they are too many."""
    size = len(positions)
    if size * (size - 1) // 2 <= MAX_LINKS:
        return
    sample = np.random.default_rng(0).choice(positions, _SAMPLE_SIZE)
    estimate = 0.0
    for batch in np.split(sample, 50):
        degrees = tree.query_ball_point(batch, reach, return_length=True) - 1
        estimate += degrees.sum() * size / (2 * _SAMPLE_SIZE)
        if estimate > MAX_LINKS:
            raise _too_many(size, reach)


def refuse_crowding(size: int, bounds: tuple[float, ...], radio_range: float) -> None:
    """Refuse nodes that would have too many links wherever in the bounds they were placed."""
    left, bottom, right, top = bounds
    # Divide the bounds into square cells whose diagonal is the range, so that all nodes in a cell
    # are linked. There are fewest such links when every cell has the same number of nodes.
    sides = np.array([right - left, top - bottom])
    cells = (sides * np.sqrt(2) // radio_range + 1).prod()
    if size * (size / cells - 1) / 2 > MAX_LINKS:
        raise _too_many(size, radio_range)


def _too_many(size: int, reach: float) -> InputError:
    return InputError(
        f"a range of {reach:.6g} m gives these {size:,} nodes more than the limit of "
        f"{MAX_LINKS:,} links; lower the range, and check that it and the positions "
        "are both in metres"
    )
