"""Regions and obstacles as a scenario writes them."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
import shapely
from pydantic import GetJsonSchemaHandler, PrivateAttr, model_validator

from wsnsim.core.errors import listing
from wsnsim.core.options import InputFile, Options
from wsnsim.core.units import Coordinate, Metres
from wsnsim.io.polygons import parse_polygons, read_polygons
from wsnsim.network.projection import project, to_metres

Point = tuple[Coordinate, Coordinate]
Ring = tuple[Point, ...]

_SEGMENTS_PER_QUARTER_CIRCLE = 128
_WKT_START = re.compile(r"\s*[A-Za-z ]+\(")
_SIDES = re.compile(r"([\d.]{1,20}) ?[x\u00d7] ?([\d.]{1,20})(?: ?m)?")
# Each kind of shape: the keys it needs, and those it may also have.
_KINDS = [
    ({"width", "height"}, {"origin"}),
    ({"radius"}, {"center"}),
    ({"polygon"}, {"holes"}),
    ({"wkt"}, set()),
    ({"file"}, set()),
]


class Shape(Options):
    """A rectangle, a disc, or a polygon with holes.

    `100 x 60` stands for `width` and `height`, a list of corners for `polygon`, and other text for
    `wkt` or `file`.
    """

    width: Metres | None = None
    """A rectangle's extent along x."""
    height: Metres | None = None
    """A rectangle's extent along y."""
    origin: Point | None = None
    """A rectangle's lower left corner; [0, 0] if left out."""
    radius: Metres | None = None
    """A disc's radius."""
    center: Point | None = None
    """A disc's centre; [0, 0] if left out."""
    polygon: Ring | None = None
    """A polygon's corners in order, each [x, y]."""
    holes: tuple[Ring, ...] | None = None
    """The corners of each hole in the polygon."""
    wkt: str | None = None
    """Polygons as well-known text."""
    file: InputFile | None = None
    """A file of polygons: GeoJSON, WKT, or a table of corners."""

    # The outline is read once and kept, so that a worker on another machine needs no file.
    _outline: Any = PrivateAttr(None)
    _is_lon_lat: bool = PrivateAttr(False)

    @property
    def is_lon_lat(self) -> bool:
        """Whether it came from a file or from WKT whose numbers could be degrees."""
        return self._is_lon_lat

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, given: Any) -> Any:
        if isinstance(given, shapely.Geometry):
            return {"wkt": shapely.to_wkt(given, rounding_precision=-1)}
        if isinstance(given, str) and (sides := _SIDES.fullmatch(given)):
            return {"width": sides[1], "height": sides[2]}
        if isinstance(given, str | Path):
            return {"wkt" if _WKT_START.match(str(given)) else "file": given}
        if isinstance(given, Mapping | Shape) or not hasattr(given, "__len__"):
            return given
        if len(given) == 2 and not any(isinstance(side, list | tuple) for side in given):
            return {"width": given[0], "height": given[1]}
        return {"polygon": given}

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: GetJsonSchemaHandler) -> Any:
        generated = handler(schema)
        handler.resolve_ref_schema(generated)["type"] = ["object", "array", "string"]
        return generated

    @model_validator(mode="after")
    def _build(self) -> Self:
        if self._outline is not None:
            return self
        keys = {key for key, value in self if value is not None}
        if not any(needed <= keys <= needed | further for needed, further in _KINDS):
            raise ValueError(
                "a shape is `width` and `height` (and `origin`), or `radius` (and `center`), or "
                f"`polygon` (and `holes`), or `wkt`, or `file`; this has "
                f"{listing(sorted(keys)) or 'no key'}"
            )
        outline, self._is_lon_lat = self._draw()
        if not outline.is_valid:
            raise ValueError(
                f"this polygon is not valid ({shapely.is_valid_reason(outline)}); list its corners "
                "in order around the edge, and keep the holes inside it and apart"
            )
        if not outline.area:
            raise ValueError("this shape has no area; give a polygon, not a point or a line")
        self._outline = outline
        return self

    def _draw(self) -> tuple[Any, bool]:
        """The shapely geometry, and whether it is in longitude and latitude."""
        if self.width and self.height:
            left, bottom = self.origin or (0, 0)
            return shapely.box(left, bottom, left + self.width, bottom + self.height), False
        if self.radius:
            center = shapely.Point(self.center or (0, 0))
            return center.buffer(self.radius, quad_segs=_SEGMENTS_PER_QUARTER_CIRCLE), False
        if self.polygon is not None:
            if any(len(set(ring)) < 3 for ring in (self.polygon, *(self.holes or ()))):
                raise ValueError("a polygon, and each hole in it, needs at least three corners")
            return shapely.Polygon(self.polygon, self.holes), False
        return read_polygons(self.file) if self.file else parse_polygons(self.wkt or "")

    def geometry(self, crs: str | None = None, site: Any = None) -> Any:
        """The shape in metres, on the plane of a network with this projection or with none.

        `site` is the ground that the network covers. It tells whether points that were typed into
        a scenario are degrees, as in `point_in_metres`. Radii and sides are always metres.
        """
        if crs and self._is_lon_lat:
            return to_metres(self._outline, crs)
        if anchor := self.center or self.origin:
            shift = np.subtract(point_in_metres(anchor, crs, site), anchor)
            return shapely.transform(self._outline, lambda corners: corners + shift)
        if crs and (self.polygon or self.wkt or self.file):
            order = _order_of_degrees(self._outline.centroid.coords[0], crs, site)
            if order is not None:
                return shapely.transform(self._outline, lambda xy: project(xy[:, order], crs))
        return self._outline


def point_in_metres(point: Point, crs: str | None, site: Any) -> Point:
    """A typed point on a network's plane.

    On a network that was read in degrees, a point may be degrees, or metres from the middle. It is
    taken as degrees if that puts it at the site, which metres are very unlikely to do by chance.
    """
    if crs is None or (order := _order_of_degrees(point, crs, site)) is None:
        return point
    x, y = project(np.array([point])[:, order], crs)[0].tolist()
    return x, y


def _order_of_degrees(point: Point, crs: str, site: Any) -> list[int] | None:
    """The indices of the point's longitude and latitude, or None if the point is in metres."""
    if site is None:
        return None
    left, bottom, right, top = site.bounds
    # Near the equator or a whole degree, round numbers of metres could pass for degrees.
    if all(float(value).is_integer() for value in point):
        return None
    for order in ([0, 1], [1, 0]):
        place = project(np.array([point])[:, order], crs)[0]
        if np.isfinite(place).all() and shapely.dwithin(
            site, shapely.Point(place), max(right - left, top - bottom)
        ):
            return order
    return None
