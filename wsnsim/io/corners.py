"""Polygons from a table with one corner in each row, as a spreadsheet holds an outline."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from unicodedata import normalize

import numpy as np

from wsnsim.core.arrays import Floats
from wsnsim.core.errors import counted, listing
from wsnsim.io.assembly.nodes import parse_node_numbers
from wsnsim.io.content import Table
from wsnsim.io.tables.column_names import (
    DEGREE_UNITS,
    columns_for,
    names_positions,
    split_unit,
)
from wsnsim.io.tables.column_roles import Roles, named_column
from wsnsim.io.tables.numbers import is_number, is_whole, refuse_non_numbers
from wsnsim.io.tables.positions import read_positions

_SHAPE_NAME = re.compile(
    "(?:shape|polygon|obstacle|outline|region|wall|building|room)(?:id|name|no|nr|number)?"
)
_FEWEST_CORNERS = 3
_HEADER = "a header such as `x,y`, `lat,lon` or `shape,x,y`"


def read_corners(table: Table) -> tuple[list[tuple[Floats, str]], bool]:
    """Each polygon's corners with the place of its first row, and whether they are degrees.

    Degrees come as longitude and latitude. A polygon ends where its name changes, or where it
    returns to its first corner.
    """
    roles = _named_roles(table) if table.names else _guessed_roles(table)
    points = _points(table, roles)
    names = _shape_names(table, roles)
    if names is None:
        _question_gaps(table, points)
    polygons = []
    for _, named in groupby(range(len(table)), lambda row: names and names[row]):
        for rows in _closed_rings(list(named), points):
            if (count := len(np.unique(points[rows], axis=0))) < _FEWEST_CORNERS:
                raise table.error(
                    f"the shape that starts here has {counted(count, 'corner')}; give each shape "
                    "at least three, in rows that follow each other under one name, and a wall its "
                    "thickness",
                    rows[0],
                )
            polygons.append((points[rows], table.place(rows[0])))
    return polygons, "lat" in roles


def _named_roles(table: Table) -> Roles:
    if not names_positions(table.names):
        titles = listing([table.title(column) for column in range(len(table.columns))])
        raise table.source.error(f"found no coordinates among {titles}; give it {_HEADER}")
    x, y, lat, lon = (named_column(table, role) for role in ("x", "y", "lat", "lon"))
    if x is None or y is None:
        assert lat is not None and lon is not None
        return {"lon": lon, "lat": lat}
    in_degrees = split_unit(table.names[x])[1] in DEGREE_UNITS
    return {"lon": x, "lat": y} if in_degrees else {"x": x, "y": y}


def _guessed_roles(table: Table) -> Roles:
    """Without a header, a row is `x y`, which may follow a name or a running number."""
    filled = [column for column, cells in enumerate(table.columns) if any(cells)]
    numeric = [at for at in filled if 2 * sum(map(is_number, table.columns[at])) > len(table)]
    # A third number that never changes could be a height, so the first would then be x.
    may_be_numbered = len(numeric) == 3 and len(set(table.columns[numeric[2]])) > 1
    if may_be_numbered and _is_numbering(table.columns[numeric[0]]):
        numeric = numeric[1:]
    if len(numeric) != 2:
        raise table.source.error(
            "it holds no shape; expected GeoJSON, WKT, or a table with a corner in each row and "
            f"{_HEADER}"
        )
    return {"x": numeric[0], "y": numeric[1]}


def _is_numbering(cells: Sequence[str]) -> bool:
    """Whether the cells count the corners, or the shapes, from 0 or 1."""
    if not all(map(is_whole, cells)):
        return False
    numbers = list(map(int, cells))
    return numbers[0] <= 1 and all(0 <= after - before <= 1 for before, after in pairwise(numbers))


def _points(table: Table, roles: Roles) -> Floats:
    columns = list(roles.values())
    values = parse_node_numbers(table, roles)
    refuse_non_numbers(table, values, columns, "write the corner's coordinate there")
    if "x" in roles:
        return read_positions(table, roles, values, is_in_metres=True).metres
    lon, lat = (values[column] for column in columns)
    if split_unit(table.names[roles["lat"]])[1].startswith("rad"):
        lon, lat = np.degrees(lon), np.degrees(lat)
    return np.column_stack([lon, lat])


def _shape_names(table: Table, roles: Roles) -> list[str] | None:
    """The name of each row's shape, if a column gives it. An empty cell continues a shape.

    That is a column with a name like `shape`. Failing that, it is the first column that divides
    the rows into runs that are long enough to be polygons.
    """
    others = [at for at in range(len(table.columns)) if at not in roles.values()]
    filled = {at: _filled_down(table.columns[at]) for at in others}
    for at in others if table.names else ():
        if _SHAPE_NAME.fullmatch(split_unit(table.names[at])[0]):
            return filled[at]
    for at in others:
        runs = [len(list(run)) for _, run in groupby(filled[at])]
        if table.columns[at][0] and len(runs) > 1 and min(runs) >= _FEWEST_CORNERS:
            if not (table.names and columns_for([table.names[at]], "id")):
                table.source.warn(
                    f"{table.title(at)} was taken to divide it into {len(runs):,} shapes; name "
                    "that column `shape` to confirm it, or else remove it"
                )
            return filled[at]
    return None


def _filled_down(cells: Sequence[str]) -> list[str]:
    """Each cell in its plainest form, or the one above where it is empty."""
    filled = [""]
    for cell in cells:
        filled.append(normalize("NFKC", cell).casefold().rstrip(".") or filled[-1])
    return filled[1:]


def _closed_rings(rows: list[int], points: Floats) -> Iterator[list[int]]:
    """Split the rows after each one that returns to the first corner of its polygon."""
    ring: list[int] = []
    for row in rows:
        is_back = bool(ring) and np.array_equal(points[row], points[ring[0]])
        ring.append(row)
        if is_back and len(ring) > _FEWEST_CORNERS:
            yield ring
            ring = []
    if ring:
        yield ring


def _question_gaps(table: Table, points: Floats) -> None:
    """An empty line may be meant to end a shape, or may just be there."""
    lines = [int(table.place(row).split()[-1]) for row in range(len(table))]
    starts = [0, *(row for row in range(1, len(lines)) if lines[row] > lines[row - 1] + 1)]
    parts = np.split(points, starts[1:])
    is_open = any(not np.array_equal(part[0], part[-1]) for part in parts[:-1])
    if is_open and min(map(len, parts)) >= _FEWEST_CORNERS:
        table.source.warn(
            "an empty line does not start a new shape; for several, name each in a column `shape`",
            table.place(starts[1]),
        )
