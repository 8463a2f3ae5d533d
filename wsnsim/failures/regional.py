"""Disasters that take out a whole neighbourhood."""

from collections.abc import Collection
from typing import Annotated, Any, Self

import numpy as np
import shapely
from pydantic import Field, model_validator

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Floats
from wsnsim.core.options import KeyPath
from wsnsim.core.seeds import random_stream
from wsnsim.core.units import SPEED, Metres, Seconds, Share
from wsnsim.failures.model import FailureModel, even_times, failure_models
from wsnsim.failures.schedule import Schedule
from wsnsim.network.links import RANGE_TOLERANCE
from wsnsim.network.network import Network
from wsnsim.site.shapes import Point, Shape, point_in_metres


@failure_models.register("regional")
class Regional(FailureModel):
    """Nodes fail by their distance from a point or a polygon, the nearest first.

    With `radius` or `polygon`, all inside fail at once. With `speed`, a front spreads from there.
    With none of the three, it spreads so that the failures come at even steps.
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
    """When it strikes. If left out, a front starts at 0 and a single blow comes half way."""

    @model_validator(mode="before")
    @classmethod
    def _lift_cap(cls, given: Any) -> Any:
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

    def conflicts(self, sinks: Collection[str], has_positions: bool) -> list[tuple[KeyPath, str]]:
        message = "regional failures need coordinates and this network has none; use another model"
        return [] if has_positions else [(("model",), message)]

    def schedule(self, overlay: Overlay, duration_s: float, seed: int) -> Schedule:
        pool = self.pool(overlay, seed)
        distances = self._distances(overlay.network, seed)
        victims = pool[np.argsort(distances[pool], kind="stable")][: self.count(len(pool))]
        is_blow = not self.speed and bool(self.radius or self.polygon)
        if self.radius or is_blow:
            victims = victims[distances[victims] <= (self.radius or 0) * (1 + RANGE_TOLERANCE)]
        start = self.at or 0
        if is_blow:
            times = np.full(len(victims), duration_s / 2 if self.at is None else self.at)
        elif self.speed:
            times = start + distances[victims] / self.speed
        else:
            end = duration_s if start < duration_s else start + duration_s
            times = even_times(len(victims), end, start)
        return Schedule.of(times, victims, len(pool))

    def _distances(self, network: Network, seed: int) -> Floats:
        assert network.positions is not None and network.internal.area is not None
        ground = network.positions[:, :2]
        if self.polygon:
            outline = self.polygon.geometry(*network.internal.frame)
            return np.asarray(shapely.distance(outline, shapely.points(ground)))
        rng = random_stream(seed, "disaster")
        if self.center:
            center = np.array(point_in_metres(self.center, *network.internal.frame))
        elif network.internal.area.free.area:
            center = network.internal.area.spread(rng.random((1, 2)))
        else:
            center = rng.choice(ground)
        return np.asarray(np.linalg.norm(ground - center, axis=1))
