"""Which straight lines between nodes pass through obstacles, or leave a concave region."""

import numpy as np
import shapely

from wsnsim.core.arrays import Floats, Ints, Mask, Nodes
from wsnsim.network.area import Area

_SEGMENTS_AT_ONCE = 200_000
# Rounding can leave slivers where a line passes a corner. Shorter pieces than this are no walls.
_SHORTEST_PIECE_M = 1e-9


def blocked(positions: Floats, pairs: Nodes, area: Area) -> Mask:
    """Which links pass through an obstacle, or leave the region between two nodes inside it.

    A link that only grazes an edge is clear.
    """
    shapely.prepare([area.obstacles, area.region])
    in_region = shapely.intersects_xy(area.region, positions[:, 0], positions[:, 1])
    is_blocked = np.zeros(len(pairs), np.bool_)
    for start in range(0, len(pairs), _SEGMENTS_AT_ONCE):
        batch = pairs[start : start + _SEGMENTS_AT_ONCE]
        segments = shapely.linestrings(positions[batch, :2])
        meeting = np.flatnonzero(shapely.intersects(area.obstacles, segments))
        is_blocked[start + meeting] = ~shapely.touches(area.obstacles, segments[meeting])
        if area.is_concave:
            # The link between two nodes in one place has no length, and so cannot leave.
            indoors = np.flatnonzero(in_region[batch].all(axis=1) & (shapely.length(segments) > 0))
            is_blocked[start + indoors] |= ~shapely.covers(area.region, segments[indoors])
    return is_blocked


def walls_crossed(positions: Floats, pairs: Nodes, area: Area) -> Ints:
    """How many walls lie between each pair of nodes.

    Each passage through an obstacle is one wall. A line that leaves the region and comes back
    crosses its outline twice, which is two. Only lines that `blocked` finds cross any.
    """
    crossing = np.flatnonzero(blocked(positions, pairs, area))
    walls = np.zeros(len(pairs), np.int64)
    for start in range(0, len(crossing), _SEGMENTS_AT_ONCE):
        batch = crossing[start : start + _SEGMENTS_AT_ONCE]
        walls[batch] = _count_walls(positions[pairs[batch], :2], area)
    return walls


def _count_walls(ends: Floats, area: Area) -> Ints:
    """The walls on each line, which is given by the (x, y) of its two ends."""
    segments = shapely.linestrings(ends)
    walls = np.zeros(len(ends), np.int64)

    obstacles = shapely.get_parts(area.obstacles)
    line, obstacle = shapely.STRtree(obstacles).query(segments, predicate="intersects")
    overlaps = shapely.intersection(segments[line], obstacles[obstacle])
    pieces, overlap = shapely.get_parts(overlaps, return_index=True)
    # A piece that runs along an obstacle's edge has its middle on that edge, and not inside.
    is_inside = shapely.contains(area.obstacles, shapely.centroid(pieces))
    is_wall = is_inside & (shapely.length(pieces) > _SHORTEST_PIECE_M)
    np.add.at(walls, line[overlap[is_wall]], 1)

    if area.is_concave:
        indoors = shapely.intersects_xy(area.region, ends[..., 0], ends[..., 1]).all(axis=1)
        leaving = np.flatnonzero(indoors & ~shapely.covers(area.region, segments))
        outdoors = shapely.difference(segments[leaving], area.region)
        pieces, line = shapely.get_parts(outdoors, return_index=True)
        is_excursion = shapely.length(pieces) > _SHORTEST_PIECE_M
        np.add.at(walls, leaving[line[is_excursion]], 2)
    return walls
