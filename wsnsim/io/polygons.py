"""The polygons of regions and obstacles, from GeoJSON, well-known text (WKT) or corners."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError

from wsnsim.core.arrays import Floats
from wsnsim.core.decoding import decode
from wsnsim.core.files import FilePath
from wsnsim.core.limits import MAX_COORDINATE, MAX_FILE_NESTING
from wsnsim.io.content import Source, Table, quoted
from wsnsim.io.corners import read_corners
from wsnsim.io.formats import first_content, geojson, without_fences
from wsnsim.io.formats.delimited_text import delimited_table
from wsnsim.io.formats.geojson import IN_DEGREES, IN_METRES
from wsnsim.io.formats.xlsx import sheet_table
from wsnsim.io.syntax.json_document import JsonDocument
from wsnsim.io.tables.headers import without_totals
from wsnsim.io.unpacking import ZIP_MAGIC, read_unpacked
from wsnsim.network.projection import unproject

_SHAPE = re.compile(
    r"\b(?:(?:MULTI)?(?:POLYGON|LINESTRING|POINT)|GEOMETRYCOLLECTION)\s*+(?:Z|M|ZM)?\s*+\(",
    re.IGNORECASE,
)
_BRACKET = re.compile("[()]")
_Shapes = list[tuple[Any, Callable[[], int | str | None]]]
"""Shapely geometries, each with a function that finds its line, which is slow and seldom needed."""
_EXAMPLE = "POLYGON ((0 0, 100 0, 100 50, 0 0))"


def read_polygons(path: FilePath) -> tuple[Any, bool]:
    """The union of a file's shapes, and whether it is in longitude and latitude."""
    source = Source(str(path))
    data = read_unpacked(source, path)
    if data.startswith(ZIP_MAGIC):
        return _joined(source, *_from_corners(sheet_table(source, data)[1]))
    return parse_polygons(decode(data, source.name), source.name)


def parse_polygons(text: str, name: str = "the shape") -> tuple[Any, bool]:
    """As `read_polygons`, from text.

    GeoJSON is in degrees unless it is too wide or says otherwise. WKT is in metres unless it has
    the prefix `SRID=4326;`. A table of corners is in degrees if its header says so.
    """
    source, text = Source(name), without_fences(text)
    if first_content(text).startswith(("{", "[")):
        document = JsonDocument(source, text)
        shapes, crs = _from_geojson(document), geojson.declared_crs(document)
    else:
        shapes = _from_wkt(source, text)
        crs = IN_DEGREES if re.search(r"(?i)SRID=4326\s*;", text) else IN_METRES
        if not shapes and re.search(r"\d", text):
            shapes, crs = _from_corners(delimited_table(source, text)[0])
    return _joined(source, shapes, crs)


def _joined(source: Source, shapes: _Shapes, crs: str | None) -> tuple[Any, bool]:
    """The union of the shapes once they are checked, and whether it is in degrees."""
    points = shapely.get_coordinates([shape for shape, _ in shapes])
    if not len(points):
        raise source.error(
            f"it holds no shape; expected GeoJSON, a table of corners, or WKT such as {_EXAMPLE}"
        )
    if not (np.abs(points) <= MAX_COORDINATE).all():
        raise source.error(f"its coordinates must be finite and within {MAX_COORDINATE:g} of 0")
    could_be_degrees = bool((np.abs(points) <= (360, 90)).all())
    if crs is None and _is_too_wide_for_degrees(points):
        source.warn("its coordinates are too far apart for degrees and were taken as metres")
        crs = IN_METRES
    if crs in (None, IN_DEGREES) and not could_be_degrees:
        raise source.error(
            "its coordinates are not degrees; longitude comes first, then latitude, and a shape "
            "in metres is best given as WKT"
        )
    is_lon_lat = crs != IN_METRES
    shapes = [(_off_date_line(shape) if is_lon_lat else shape, line) for shape, line in shapes]
    for shape, line in shapes:
        # A ring around a pole is a polygon only once it is projected.
        if not shape.is_valid and not (is_lon_lat and _circles_pole(shape)):
            raise source.error(
                f"this is not a valid shape ({shapely.is_valid_reason(shape)}); list its corners "
                "in order around the edge; in a table, name each shape in a column `shape`",
                line(),
            )
    parts = [shapely.force_2d(shape) for shape, _ in shapes]
    try:
        union = parts[0] if len(parts) == 1 else shapely.union_all(parts)
    except ShapelyError as error:
        raise source.error(f"its shapes cannot be joined ({error}); keep one") from None
    if crs not in (None, IN_DEGREES, IN_METRES):
        union = shapely.transform(union, lambda metres: unproject(metres, crs))
    return union, is_lon_lat


def _is_too_wide_for_degrees(points: Floats) -> bool:
    """Whether the points would be over 500 km apart, measured the short way round the Earth."""
    lon, lat = points.T
    if np.abs(lat).max() > 90:
        return bool(np.ptp(points, axis=0).max() > 5)
    width = min(np.ptp(lon), np.ptp(lon % 360)) * np.cos(np.radians(np.abs(lat).min()))
    return bool(max(width, np.ptp(lat)) > 5 and np.abs(lat).min() < 85)


def _off_date_line(shape: Any) -> Any:
    """Longitudes from 0 to 360 for a shape that lies on both sides of the date line."""
    lon = shapely.get_coordinates(shape)[:, 0]
    if not len(lon) or not (90 < np.abs(lon).min() <= np.abs(lon).max() <= 180 < np.ptp(lon)):
        return shape
    return shapely.transform(shape, lambda points: points + (points[:, :1] < 0) * (360, 0))


def _circles_pole(shape: Any) -> bool:
    points = shapely.get_coordinates(shape)
    return bool(np.ptp(points[:, 0]) > 180 and np.abs(points[:, 1]).min() > 80)


def _parts(shape: Any) -> list[Any]:
    """Single shapes, which unlike the parts of a valid multipolygon may overlap."""
    if not hasattr(shape, "geoms"):
        return [shape]
    return [single for part in shape.geoms for single in _parts(part)]


def _from_corners(table: Table) -> tuple[_Shapes, str]:
    polygons, is_lon_lat = read_corners(without_totals(table))
    shapes: _Shapes = [(shapely.Polygon(corners), partial(str, row)) for corners, row in polygons]
    return shapes, IN_DEGREES if is_lon_lat else IN_METRES


def _from_wkt(source: Source, text: str) -> _Shapes:
    """Each shape in the text. Anything between them, as in a CSV export, is skipped."""
    text = re.sub(r"(?m)^[ \t]*#.*", "", text)
    shapes: _Shapes = []
    end = 0
    while found := _SHAPE.search(text, end):
        depth, end = 0, len(text)
        for bracket in _BRACKET.finditer(text, found.start()):
            depth += 1 if bracket[0] == "(" else -1
            source.limit(depth, MAX_FILE_NESTING, "levels of nesting")
            if not depth:
                end = bracket.end()
                break

        def line(start: int = found.start()) -> int:
            return text.count("\n", 0, start) + 1

        try:
            with np.errstate(all="ignore"):
                shape = shapely.from_wkt(text[found.start() : end])
        except (ShapelyError, NotImplementedError, UnicodeError) as error:
            raise source.error(
                f"cannot read this WKT ({str(error).partition(': ')[2].strip()[:100]}); a polygon "
                f"ends where it starts, as in {_EXAMPLE}",
                line(),
            ) from None
        shapes += [(part, line) for part in _parts(shape)]
    rest = re.sub(rf"(?i){_SHAPE.pattern}[-+.\deE\s,()]*+", "", text)
    if stray := re.search(r"\(\s*+[-+.\d]+\s+[-+.\d]", rest):
        raise source.error(f"{quoted(stray[0])} follows no known shape; expected as in {_EXAMPLE}")
    return shapes


def _from_geojson(document: JsonDocument) -> _Shapes:
    if not geojson.is_geojson(document.value):
        raise document.source.error('expected GeoJSON, with a "type" such as "Polygon"')
    path, features = geojson.features(document)
    shapes: _Shapes = []
    for index, feature in enumerate(features):
        if not feature["geometry"]:
            continue

        def line(index: int = index) -> int | None:
            return None if path is None else document.line_of((*path, index))

        try:
            with np.errstate(all="ignore"):
                parts = _parts(shapely.geometry.shape(feature["geometry"]))
        except (ShapelyError, ValueError, TypeError, LookupError, AttributeError, RecursionError):
            raise document.source.error(
                "cannot read this geometry; a polygon's coordinates are a list of rings, each a "
                "list of at least four [x, y]",
                line(),
            ) from None
        shapes += [(part, line) for part in parts]
    return shapes
