"""The ground that a network stands on."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import shapely

from wsnsim.arrays import Floats, Mask


@dataclass(frozen=True, eq=False)
class Area:
    """A region and the obstacles in it, as shapely geometries in metres."""

    region: Any
    obstacles: Any = field(default_factory=shapely.Polygon)
    blocks_links: bool = False

    @classmethod
    def around(cls, positions: Floats) -> "Area":
        """The bounding box of some positions."""
        return cls(shapely.box(*positions[:, :2].min(axis=0), *positions[:, :2].max(axis=0)))

    @cached_property
    def free(self) -> Any:
        """The region less its obstacles."""
        return self.region if self.obstacles.is_empty else self.region.difference(self.obstacles)

    def holds(self, points: Floats) -> Mask:
        """Which points lie in the region and outside the obstacles."""
        shapely.prepare(self.free)
        inside: Mask = shapely.intersects_xy(self.free, points[:, 0], points[:, 1])
        return inside
