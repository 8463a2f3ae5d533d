"""Disasters that take out a whole neighbourhood."""

from collections.abc import Collection
from typing import Annotated, Any, Self

import numpy as np
import shapely
from pydantic import Field, model_validator

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Floats, Mask
from wsnsim.core.seeds import random_stream
from wsnsim.core.units import SPEED, Metres, Seconds, Share
from wsnsim.failures.model import Conflicts, FailureModel, even_times, failure_models
from wsnsim.failures.schedule import Schedule
from wsnsim.failures.unplaced import placed_links, placed_nodes
from wsnsim.network.links import RANGE_TOLERANCE
from wsnsim.network.network import Network, placed
from wsnsim.site.shapes import Point, Shape, point_in_metres


@failure_models.register("regional")
class Regional(FailureModel):
    """Nodes fail by their distance from a point or a polygon, the nearest first.

    With `radius` or `polygon`, all inside fail at once. With `speed`, a front spreads from there.
    With none of the three, it spreads so that the failures come at even steps. With `of: links`
    it is like a jammer: a link is as far away as the nearest point of the line between its ends.
    """

    fraction: Share = 0.5
    """Failures stop at this share of the pool; 1 with `radius`, `polygon` or `speed`."""
    center: Point | None = None
    """Where it strikes, as [x, y]; a random point of the region if left out."""
    polygon: Shape | None = None
    """The ground that it strikes, instead of a point."""
    radius: Metres | None = None
    """How far it reaches from the point, or beyond the polygon."""
    speed: Annotated[float, Field(gt=0), SPEED] | None = None
    """How fast the front spreads."""
    at: Seconds | None = None
    """When it strikes. If left out, a front starts at 0 and a sudden one comes half way."""

    @model_validator(mode="before")
    @classmethod
    def _default_fraction(cls, given: Any) -> Any:
        """A disaster with its own extent strikes all that it reaches, unless told otherwise."""
        if isinstance(given, dict) and any(
            given.get(key) is not None for key in ("radius", "polygon", "speed")
        ):
            return {"fraction": 1, **given}
        return given

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.center and self.polygon:
            raise ValueError("give `center` or `polygon`, not both")
        return self

    def conflicts(
        self, sinks: Collection[str], has_positions: bool, has_quality: bool = True
    ) -> Conflicts:
        message = "regional failures need coordinates and this network has none; use another model"
        return [] if has_positions else [(("model",), message)]

    def can_fail(self, overlay: Overlay) -> Mask:
        consequence = "Regional failures leave them and their links out."
        if self.of == "links":
            return self.exposed_links(overlay) & placed_links(overlay, consequence)
        return self.exposed_nodes(overlay) & placed_nodes(overlay.network, consequence)

    def schedule(self, overlay: Overlay, duration_s: float, seed: int) -> Schedule:
        pool = self.pool(overlay, seed)
        distances = self._distances(overlay, seed)
        victims = pool[np.argsort(distances[pool], kind="stable")][: self.count(len(pool))]
        is_sudden = not self.speed and bool(self.radius or self.polygon)
        if self.radius or is_sudden:
            victims = victims[distances[victims] <= (self.radius or 0) * (1 + RANGE_TOLERANCE)]
        start = self.at or 0
        if is_sudden:
            times = np.full(len(victims), duration_s / 2 if self.at is None else self.at)
        elif self.speed:
            times = start + distances[victims] / self.speed
        else:
            end = duration_s if start < duration_s else start + duration_s
            times = even_times(len(victims), end, start)
        return self.failing(overlay, victims, times, len(pool))

    def _distances(self, overlay: Overlay, seed: int) -> Floats:
        """How far each node, or the nearest point of each link, is from where it strikes."""
        network = overlay.network
        assert network.positions is not None
        # Unplaced nodes are not in the pool, so any position will do for them.
        ground = np.nan_to_num(network.positions[:, :2])
        if self.polygon:
            outline = self.polygon.geometry(*network.internal.frame)
            if self.of == "links":
                return np.asarray(
                    shapely.distance(outline, shapely.linestrings(ground[overlay.links]))
                )
            return np.asarray(shapely.distance(outline, shapely.points(ground)))
        center = self._center(network, seed)
        if self.of == "links":
            u, v = overlay.links.T
            ground = _nearest_points(ground[u], ground[v], center)
        return np.asarray(np.linalg.norm(ground - center, axis=1))

    def _center(self, network: Network, seed: int) -> Floats:
        assert network.positions is not None and network.internal.area is not None
        if self.center:
            return np.array(point_in_metres(self.center, *network.internal.frame))
        rng = random_stream(seed, "disaster")
        if network.internal.area.free.area:
            return network.internal.area.spread(rng.random((1, 2)))
        return np.asarray(rng.choice(network.positions[placed(network), :2]))


def _nearest_points(starts: Floats, ends: Floats, center: Floats) -> Floats:
    """On each line segment, the point that is nearest the centre."""
    along = ends - starts
    squared_lengths = np.maximum((along**2).sum(axis=1), np.finfo(float).tiny)
    projections = np.clip(((center - starts) * along).sum(axis=1), 0, squared_lengths)
    return np.asarray(starts + along * (projections / squared_lengths)[:, None])
