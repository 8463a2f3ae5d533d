"""Finding the table among the rows of a file: its title, header, units and totals."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from math import fsum, isclose
from typing import NamedTuple

from wsnsim.io.content import Source, Table, quoted
from wsnsim.io.tables.column_names import (
    DEGREES,
    METRES_IN,
    candidates,
    is_header,
    is_known,
    split_unit,
)
from wsnsim.io.tables.numbers import is_number, is_whole

SAMPLE_ROWS = 200
"""The layout is judged on this many rows from the top."""
_MOST_WORDS = 10
_TOTALS = {"total", "totals", "grand total", "sum", "average", "mean"}


class Row(NamedTuple):
    number: int
    cells: list[str]
    """Stripped, and without the empty ones at the end."""
    is_comment: bool = False
    written: int = 0
    """The number of cells, with the empty ones at the end."""


@dataclass(frozen=True)
class Layout:
    names: list[str]
    first: int
    """The number of the first line or row of data."""
    width: int
    counts: Row | None = None
    """A row of whole numbers above the data, such as the number of nodes."""


def trimmed(cells: Sequence[str]) -> list[str]:
    row = [cell.strip() for cell in cells]
    while row and not row[-1]:
        row.pop()
    return row


def usual_width(rows: Sequence[Row]) -> int:
    """The commonest number of cells; of equally common ones, that of the latest row."""
    widths = Counter(len(row.cells) for row in reversed(rows) if not row.is_comment)
    return widths.most_common(1)[0][0] if widths else 0


def header_index(source: Source, rows: Sequence[Row], is_spaced: bool = False) -> int | None:
    """The row that names the columns. A comment may, if it stands above the data and fits it."""
    choices = (source.options.columns or {}).values()
    chosen = [name for name in choices if isinstance(name, str) and not is_whole(name)]
    chosen = [name for name in chosen if name.lower() != "none"]
    width = usual_width(rows)
    found = [index for index, row in enumerate(rows) if is_header(row.cells, chosen)]
    found = [index for index in found if not _is_link_of_letters(index, rows)]
    proper = [index for index in found if not rows[index].is_comment]
    fitting = [index for index in proper if len(rows[index].cells) >= width - is_spaced]
    if is_spaced:
        fitting = [index for index in fitting if len(rows[index].cells) <= width] or fitting
    if proper:
        return (fitting or proper)[0]
    top = next((index for index, row in enumerate(rows) if not row.is_comment), 0)
    above = [index for index in found if index < top and len(rows[index].cells) == width]
    return above[-1] if above and any(map(is_number, rows[top].cells)) else None


def _is_link_of_letters(index: int, rows: Sequence[Row]) -> bool:
    """Whether `x y` or `u v` is a link between two nodes with such names, and no header."""
    cells = rows[index].cells
    others = [row.cells[:2] for row in rows if row is not rows[index] and not row.is_comment]
    if max(map(len, cells[:2])) > 1 or any(is_number(end) for ends in others for end in ends):
        return False
    is_named_again = any(end in cells[:2] for ends in others for end in ends)
    follows_links = any(len(row.cells) == len(cells) for row in rows[:index])
    return is_named_again or follows_links or any(map(is_number, cells))


def spaced_names(words: list[str], width: int) -> list[str]:
    """The names in a header parted by spaces, where `Node ID` is one name."""
    if len(words) == width - 1:
        return ["", *words]  # R leaves the column of row names unnamed
    if not 0 < width < len(words) <= _MOST_WORDS:
        return words
    ways = (
        [" ".join(words[start:stop]) for start, stop in pairwise((0, *cuts, len(words)))]
        for cuts in combinations(range(1, len(words)), width - 1)
    )
    sound = [way for way in ways if all(name in words or is_known(name) for name in way)]
    return next((way for way in sound if is_header(way)), words)


def find_layout(source: Source, rows: Sequence[Row], unit: str, is_spaced: bool = False) -> Layout:
    """`rows` are the first that are not blank, and `unit` is `line` or `row`."""
    header = header_index(source, rows, is_spaced)
    data = [row for row in rows[0 if header is None else header + 1 :] if not row.is_comment]
    if not data:
        below = " below its header" * (header is not None)
        raise source.error(f"it has no rows of data{below}; check that it was saved whole")
    shape = _Shape(data)
    if header is None:
        return _without_known_header(source, data, shape, unit)
    for row in rows[:header]:
        if not row.is_comment and len(row.cells) == shape.width and shape.is_data(row):
            raise source.error(
                f"this looks like data, but the header is on {unit} {rows[header].number}; "
                "move the header to the top",
                f"{unit} {row.number}",
            )
    names = rows[header].cells
    if rows[header].is_comment and not all(map(is_known, filter(None, names))):
        source.warn("this comment was taken for the header", f"{unit} {rows[header].number}")
    if is_spaced:
        names = spaced_names(names, shape.width)
    if len(data) > 1 and _is_units(names, data[0].cells):
        units = [cell.strip("()[]-") for cell in data.pop(0).cells] + [""] * len(names)
        names = [f"{n} ({u})" if u else n for n, u in zip(names, units, strict=False)]
    # A column without a name, as for notes, shows as an empty cell at the end of the header.
    names = names + [""] * (rows[header].written - len(names)) * (not is_spaced)
    return Layout(names, data[0].number, len(names))


class _Shape:
    """How many cells a row of data has, and which of them are numbers."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.width = usual_width(rows)
        full = [row.cells for row in rows if len(row.cells) == self.width]
        self.numeric = [
            column
            for column in range(self.width)
            if 2 * sum(is_number(cells[column]) for cells in full) >= len(full)
        ]

    def numbers_in(self, row: Row) -> int:
        return sum(is_number(row.cells[at]) for at in self.numeric if at < len(row.cells))

    def is_data(self, row: Row) -> bool:
        """True also for a row with one fault, which must be refused and not skipped."""
        return self.numbers_in(row) >= max(len(self.numeric) - 1, 1)


def _without_known_header(source: Source, rows: list[Row], shape: _Shape, unit: str) -> Layout:
    names: list[str] = []
    counts = None
    titles = []
    while len(rows) > 1:
        row, cells = rows[0], rows[0].cells
        if counts is None and len(cells) != shape.width and _is_counts(cells, shape.width):
            counts = row
        elif not shape.numeric:
            if len(cells) == shape.width:
                break
            titles.append(row)
        elif shape.is_data(row) or is_number(cells[0]):
            break
        elif (
            len(cells) >= shape.width
            and not any(map(is_number, cells))
            and (rows[1].number == row.number + 1 and shape.is_data(rows[1]))
        ):
            names = cells
        else:
            titles.append(row)
        rows = rows[1:]
    if titles and not names:
        source.warn(
            f"{quoted(' '.join(titles[-1].cells))} was skipped as a title",
            f"{unit} {titles[-1].number}",
        )
    width = len(names) or shape.width
    return Layout(names, rows[0].number, width, counts)


def _is_counts(cells: list[str], width: int) -> bool:
    """`n` above any table, or `n m` above links that have a third column."""
    return all(map(is_whole, cells)) and (len(cells) == 1 or (len(cells), width) == (2, 3))


def _is_units(names: list[str], cells: list[str]) -> bool:
    """Whether the row under the header gives the units of the coordinates."""
    axes = [at for role in ("x", "y", "lat", "lon") for at in candidates(names, role)[:1]]
    if (
        axes
        and all(cell in ("", "-", *METRES_IN, *DEGREES) for cell in cells[1:])
        and cells[0] in "-"
    ):
        return True
    if not axes or max(axes) >= len(cells) or any(map(is_number, cells)):
        return False
    units = [split_unit(f"({cells[at].strip('()[]')})")[1] for at in axes]
    is_bracketed = all(cell[0] in "([" for cell in cells if cell) and any(units)
    return is_bracketed or all(unit in METRES_IN or unit in DEGREES for unit in units)


def without_totals(table: Table) -> Table:
    """Drops a last row that is labelled as a total and holds one."""
    last = [column[-1] for column in table.columns]
    if len(table) < 3 or not any(cell.casefold().rstrip(":") in _TOTALS for cell in last):
        return table
    axes = [at for role in ("x", "y", "lat", "lon") for at in candidates(table.names, role)]
    for column in axes or range(len(last)):
        try:
            *values, total = (float(cell.replace(",", ".")) for cell in table.columns[column])
            added = fsum(values)
        except (ValueError, OverflowError):
            continue
        if any(isclose(total, added / count, rel_tol=1e-3) for count in (1, len(values))):
            table.source.warn("this row was skipped as a total", table.place(len(table) - 1))
            return table.rows(0, -1)
    return table
