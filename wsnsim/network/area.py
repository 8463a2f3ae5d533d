"""The ground that a network stands on."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from wsnsim.core.arrays import Floats, Mask


@dataclass(frozen=True, eq=False)
class Area:
    """A region and the obstacles in it, as shapely geometries in metres."""

    region: Any
    obstacles: Any = field(default_factory=shapely.Polygon)
    blocks_links: bool = False
    """Whether the obstacles, and the region's own outline, stop radio links."""

    @classmethod
    def around(cls, positions: Floats) -> "Area":
        """The bounding box of some positions, leaving out those that are NaN."""
        xy = positions[:, :2]
        return cls(shapely.box(*np.nanmin(xy, axis=0), *np.nanmax(xy, axis=0)))

    @cached_property
    def free(self) -> Any:
        """The free ground: the region without its obstacles."""
        if self.obstacles.is_empty or not self.region.area:
            return self.region
        return self.region.difference(self.obstacles)

    @cached_property
    def is_concave(self) -> bool:
        """Whether a straight line between two points of the region can leave it."""
        return bool(self.region.convex_hull.area > self.region.area * (1 + 1e-9))

    @property
    def has_obstructions(self) -> bool:
        """Whether a straight line between two nodes can meet an obstacle or the outline."""
        return self.is_concave or not self.obstacles.is_empty

    @property
    def has_walls(self) -> bool:
        """Whether something can block a link between two nodes that are in range."""
        return self.blocks_links and self.has_obstructions

    @property
    def center(self) -> Floats:
        """The region's centroid, or the middle of a bounding box that has no width."""
        if self.region.area:
            return np.array(self.region.centroid.coords[0])
        middle: Floats = np.reshape(self.region.bounds, (2, 2)).mean(axis=0)
        return middle

    def lie_outside(self, points: Floats) -> Mask:
        """Which points are neither in the region nor on its outline. An unknown place is not."""
        x, y = points[:, :2].T
        outside: Mask = ~shapely.intersects_xy(self.region, x, y) & ~np.isnan(x)
        return outside

    def holds(self, points: Floats) -> Mask:
        """Which points lie in the region and outside the obstacles."""
        shapely.prepare(self.free)
        inside: Mask = shapely.intersects_xy(self.free, points[:, 0], points[:, 1])
        return inside

    def spread(self, unit_points: Floats) -> Floats:
        """Map points of the unit square onto the free ground, so that uniform points stay uniform.

        The first coordinate picks a triangle and a line across it, the second a point on that
        line. No point is rejected, so a thin region costs no more than a square.
        """
        corners, area_before = self._triangles
        along, across = unit_points[:, 0] * area_before[-1], unit_points[:, 1:]
        triangle = np.minimum(np.searchsorted(area_before, along, side="right"), len(corners)) - 1
        share = (along - area_before[triangle]) / np.diff(area_before)[triangle]
        # The area between the apex and a line grows with the square of the line's distance.
        depth = np.sqrt(share)[:, None]
        apex, left, right = (corners[triangle, corner] for corner in range(3))
        points: Floats = apex + depth * (left - apex + across * (right - left))
        return points

    @cached_property
    def _triangles(self) -> tuple[Floats, Floats]:
        """The corners of triangles that tile the free ground, and their cumulative area from 0."""
        triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(self.free))
        corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)
        return corners, np.concatenate([[0], np.cumsum(shapely.area(triangles))])
