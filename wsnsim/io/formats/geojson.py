"""GeoJSON: its features, its coordinate system, and points as nodes."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from wsnsim.core.arrays import Floats
from wsnsim.io.content import Content, ListedLink, Table, attribute_columns, quoted, settings_in
from wsnsim.io.file_format import Export, FileFormat
from wsnsim.io.syntax.json_document import JsonDocument, JsonPath, as_cell, as_cells
from wsnsim.io.tables.column_names import name_rank
from wsnsim.io.tables.numbers import parse_numbers
from wsnsim.network.projection import unproject

IN_METRES = "metres"
IN_DEGREES = "degrees"
_LOCAL_CRS = 'LOCAL_CS["wsnsim",UNIT["metre",1]]'
"""How a file says that its coordinates are metres on a plane of its own."""
_TYPES = ["FeatureCollection", "Feature", "GeometryCollection", "Point", "MultiPoint"]
_TYPES += ["Polygon", "MultiPolygon", "LineString", "MultiLineString"]
_AXES = ("x", "y", "z", "lat", "lon")


def is_geojson(value: Any) -> bool:
    """GeoJSON's signature, which shows only once the text has been parsed as JSON."""
    first = value[0] if isinstance(value, list) and value else value
    if not isinstance(first, dict) or first.get("type") not in _TYPES:
        return False
    return bool(first.keys() & {"features", "geometry", "geometries", "coordinates"})


def features(document: JsonDocument) -> tuple[JsonPath | None, list[dict[str, Any]]]:
    """Where the features are listed, if they are, and each with a `geometry` that is an object."""
    value = document.value
    path: JsonPath | None = () if isinstance(value, list) else None
    for key in ("features", "geometries"):
        if path is None and isinstance(value.get(key), list):
            path, value = (key,), value[key]
    found = []
    for index, item in enumerate([value] if path is None else value):
        if isinstance(item, dict) and item.get("type") != "Feature" and "geometry" not in item:
            item = {"geometry": item}
        if not isinstance(item, dict) or not isinstance(item.get("geometry") or {}, dict):
            place = None if path is None else document.places(path)(index)
            raise document.source.error("expected a GeoJSON feature with a geometry", place)
        found.append(item | {"geometry": item.get("geometry") or {}})
    return path, found


def declared_crs(document: JsonDocument) -> str | None:
    """The declared coordinate reference system (CRS), if any: metres, degrees or an EPSG code.

    A code stands for a projection whose distances are not true, and which must be undone.
    """
    crs = document.value.get("crs") if isinstance(document.value, dict) else None
    if not isinstance(crs, dict):
        return None
    cells = as_cells(crs)
    name = cells.get("name") or f"EPSG:{cells.get('code')}"
    if name == _LOCAL_CRS:
        return IN_METRES
    if re.search("CRS:?8[34]$", name):
        return IN_DEGREES
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    # Only a code is passed on, since other descriptions can name files to open.
    code = re.search(r"EPSG\b.{0,12}\b(\d{4,6})$", name[:200], re.IGNORECASE | re.ASCII)
    try:
        system = CRS.from_epsg(code[1]) if code else None
    except CRSError:
        system = None
    unit = system.axis_info[0].unit_name if system and system.axis_info else ""
    if system and system.is_geographic and unit == "degree":
        return IN_DEGREES
    if not (code and system and system.is_projected):
        raise document.source.error(
            f"its coordinate system {quoted(name)} is unknown; export it in WGS 84 (EPSG:4326)"
        )
    # A survey grid such as UTM has true distances. A world map such as Web Mercator does not.
    method = system.coordinate_operation.method_name if system.coordinate_operation else ""
    is_grid = re.match("Transverse Mercator|Lambert Conic|Oblique Stereo|Hotine", method)
    return IN_METRES if is_grid and unit == "metre" else f"EPSG:{code[1]}"


def _cannot_be_degrees(points: Floats) -> bool:
    """True for a field in metres; false for degrees, even swapped or with a few mistakes."""
    sizes = np.abs(points[:, :2])
    if (sizes <= (360, 90)).all():
        return False
    spread = np.ptp(np.percentile(sizes, [20, 80], axis=0, method="nearest"), axis=0).max()
    return bool(spread > 5 or np.median(sizes) > 360)


def read_points(document: JsonDocument) -> Content:
    """The points as nodes, and the lines that have a source and a target as links."""
    source = document.source
    path, found = features(document)
    records, items, skipped = [], [], []
    links: list[ListedLink] = []
    link_cells = []
    for index, feature in enumerate(found):
        properties = feature.get("properties")
        cells = as_cells(properties) if isinstance(properties, dict) else {}
        kind, places = feature["geometry"].get("type"), feature["geometry"].get("coordinates")
        if kind in ("LineString", None) and {"source", "target"} <= cells.keys():
            link_cells.append(cells)
            links.append((cells["source"].strip(), cells["target"].strip(), index))
        elif kind in ("Point", "MultiPoint", None):
            points = places if kind == "MultiPoint" and isinstance(places, list) else [places]
            records += [_record(feature, cells, point) for point in points]
            items += [index] * len(points)
        else:
            skipped.append(index)
    if not records:
        raise source.error("it has no points; polygons belong in `region` or `obstacles`")
    feature_place = document.places(path or ())
    if skipped and path is not None:
        message = f"this feature is not a point and was skipped ({len(skipped):,} in all)"
        source.warn(message, feature_place(skipped[0]))

    def place(row: int) -> str:
        return f"point {row + 1}" if path is None else feature_place(items[row])

    table = _with_axes_named(Table.of_nodes(source, records, place), declared_crs(document))
    content = Content("GeoJSON points", table, is_in_metres=True)
    if links:
        attributes = attribute_columns(source, link_cells)
        content.links = Table.of_links(source, links, feature_place, attributes)
    if isinstance(document.value, dict):
        content.settings = settings_in({key: as_cell(v) for key, v in document.value.items()})
        content.is_directed = document.value.get("directed") is True
    return content


def _record(feature: dict[str, Any], cells: dict[str, str], point: Any) -> dict[str, str]:
    """The geometry gives the position, whatever the properties say."""
    place = dict(zip("xyz", map(as_cell, point if isinstance(point, list) else []), strict=False))
    kept = {
        name: cell for name, cell in cells.items() if all(name_rank(name, a) < 0 for a in _AXES)
    }
    if "id" in feature:
        place["identifier" if "id" in kept else "id"] = as_cell(feature["id"])
    return {"x": "", "y": ""} | place | kept


def _with_axes_named(table: Table, crs: str | None) -> Table:
    """Rename the first two columns, x and y, where they are longitude and latitude."""
    if table.source.coordinates or crs == IN_METRES:
        return table
    values = parse_numbers(table, [0, 1], {})
    points = np.column_stack([values[0], values[1]])
    is_placed = np.isfinite(points).all(axis=1)
    if crs is None and _cannot_be_degrees(points[is_placed]):
        table.source.warn("its coordinates cannot be degrees and were taken as metres")
        return table
    columns = table.columns
    if crs not in (None, IN_DEGREES):
        degrees = np.array(columns[:2], object)
        degrees[:, is_placed] = unproject(points[is_placed], crs).T.astype(str)
        columns = [*degrees.tolist(), *columns[2:]]
    return replace(table, names=["lon", "lat", *table.names[2:]], columns=columns)


def geojson_lines(export: Export) -> Iterator[str]:
    """Points and, where no range gives them, the links as lines."""
    head: dict[str, object] = {"type": "FeatureCollection"}
    if not export.network.internal.crs:
        head["crs"] = {"type": "name", "properties": {"name": _LOCAL_CRS}}
    head |= export.settings
    if export.quality:
        head["directed"] = True
    yield json.dumps(head).removesuffix("}") + ', "features": ['
    ids = [node if isinstance(node, int) else str(node) for node in export.network.ids]
    points: list[list[float]] = []
    for node in export.nodes():
        node["id"] = ids[len(points)]
        if "backbone" in node:
            node["backbone"] = bool(node["backbone"])
        points.append([node.pop(axis) for axis in ("lon", "lat", "x", "y", "z") if axis in node])
        comma = "," if len(points) > 1 else ""
        yield comma + _feature("Point", points[-1], node)
    if export.quality:
        for heard in export.directions():
            line = [points[heard.sender], points[heard.receiver]]
            ends = {"source": ids[heard.sender], "target": ids[heard.receiver]}
            yield "," + _feature("LineString", line, ends | heard.attributes)
    elif export.radio_range is None:
        for tail, end in export.links:
            ends = {"source": ids[tail], "target": ids[end]}
            yield "," + _feature("LineString", [points[tail], points[end]], ends)
    yield "]}"


def _feature(kind: str, coordinates: list[Any], properties: object) -> str:
    """A feature. It has no geometry if one of its nodes has no position."""
    points = [coordinates] if kind == "Point" else coordinates
    is_placed = all(None not in point for point in points)
    geometry = {"type": kind, "coordinates": coordinates} if is_placed else None
    return json.dumps({"type": "Feature", "geometry": geometry, "properties": properties})


# It has no reader of its own here, because `read_json` hands a GeoJSON file to `read_points`.
FORMAT = FileFormat("GeoJSON", write=geojson_lines, suffixes=(".geojson",))
