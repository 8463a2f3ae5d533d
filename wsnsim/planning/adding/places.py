"""The places at which a new node may be put."""

from collections.abc import Iterator

import numpy as np
import shapely
from scipy.spatial import cKDTree

from wsnsim.core.arrays import Floats, Mask, Nodes
from wsnsim.network.area import Area

_PLACES_PER_RANGE = 5  # in each direction
_MOST_PLACES, _MOST_CORNERS = 5_000, 1_000
_REACHES = (2, 8, 1_000)  # in radio ranges from the missing links
_CLEARANCE = 0.01  # of the range, between a corner and the place beside it
_PLASTIC_NUMBER = 1.324717957244746


def is_free(area: Area, points: Floats) -> Mask:
    """Which points lie in the region, and neither in an obstacle nor on its edge."""
    x, y = points[:, 0], points[:, 1]
    return np.asarray(area.holds(points) & ~shapely.intersects_xy(area.obstacles, x, y))


def places_near(
    links: Nodes, positions: Floats, area: Area, radio_range: float
) -> Iterator[Floats]:
    """Sets of free places: first near the missing links, and then further and further around."""
    missing = shapely.multipoints(positions[:, :2])
    if len(links):
        missing = shapely.multilinestrings(positions[links, :2])
    corners = shapely.get_coordinates(
        area.free.buffer(-_CLEARANCE * radio_range, join_style="mitre")
    )
    for reach in _REACHES:
        ground = area.free.intersection(missing.buffer(reach * radio_range)).buffer(0)
        count = min(round(ground.area * (_PLACES_PER_RANGE / radio_range) ** 2) + 50, _MOST_PLACES)
        spread = Area(ground).spread(_even_points(count)) if ground.area else np.empty((0, 2))
        # A way around a wall or through a door turns at the corners.
        near = np.unique(corners[shapely.intersects_xy(ground, *corners.T)], axis=0)
        points = np.vstack([spread, near[:: 1 + len(near) // _MOST_CORNERS]])
        yield _with_heights(points[is_free(area, points)], positions)


def _even_points(count: int) -> Floats:
    """Points of the unit square with no gaps or clumps: a two-dimensional golden-ratio sequence."""
    steps = np.array([1 / _PLASTIC_NUMBER, 1 / _PLASTIC_NUMBER**2])
    return np.asarray((np.arange(1, count + 1)[:, None] * steps) % 1)


def _with_heights(points: Floats, positions: Floats) -> Floats:
    """Among nodes whose heights vary, each place is as high as the node nearest to it."""
    nearest = cKDTree(positions[:, :2]).query(points)[1]
    return np.column_stack([points, positions[nearest, 2:]])
