"""TSPLIB files: node coordinates, or the edge list of a Hamiltonian cycle problem."""

import math
import re

from wsnsim.core.limits import MAX_NODES
from wsnsim.io.content import Content, Source, Table, on_lines, quoted
from wsnsim.io.file_format import FileFormat
from wsnsim.io.tables.numbers import is_whole

_Rows = list[tuple[int, str]]
_SIGNATURE = re.compile(r"(?im)^[ \t]*+(?:[A-Z_]+_SECTION[ \t:]*+$|EDGE_WEIGHT_TYPE[ \t]*+:)")
_KEYWORD = re.compile(r"([A-Za-z_]+)\s*(?::\s*(.*))?")
_EUCLIDEAN = ("", "EUC_2D", "EUC_3D", "CEIL_2D", "GEO", "GEOM")


def _has_section(start: str, text: str) -> bool:
    if "_SECTION" not in start.upper() and ":" not in start[:200]:
        return False  # This spares a large table the slower search below.
    return bool(_SIGNATURE.search(start))


def read_tsplib(source: Source, text: str) -> Content:
    """The nodes' coordinates, or the links if the file has an EDGE_DATA_SECTION."""
    if declared := re.search(r"DIMENSION[ \t]*+:[ \t]*+([0-9]{1,18})", text[:10_000]):
        source.limit(int(declared[1]), MAX_NODES, "nodes")
    keys, sections = _keys_and_sections(source, text)
    dimension = keys.get("DIMENSION", "")
    if "EDGE_DATA_SECTION" in sections and is_whole(dimension):
        nodes = Table.of_numbered_nodes(source, 1, int(dimension), "DIMENSION")
        links = _links(source, sections["EDGE_DATA_SECTION"], keys.get("EDGE_DATA_FORMAT"))
        return Content("TSPLIB graph", nodes, links)
    rows = sections.get("NODE_COORD_SECTION") or sections.get("DISPLAY_DATA_SECTION")
    if not rows:
        raise source.error(
            "it has no coordinates under NODE_COORD_SECTION; a matrix of distances cannot be used"
        )
    source.limit(len(rows), MAX_NODES, "nodes")
    if is_whole(dimension) and int(dimension) != len(rows):
        raise source.error(
            f"DIMENSION is {dimension} but {len(rows):,} nodes are listed; check that the file "
            "is whole, or correct it"
        )
    metric = keys.get("EDGE_WEIGHT_TYPE", "")
    if metric not in _EUCLIDEAN:
        source.warn(f"its distances are of type {metric}; straight lines in metres were used")
    names = ["id", "lat", "lon"] if metric.startswith("GEO") else ["id", "x", "y"]
    if metric.endswith("3D") or keys.get("NODE_COORD_TYPE") == "THREED_COORDS":
        names.append("z")
    columns = _columns(source, rows, names)
    if metric == "GEO" and source.coordinates != "metres":
        columns[1:3] = [list(map(_decimal_degrees, column)) for column in columns[1:3]]
    table = Table(source, names, columns, on_lines([number for number, _ in rows]))
    return Content(f"TSPLIB {metric}".strip(), table, is_in_metres=True)


def _keys_and_sections(source: Source, text: str) -> tuple[dict[str, str], dict[str, _Rows]]:
    keys: dict[str, str] = {}
    sections: dict[str, _Rows] = {}
    rows: _Rows = []
    for number, line in source.lines(text):
        if found := line[0].isalpha() and _KEYWORD.fullmatch(line):
            keyword = found[1].upper()
            if keyword == "EOF":
                break
            if keyword.endswith("_SECTION"):
                rows = sections.setdefault(keyword, [])
            else:
                keys[keyword] = (found[2] or "").upper()
        elif line[0] != "#":
            rows.append((number, line))
    return keys, sections


def _columns(source: Source, rows: _Rows, names: list[str]) -> list[list[str]]:
    cells = []
    for number, line in rows:
        row = line.split(maxsplit=len(names))
        if len(row) != len(names):
            raise source.error(f"expected `{' '.join(names)}`, not {quoted(line)}", number)
        cells += row
    return [cells[column :: len(names)] for column in range(len(names))]


def _decimal_degrees(cell: str) -> str:
    """GEO coordinates are DDD.MM: the decimals are minutes."""
    try:
        minutes, degrees = math.modf(float(cell))
    except ValueError:
        return cell
    return repr(degrees + minutes * 100 / 60)


def _links(source: Source, rows: _Rows, layout: str | None) -> Table:
    """The links of an edge list or an adjacency list, in which -1 ends a list."""
    rows = [row for row in rows if row[1] != "-1"]
    if layout == "ADJ_LIST":
        lists = ((number, line.split()) for number, line in rows)
        rows = [(n, f"{ends[0]} {end}") for n, ends in lists for end in ends[1:] if end != "-1"]
    columns = _columns(source, rows, ["node", "node"])
    return Table(source, [], columns, on_lines([number for number, _ in rows]))


FORMAT = FileFormat("TSPLIB", "tsplib", read_tsplib, signature=_has_section)
