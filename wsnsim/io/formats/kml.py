"""KML, as Google Earth and My Maps save it: each placemark with a point is a node."""

import re
from xml.etree.ElementTree import Element

from wsnsim.io.content import Content, Source, Table, on_lines, quoted
from wsnsim.io.file_format import FileFormat
from wsnsim.io.syntax.xml_stream import stream_elements
from wsnsim.io.tables.column_names import COORDINATES, name_rank

# In the other modes, which include the default, KML ignores the altitude.
_MODES_WITH_HEIGHT = ("absolute", "relativeToGround", "relativeToSeaFloor")
_OTHER_SHAPES = ("LineString", "LinearRing", "Polygon", "Model", "Track")


def read_kml(source: Source, text: str) -> Content:
    """The points, with their names and extended data. Links to other files are never followed."""
    records: list[dict[str, str]] = []
    lines: list[int] = []
    skipped: list[int] = []

    def on_placemark(placemark: Element, line: int, ancestors: list[Element]) -> None:
        points: list[Element | None] = [*placemark.iter("Point")]
        if not points and any(part.tag in _OTHER_SHAPES for part in placemark.iter()):
            skipped.append(line)
            return
        cells = _cells(placemark, ancestors[-1])
        for point in points or [None]:
            records.append(_position(source, point, line) | cells)
            lines.append(line)

    stream_elements(source, text, {"Placemark": on_placemark})
    if not records:
        raise source.error("it has no placemark with a point; add one for each node")
    if skipped:
        message = f"this placemark is not a point and was skipped ({len(skipped):,} in all)"
        source.warn(message, skipped[0])
    return Content("KML points", Table.of_nodes(source, records, on_lines(lines)))


def _cells(placemark: Element, parent: Element) -> dict[str, str]:
    """A placemark's name, folder and data. The point gives the position, whatever the data say."""
    cells = {"name": placemark.findtext("name", "")}
    if parent.tag == "Folder":
        cells["folder"] = parent.findtext("name", "")
    for data in (*placemark.iter("Data"), *placemark.iter("SimpleData")):
        name = data.get("name", "")
        if all(name_rank(name, axis) < 0 for axis in (*COORDINATES, "z")):
            cells[name] = data.findtext("value", data.text or "")
    return cells


def _position(source: Source, point: Element | None, line: int) -> dict[str, str]:
    written = "" if point is None else point.findtext("coordinates", "").strip()
    if point is None or not written:
        return {"lon": "", "lat": "", "z": ""}
    cells = re.split(r"\s*,\s*", written[:1000])
    if len(cells) not in (2, 3):
        raise source.error(f"expected `longitude,latitude`, not {quoted(written)}", line)
    has_height = (
        len(cells) == 3 and point.findtext("altitudeMode", "").strip() in _MODES_WITH_HEIGHT
    )
    return {"lon": cells[0], "lat": cells[1], "z": cells[2] if has_height else "0"}


FORMAT = FileFormat("KML", "kml", read_kml, xml_root="kml", node_marks={"<Point": 1})
