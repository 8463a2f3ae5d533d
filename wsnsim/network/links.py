"""Which nodes are within range of each other, and which are joined by wires."""

from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from wsnsim.core.arrays import Floats, Nodes
from wsnsim.core.errors import InputError
from wsnsim.core.limits import MAX_LINKS
from wsnsim.graph.csr import Graph
from wsnsim.network.projection import stretch_at, unit_vectors, unproject

RANGE_TOLERANCE = 1e-9
"""Nodes exactly one range apart stay linked in spite of rounding, by this relative margin."""
_SAMPLE_SIZE = 500
_MOST_STRETCH_SEARCHED = 1.2
_LEAST_EARTH_RADIUS_M = 6_335_000
"""WGS 84's least radius of curvature: on a sphere of this size no distance is too long."""


def pairs_in_range(positions: Floats, radio_range: float) -> Nodes:
    """Each pair of nodes at most `radio_range` apart, once."""
    reach = radio_range * (1 + RANGE_TOLERANCE)
    tree = cKDTree(positions, balanced_tree=False, compact_nodes=False)
    _refuse_too_many(tree, positions, reach)
    pairs: Nodes = tree.query_pairs(reach, output_type="ndarray").astype(np.int32)
    return pairs


def pairs_on_globe(positions: Floats, crs: str, radio_range: float) -> Nodes:
    """Each pair in range along the geodesic on WGS 84, with any difference in height, once."""
    from pyproj import Geod

    # The projection never shortens a distance. It lengthens one by at most this factor, in which
    # 5% more allows for the Earth not being a sphere.
    farthest = float(np.hypot(positions[:, 0], positions[:, 1]).max())
    stretch = 1 + 1.05 * stretch_at(farthest + radio_range)
    if stretch < _MOST_STRETCH_SEARCHED:
        pairs = pairs_in_range(positions, radio_range * stretch)
    else:
        on_sphere = _LEAST_EARTH_RADIUS_M * unit_vectors(unproject(positions, crs))
        pairs = pairs_in_range(on_sphere, radio_range)
    reach = radio_range * (1 + RANGE_TOLERANCE)
    is_linked = np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1) <= reach
    doubtful = np.flatnonzero(~is_linked)
    start, end = (unproject(positions[pairs[doubtful, side]], crs) for side in (0, 1))
    along = Geod(ellps="WGS84").inv(start[:, 0], start[:, 1], end[:, 0], end[:, 1])[2]
    rise = np.linalg.norm(start[:, 2:] - end[:, 2:], axis=1)
    is_linked[doubtful] = np.hypot(along, rise) <= reach
    linked: Nodes = pairs[is_linked]
    return linked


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
