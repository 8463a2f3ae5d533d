"""Finding the keys of a `network` block that are valid, but cannot do what was meant.

Each gets a warning and not an error, since a sweep may need the key at its other points.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from wsnsim.core.options import Options
from wsnsim.network.area import Area
from wsnsim.network.weights import BatteryWeights
from wsnsim.site.settings import THRESHOLD_KEYS, NetworkSettings
from wsnsim.site.shapes import Point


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
    if settings.sinks_wired and len(settings.sink) < 2:
        yield "`sinks_wired` has no effect with a single sink"
    if not settings.file and not settings.generates_quality:
        for key in THRESHOLD_KEYS:
            if getattr(settings, key) is not None:
                yield f"links in a disk are perfect, so `{key}` has no effect; set `propagation`"


def unused_shapes(
    settings: NetworkSettings, area: Area, crs: str | None, extent: Any, sinks: Sequence[Point]
) -> Iterator[str]:
    """A message for each shape that misses the nodes, which lie in `extent` or at `sinks`."""
    if settings.obstacles_block_links and not area.has_walls:
        yield "`obstacles_block_links` has no effect without `obstacles` or a concave `region`"
    if settings.propagation and settings.propagation.weakens_at_walls:
        if not area.has_obstructions:
            yield "`wall_loss` has no effect without `obstacles` or a concave `region`"
        elif settings.obstacles_block_links:
            yield "`obstacles_block_links` stops signals at walls, so `wall_loss` has no effect"
    if area.blocks_links or (settings.propagation and settings.propagation.weakens_at_walls):
        yield from sinks_beyond_walls(area, sinks)
    ground = extent
    if sinks:
        ground = shapely.GeometryCollection([extent, shapely.MultiPoint(sinks)]).convex_hull
    for index, shape in enumerate(settings.obstacles):
        if not shape.geometry(crs, extent).intersects(ground):
            yield f"`obstacles[{index}]` lies outside the region, so it has no effect"


def sinks_beyond_walls(area: Area, sinks: Sequence[Point]) -> Iterator[str]:
    """A message for each added sink that escapes an outline which acts on the others' links."""
    for x, y in sinks if area.is_concave else ():
        if area.lie_outside(np.array([[x, y]])).all():
            yield (
                f"the sink added at x = {x:g} m, y = {y:g} m lies outside the region, so the "
                "outline neither stops nor weakens its links, even those that cross it"
            )


def _is_changed(options: Options, *keys: str) -> bool:
    """Whether any key differs from its default.

    A saved scenario spells out every default, so a key's presence does not show that it was chosen.
    """
    return any(getattr(options, key) != type(options).model_fields[key].default for key in keys)
