"""The user's own table of nodes, kept so that it can be handed back with further columns."""

import csv
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from wsnsim.core.arrays import Floats
from wsnsim.core.escaping import printable, spreadsheet_safe
from wsnsim.core.log import muted
from wsnsim.io.assembly.links import nodes_of_links
from wsnsim.io.assembly.nodes import NUMERIC_ROLES, parse_node_numbers, written_ids
from wsnsim.io.assembly.selection import selected
from wsnsim.io.content import Content, Source
from wsnsim.io.tables.column_names import METRES_PER_UNIT, split_unit
from wsnsim.io.tables.column_roles import Roles, find_roles
from wsnsim.io.tables.positions import with_degrees_settled
from wsnsim.io.writing import replacing
from wsnsim.network.network import Network
from wsnsim.network.projection import unproject

_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9]\d*)(?:\.\d+)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d)?")
_SPREADSHEET_DIGITS = 15
# A link that is just in range must still be one after its ends were written down.
_DIGITS_OF_ADDED = 15
_PREFIX = "plan_"


@dataclass(frozen=True)
class NodeTable:
    """The columns of a file in its own order, with one text for each node of its network."""

    names: list[str]
    columns: list[list[str]]
    roles: Roles
    """The columns that gave the ids, the coordinates and the weights."""
    scale: float = 1.0
    """The distance that one unit of the coordinates stands for, by the format's own metric."""
    is_workbook: bool = False

    def __len__(self) -> int:
        return len(self.columns[0])

    def with_rows_for(self, network: Network) -> "NodeTable":
        """With a row for each further node of `network`, in the table's own units."""
        added = slice(len(self), None)
        cells = {self.roles["id"]: [str(node) for node in network.ids[added]]}
        if not (count := len(network) - len(self)):
            return self
        for role, values in self._numbers_of(network, added).items():
            if role in self.roles:
                cells[self.roles[role]] = [f"{value:.{_DIGITS_OF_ADDED}g}" for value in values]
        for role in self.roles.keys() & {"radio_range", "z"}:
            # Where the network has no value of its own for these, all rows have the same.
            cells.setdefault(self.roles[role], self.columns[self.roles[role]][:1] * count)
        columns = [own + cells.get(at, [""] * count) for at, own in enumerate(self.columns)]
        return replace(self, columns=columns)

    def with_columns(self, further: Mapping[str, Sequence[object]]) -> "NodeTable":
        """With further columns. Where the user has one of that name, the new one gets a prefix.

        A table that has all of these names was written by wsnsim, and they are brought up to date.
        """
        names, columns = list(self.names), list(self.columns)
        is_own_output = further.keys() <= set(names)
        for name, values in further.items():
            taken = None
            while name.casefold() in map(str.casefold, names):
                taken, name = name, _PREFIX + name
            cells = ["" if value is None else str(value) for value in values]
            if taken in names and (is_own_output or names.index(taken) == self.roles.get(taken)):
                columns[names.index(taken)] = cells
            else:
                names.append(name)
                columns.append(cells)
        return replace(self, names=names, columns=columns)

    def write_csv(self, path: Path) -> None:
        """Text that a spreadsheet would take for a formula gets an apostrophe in front."""
        with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
            plain = csv.writer(stream, lineterminator="\n")
            quoted = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_ALL)
            for row in self._rows():
                cells = [cell if is_number else spreadsheet_safe(cell) for cell, is_number in row]
                # Unquoted, a row that starts like a comment would not be read back.
                writer = quoted if cells[0].startswith(("#", "%", "/")) else plain
                writer.writerow(cells)

    def write_workbook(self, path: Path) -> None:
        """Numbers and dates are typed as such. All else is text, and never a formula."""
        import openpyxl
        from openpyxl.cell import WriteOnlyCell

        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet("nodes")
        sheet.freeze_panes = "A2"
        for row in self._rows():
            cells = [WriteOnlyCell(sheet, _typed(*cell)) for cell in row]
            for cell in cells:
                if isinstance(cell.value, str):
                    cell.data_type = "s"
            sheet.append(cells)
        with replacing(path) as draft:
            book.save(draft)

    def _rows(self) -> Iterator[list[tuple[str, bool]]]:
        """The header and then each row. A cell comes with whether it was read as a number."""
        numeric = {self.roles[role] for role in NUMERIC_ROLES if role in self.roles}
        yield [(name, False) for name in self.names]
        for row in zip(*self.columns, strict=True):
            yield [(cell, at in numeric and _is_float(cell)) for at, cell in enumerate(row)]

    def _numbers_of(self, network: Network, nodes: slice) -> dict[str, Floats]:
        assert network.positions is not None
        metres, crs = network.positions[nodes] / self.scale, network.internal.crs
        numbers = dict(zip("xyz", metres.T, strict=False))
        for axis in numbers.keys() & self.roles:
            numbers[axis] = numbers[axis] / METRES_PER_UNIT.get(self._unit(axis), 1.0)
        if crs:
            lon_lat = unproject(metres[:, :2], crs)
            if self._unit("lat").startswith("rad"):
                lon_lat = np.radians(lon_lat)
            numbers |= zip(("lon", "lat"), lon_lat.T, strict=True)
        return numbers | {"weight": network.weights[nodes]}

    def _unit(self, role: str) -> str:
        return split_unit(self.names[self.roles[role]])[1]


def node_table(source: Source, content: Content, network: Network) -> NodeTable:
    """The rows of `content` that became the nodes of `network`.

    A table with no header or no ids gains them. Numbers such as `1.234,5` become plain ones.
    """
    with muted():  # Assembling the network has given every warning.
        content = selected(source, content)
        table = content.nodes or nodes_of_links(source, content)
        roles = with_degrees_settled(table, find_roles(table, needs_positions=False))
        values = parse_node_numbers(table, roles)
    row_of = {name: row for row, name in enumerate(written_ids(table, roles))}
    rows = [row_of[str(node)] for node in network.ids]
    is_workbook = content.kind.startswith("sheet `")
    role_at = {column: role for role, column in roles.items()}
    names, columns, kept_roles = [], [], {}
    if "id" not in roles:
        taken = "id" in map(str.casefold, table.names)
        names, columns = ["node" if taken else "id"], [list(map(str, network.ids))]
        kept_roles["id"] = 0
    for at, column in enumerate(table.columns):
        cells = list(column)
        if at in values:
            cells = list(map(_plainly, cells, values[at].tolist()))
        elif is_workbook and at not in role_at:
            cells = [c.removesuffix(" 00:00:00") if _DATE.fullmatch(c) else c for c in cells]
        if at in role_at:
            kept_roles[role_at[at]] = len(names)
        if (name := table.names[at] if table.names else "") or any(cells):
            names.append(name or role_at.get(at, f"column {at + 1}"))
            columns.append([cells[row] for row in rows])
    return NodeTable(names, columns, kept_roles, content.scale, is_workbook)


def _is_float(cell: str) -> bool:
    try:
        return math.isfinite(float(cell))
    except ValueError:
        return False


def _plainly(cell: str, value: float) -> str:
    is_plain = _is_float(cell) and float(cell) == value
    return cell if is_plain or not math.isfinite(value) else repr(value)


def _typed(cell: str, is_number: bool) -> Any:
    """A cell's value for a workbook. A serial number with too many digits stays text."""
    is_short = sum(map(str.isdigit, cell)) <= _SPREADSHEET_DIGITS
    if is_number or (is_short and _PLAIN_NUMBER.fullmatch(cell) and f"{float(cell):.15g}" == cell):
        return float(cell)
    if date := _DATE.fullmatch(cell):
        try:
            moment = datetime.fromisoformat(cell)
        except ValueError:
            return cell
        return moment if date[1] else moment.date()
    return printable(cell, keep_lines=True) or None
