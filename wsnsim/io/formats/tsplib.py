"""TSPLIB files: coordinates, a matrix of distances, or the links of a Hamiltonian cycle problem.

The metrics and the layouts of a matrix are those of G. Reinelt, "TSPLIB 95".
"""

import math
import re

import numpy as np

from wsnsim.core.arrays import Floats
from wsnsim.core.limits import MAX_FILE_CELLS, MAX_NODES
from wsnsim.io.content import Content, Source, Table, on_lines, quoted
from wsnsim.io.file_format import FileFormat
from wsnsim.io.tables.matrices import links_in_range
from wsnsim.io.tables.numbers import is_whole, parse_numbers, refuse_non_numbers

_Rows = list[tuple[int, str]]
_SIGNATURE = re.compile(r"(?im)^[ \t]*+(?:[A-Z_]+_SECTION[ \t:]*+$|EDGE_WEIGHT_TYPE[ \t]*+:)")
_KEYWORD = re.compile(r"([A-Za-z_]+)\s*(?::\s*(.*))?")
_EUCLIDEAN = ("", "EUC_2D", "EUC_3D", "CEIL_2D", "GEO", "GEOM", "ATT")
# ATT's pseudo-Euclidean distance is the straight line over the root of 10, rounded up.
_ATT_SCALE = 1 / math.sqrt(10)
_SCIPY_METRICS = {"MAN": "cityblock", "MAX": "chebyshev"}
# A triangle's function, and its offset from the diagonal. The matrix is symmetric, so one triangle
# column by column is the other row by row.
_TRIANGLES = {
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
}


def _has_section(start: str, text: str) -> bool:
    if "_SECTION" not in start.upper() and ":" not in start[:200]:
        return False  # This spares a large table the slower search below.
    return bool(_SIGNATURE.search(start))


def read_tsplib(source: Source, text: str) -> Content:
    """The nodes, with the links if the file lists them or has a metric of its own."""
    if declared := re.search(r"DIMENSION[ \t]*+:[ \t]*+([0-9]{1,18})", text[:10_000]):
        source.limit(int(declared[1]), MAX_NODES, "nodes")
    keys, sections = _keys_and_sections(source, text)
    dimension = keys.get("DIMENSION", "")
    if "EDGE_DATA_SECTION" in sections and is_whole(dimension):
        nodes = Table.of_numbered_nodes(source, 1, int(dimension), "DIMENSION")
        links = _links(source, sections["EDGE_DATA_SECTION"], keys.get("EDGE_DATA_FORMAT"))
        return Content("TSPLIB graph", nodes, links)
    rows = sections.get("NODE_COORD_SECTION") or sections.get("DISPLAY_DATA_SECTION")
    if "EDGE_WEIGHT_SECTION" in sections:
        if not is_whole(dimension):
            raise source.error("its matrix needs a line `DIMENSION: n` with the number of nodes")
        nodes = Table.of_numbered_nodes(source, 1, int(dimension), "DIMENSION")
        distances = _matrix(source, sections["EDGE_WEIGHT_SECTION"], keys, len(nodes))
        links = links_in_range(source, nodes.columns[0], distances, nodes.place)
        # Coordinates beside a matrix serve only to draw the nodes.
        nodes = _coordinates(source, rows, keys) if rows else nodes
        return Content("TSPLIB matrix", nodes, links, is_in_metres=True, metric="a matrix")
    if not rows:
        raise source.error("it has no NODE_COORD_SECTION and no EDGE_WEIGHT_SECTION")
    metric = keys.get("EDGE_WEIGHT_TYPE", "")
    content = Content(
        f"TSPLIB {metric}".strip(), _coordinates(source, rows, keys), is_in_metres=True
    )
    if metric == "ATT":
        content.scale, content.rounds_distances_up = _ATT_SCALE, True
    elif metric[:3] in _SCIPY_METRICS and content.nodes and source.holds != "nodes":
        content.links, content.metric = _links_by_metric(content.nodes, metric), metric
    elif metric not in _EUCLIDEAN:
        source.warn(f"its distances are of type {metric}; straight lines in metres were used")
    return content


def _matrix(source: Source, rows: _Rows, keys: dict[str, str], size: int) -> Floats:
    """The distances of an EDGE_WEIGHT_SECTION, whose numbers run on from line to line."""
    source.limit(size * size, MAX_FILE_CELLS, "cells")
    layout = keys.get("EDGE_WEIGHT_FORMAT", "FULL_MATRIX")
    if layout == "FULL_MATRIX":
        cells = tuple(np.indices((size, size)).reshape(2, -1))
    elif layout in _TRIANGLES:
        indices, offset = _TRIANGLES[layout]
        cells = indices(size, offset)
    else:
        raise source.error(f"EDGE_WEIGHT_FORMAT {quoted(layout)} is unknown; give FULL_MATRIX")
    words = [line.split() for _, line in rows]
    lines = np.repeat([number for number, _ in rows], [len(line) for line in words]).tolist()
    table = Table(
        source, ["distance"], [[cell for line in words for cell in line]], on_lines(lines)
    )
    if len(table) != len(cells[0]):
        raise source.error(
            f"{layout} for {size:,} nodes has {len(cells[0]):,} numbers, but {len(table):,} are "
            "listed; check that the file is whole"
        )
    values = parse_numbers(table, [0], {})
    refuse_non_numbers(table, values, [0], "correct it")
    table.refuse_rows(0, values[0] < 0, ", and a distance cannot be negative")
    distances = np.full((size, size), np.nan)
    distances[cells] = values[0]
    return distances


def _links_by_metric(nodes: Table, metric: str) -> Table:
    """The links by the Manhattan or the maximum metric."""
    from scipy.spatial.distance import cdist

    axes = range(1, 3 if nodes.source.flatten else len(nodes.columns))
    nodes.source.limit(len(nodes) ** 2, MAX_FILE_CELLS, "pairs of nodes for this metric")
    values = parse_numbers(nodes, axes, {})
    refuse_non_numbers(nodes, values, axes, "correct it")
    points = np.column_stack([values[axis] for axis in axes])
    distances = cdist(points, points, _SCIPY_METRICS[metric[:3]])
    return links_in_range(nodes.source, nodes.columns[0], distances, nodes.place)


def _coordinates(source: Source, rows: _Rows, keys: dict[str, str]) -> Table:
    dimension = keys.get("DIMENSION", "")
    source.limit(len(rows), MAX_NODES, "nodes")
    if is_whole(dimension) and int(dimension) != len(rows):
        raise source.error(
            f"DIMENSION is {dimension} but {len(rows):,} nodes are listed; check that the file "
            "is whole, or correct it"
        )
    metric = keys.get("EDGE_WEIGHT_TYPE", "")
    names = ["id", "lat", "lon"] if metric.startswith("GEO") else ["id", "x", "y"]
    if metric.endswith("3D") or keys.get("NODE_COORD_TYPE") == "THREED_COORDS":
        names.append("z")
    columns = _columns(source, rows, names)
    if metric == "GEO" and source.coordinates != "metres":
        columns[1:3] = [list(map(_decimal_degrees, column)) for column in columns[1:3]]
    return Table(source, names, columns, on_lines([number for number, _ in rows]))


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
    return Table(source, ["source", "target"], columns, on_lines([number for number, _ in rows]))


FORMAT = FileFormat("TSPLIB", "tsplib", read_tsplib, signature=_has_section)
