"""CSV, GraphML and GeoJSON."""

import json
import re
from collections.abc import Iterator
from urllib.parse import quote
from xml.sax.saxutils import quoteattr

from wsnsim.network.readers.geojson import LOCAL_CRS
from wsnsim.network.readers.graphml import EXACT_ID
from wsnsim.network.writers.export import Export
from wsnsim.text import printable, spreadsheet_safe

# Unquoted, these would part a cell or start a comment, a rule or another format.
_NEEDS_QUOTES = re.compile(r'[\s",;|]|^[#%/`$]|---|===')


def csv_lines(export: Export) -> Iterator[str]:
    """The range is a column, the same in every row. Without one, each row lists its links."""
    later: list[list[str]] = [[] for _ in export.ids]
    if export.radio_range is None:
        for tail, head in export.links:
            later[tail].append(_quoted(export.ids[head]))
    for number, node in enumerate(export.nodes()):
        node["id"] = _quoted(spreadsheet_safe(node["id"]))
        if export.radio_range is None:
            node["linked_to"] = _quoted(spreadsheet_safe(" ".join(later[number])))
        else:
            node["radio_range"] = export.radio_range
        if not number:
            yield ",".join(node)
        yield ",".join(map(str, node.values()))


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def graphml_lines(export: Export) -> Iterator[str]:
    # An id that XML cannot hold is spelled out, with its number to keep it unique.
    shown = [
        name if printable(name) == name else f"{printable(name)} ({number})"
        for number, name in enumerate(export.ids)
    ]
    ids = [quoteattr(name) for name in shown]
    kinds = dict.fromkeys(list(next(export.nodes()))[1:], "double")
    if "backbone" in kinds:
        kinds["backbone"] = "boolean"
    if shown != export.ids:
        kinds[EXACT_ID] = "string"
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for name, kind in kinds.items():
        yield f'  <key id="{name}" for="node" attr.name="{name}" attr.type="{kind}"/>'
    yield '  <key id="radio_range" for="graph" attr.name="radio_range" attr.type="double"/>'
    yield '  <graph edgedefault="undirected">'
    if export.radio_range:
        yield f'    <data key="radio_range">{export.radio_range}</data>'
    for number, node in enumerate(export.nodes()):
        if (name := node.pop("id")) != shown[number]:
            node[EXACT_ID] = quote(name, safe="")
        if "backbone" in node:
            node["backbone"] = "true" if node["backbone"] else "false"
        data = "".join(f'<data key="{key}">{value}</data>' for key, value in node.items())
        yield f"    <node id={ids[number]}>{data}</node>"
    for tail, head in export.links:
        yield f"    <edge source={ids[tail]} target={ids[head]}/>"
    yield "  </graph>\n</graphml>"


def geojson_lines(export: Export) -> Iterator[str]:
    """Points and, where no range gives them, the links as lines."""
    head: dict[str, object] = {"type": "FeatureCollection"}
    if not export.network._crs:
        head["crs"] = {"type": "name", "properties": {"name": LOCAL_CRS}}
    if export.radio_range:
        head["radio_range"] = export.radio_range
    yield json.dumps(head).removesuffix("}") + ', "features": ['
    ids = [node if isinstance(node, int) else str(node) for node in export.network.ids]
    points: list[list[float]] = []
    for node in export.nodes():
        node["id"] = ids[len(points)]
        if "backbone" in node:
            node["backbone"] = bool(node["backbone"])
        points.append([node.pop(axis) for axis in ("lon", "lat", "x", "y", "z") if axis in node])
        yield "," * (len(points) > 1) + _feature("Point", points[-1], node)
    if export.radio_range is None:
        for tail, end in export.links:
            ends = {"source": ids[tail], "target": ids[end]}
            yield "," + _feature("LineString", [points[tail], points[end]], ends)
    yield "]}"


def _feature(kind: str, coordinates: object, properties: object) -> str:
    geometry = {"type": kind, "coordinates": coordinates}
    return json.dumps({"type": "Feature", "geometry": geometry, "properties": properties})
