"""Finding the table among the rows of a file: its title, header, units and totals."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from math import fsum, isclose
from typing import NamedTuple

from wsnsim.io.content import Source, Table, quoted
from wsnsim.io.tables.column_names import (
    COORDINATES,
    DEGREE_UNITS,
    METRES_PER_UNIT,
    columns_for,
    has_roles,
    is_header,
    is_known,
    split_unit,
)
from wsnsim.io.tables.numbers import is_number, is_whole
from wsnsim.network.measurement_names import ratio_recipes

SAMPLE_ROWS = 200
"""The layout is judged on this many rows from the top."""
_MOST_WORDS = 10
_LINK_UNITS = {"", "-", "%", "db", "dbm", "id", "m", "s", "count", "packets", "frames"}
TOTALS = {"total", "totals", "grand total", "sum", "average", "mean"}


class Row(NamedTuple):
    """One line of a text table, or one row of a sheet, split into cells."""

    number: int
    cells: list[str]
    """Stripped, and without the empty ones at the end."""
    is_comment: bool = False
    written: int = 0
    """The number of cells, with the empty ones at the end."""


@dataclass(frozen=True)
class Layout:
    """Where a table's data begins, how many columns it has, and their names if it has a header."""

    names: list[str]
    first: int
    """The number of the first line or row of data."""
    width: int
    counts: Row | None = None
    """A row of whole numbers above the data, such as the number of nodes."""
    is_square: bool = False
    """Whether it is a matrix without row labels, in which a blank row is a node too."""


def trimmed(cells: Sequence[str]) -> list[str]:
    """The cells stripped, and without the empty ones at the end."""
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
    choices = source.columns.values()
    chosen = [name for name in choices if isinstance(name, str) and not is_whole(name)]
    chosen = [name for name in chosen if name.lower() != "none"]
    width = usual_width(rows)
    found = [index for index, row in enumerate(rows) if is_header(row.cells, chosen)]
    if not found and source.holds == "nodes" and rows and columns_for(rows[0].cells, "id"):
        return 0  # Beside a file of links, a table of nodes needs no positions.
    found = [index for index in found if not _is_link_of_letters(index, rows)]
    uncommented = [index for index in found if not rows[index].is_comment]
    least_width = width - 1 if is_spaced else width  # R leaves its first column unnamed.
    fitting = [index for index in uncommented if len(rows[index].cells) >= least_width]
    if is_spaced:
        fitting = [index for index in fitting if len(rows[index].cells) <= width] or fitting
    if uncommented:
        return (fitting or uncommented)[0]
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
    """The names in a header separated by spaces, where `Node ID` is one name."""
    if len(words) == width - 1:
        return ["", *words]  # R leaves the column of row names unnamed.
    if not 0 < width < len(words) <= _MOST_WORDS:
        return words
    groupings = (
        [" ".join(words[start:stop]) for start, stop in pairwise((0, *cuts, len(words)))]
        for cuts in combinations(range(1, len(words)), width - 1)
    )
    sound = (names for names in groupings if all(n in words or is_known(n) for n in names))
    return next(filter(is_header, sound), words)


def find_layout(source: Source, rows: Sequence[Row], unit: str, is_spaced: bool = False) -> Layout:
    """The layout of a table, from its first rows that are not blank. `unit` is `line` or `row`."""
    header = header_index(source, rows, is_spaced)
    data = [row for row in rows[0 if header is None else header + 1 :] if not row.is_comment]
    if not data:
        below = "" if header is None else " below its header"
        raise source.error(f"it has no rows of data{below}; check that it was saved whole")
    shape = _DataRows(data)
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
    if not is_spaced:
        # A column without a name, as for notes, shows as an empty cell at the end of the header.
        names = names + [""] * (rows[header].written - len(names))
    return Layout(names, data[0].number, len(names))


class _DataRows:
    """How many cells a row of data has, and which of them are numbers."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.width = usual_width(rows)
        full = [row.cells for row in rows if len(row.cells) == self.width]
        self.numeric = [
            column
            for column in range(self.width)
            if 2 * sum(is_number(cells[column]) for cells in full) >= len(full)
        ]

    def is_data(self, row: Row) -> bool:
        """True also for a row with one fault, which must be refused and not skipped."""
        numbers = sum(is_number(row.cells[at]) for at in self.numeric if at < len(row.cells))
        return numbers >= max(len(self.numeric) - 1, 1)


def _without_known_header(source: Source, rows: list[Row], shape: _DataRows, unit: str) -> Layout:
    """Skip titles and a line of counts. Words directly above the data are taken for its header."""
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
        title = quoted(" ".join(titles[-1].cells))
        source.warn(f"{title} was skipped as a title", f"{unit} {titles[-1].number}")
    return Layout(names, rows[0].number, len(names) or shape.width, counts)


def _is_counts(cells: list[str], width: int) -> bool:
    """`n` above any table, or `n m` above links that have a third column."""
    return all(map(is_whole, cells)) and (len(cells) == 1 or (len(cells), width) == (2, 3))


def _is_units(names: list[str], cells: list[str]) -> bool:
    """Whether the row under the header gives the units of the coordinates or measurements."""
    has_measurements = has_roles(names, "rssi") or any(ratio_recipes(dict(enumerate(names))))
    if has_measurements and all(cell.strip("()[]").lower() in _LINK_UNITS for cell in cells):
        return True
    axes = [at for role in COORDINATES for at in columns_for(names, role)[:1]]
    only_units = all(cell in ("", "-", *METRES_PER_UNIT, *DEGREE_UNITS) for cell in cells[1:])
    if axes and only_units and cells[0] in ("", "-"):
        return True
    if not axes or max(axes) >= len(cells) or any(map(is_number, cells)):
        return False
    units = [split_unit(f"({cells[at].strip('()[]')})")[1] for at in axes]
    is_bracketed = all(cell[0] in "([" for cell in cells if cell) and any(units)
    return is_bracketed or all(unit in METRES_PER_UNIT or unit in DEGREE_UNITS for unit in units)


def without_totals(table: Table) -> Table:
    """The table without a last row that is labelled as a total or a mean, and really is one."""
    last = [column[-1] for column in table.columns]
    if len(table) < 3 or not any(cell.casefold().rstrip(":") in TOTALS for cell in last):
        return table
    axes = [at for role in COORDINATES for at in columns_for(table.names, role)]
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
