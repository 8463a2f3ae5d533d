"""Finding the keys of a `network` block that are valid, but cannot do what was meant.

Each gets a warning and not an error, since a sweep may need the key at its other points.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from wsnsim.network.area import Area
from wsnsim.network.projection import project
from wsnsim.network.weights import BatteryWeights
from wsnsim.options import Options
from wsnsim.site.settings import Near, NetworkSettings


def unused_keys(settings: NetworkSettings) -> Iterator[str]:
    """A message for each key that another key overrides."""
    weights, weight_column = settings.weights, (settings.columns or {}).get("weight")
    if _is_changed(settings, "tries") and settings.if_infeasible != "resample":
        yield "`tries` has no effect without `if_infeasible: resample`"
    if (
        isinstance(weights, BatteryWeights)
        and weights.column
        and _is_changed(weights, "low", "high")
    ):
        yield "the charges come from `column`, so `low` and `high` have no effect"
    if weights and str(weight_column).lower() not in ("none", str(weights.file_column).lower()):
        yield f"`weights` sets the weights, so `weight: {weight_column}` in `columns` has no effect"
    if settings.coordinates == "latlon" and not settings.file:
        yield "a shape's longitude always comes first, so `coordinates: latlon` has no effect"


def unused_shapes(
    settings: NetworkSettings, area: Area, crs: str | None, extent: Any
) -> Iterator[str]:
    """A message for each shape or point that misses the nodes, which lie within `extent`."""
    if settings.obstacles_block_links and not area.has_walls:
        yield "`obstacles_block_links` has no effect without `obstacles` or a concave `region`"
    for index, shape in enumerate(settings.obstacles):
        outline = shape.geometry(crs)
        if not shape.is_lon_lat and _seems_in_degrees(outline.centroid.coords[0], crs, extent):
            yield f"`obstacles[{index}]` looks like degrees but is in metres; give it as GeoJSON"
        elif not outline.intersects(extent):
            yield f"`obstacles[{index}]` lies outside the region, so it has no effect"
    for sink in settings.sink:
        if isinstance(sink, Near) and _seems_in_degrees(sink.near, crs, extent):
            yield (
                f"the sink's `near: {list(sink.near)}` looks like degrees but is in metres from "
                "the network's middle; name the sink by its id"
            )


def _is_changed(options: Options, *keys: str) -> bool:
    """A saved scenario spells out every default, so only another value counts as the user's."""
    return any(getattr(options, key) != type(options).model_fields[key].default for key in keys)


def _seems_in_degrees(point: tuple[float, float], crs: str | None, extent: Any) -> bool:
    """Whether the point would lie on the site if it were longitude and latitude, in any order."""
    if crs is None:
        return False
    x, y = project(np.array([point, point[::-1]]), crs).T
    return bool(shapely.intersects_xy(extent.envelope, x, y).any())
