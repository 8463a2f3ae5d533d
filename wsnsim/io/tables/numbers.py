"""Numbers as people write them: decimal commas, grouped thousands, degrees and minutes."""

import re
from collections.abc import Mapping, Sequence
from unicodedata import category, normalize

import numpy as np

from wsnsim.core.arrays import Floats, Mask
from wsnsim.io.content import Table, quoted
from wsnsim.io.tables.packed_columns import joined

_SPACED = r"\d{1,3}(?:[ '\u2019]\d{3})+"
_WITH_POINT = re.compile(
    rf"[-+]?(?:(?:\d+|{_SPACED}|[1-9]\d{{0,2}}(?:,\d{{3}})+)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
)
_WITH_COMMA = re.compile(
    rf"[-+]?(?:(?:\d+|{_SPACED}|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d+)?|,\d+)(?:[eE][-+]?\d+)?"
)
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-+NSEW]?) ?{_PART}(?:[°od: ] ?(?:{_PART}(?:['\u2019\u2032m: ] ?"
    rf"(?:{_PART}(?:[\"\u201d]|''|\u2032\u2032)?)?)?)?)? ?([NSEW]?)"
)
_WHOLE = re.compile(r"[0-9]{1,18}")
_LONGEST_NUMBER = 400
_BLANKS = {"", "-", "--", "\u2013", "\u2014", "?", "na", "n/a", "#n/a", "nan", "null", "none"}


def is_whole(cell: str) -> bool:
    """Whether the cell is a count or an index."""
    return bool(_WHOLE.fullmatch(cell))


def is_number(cell: str) -> bool:
    """Whether the cell is a number, with either decimal mark."""
    cell = _tidied(cell)
    return bool(_WITH_POINT.fullmatch(cell) or _WITH_COMMA.fullmatch(cell))


def _tidied(cell: str) -> str:
    """The cell with plain digits and minus signs, and without a comment at its end."""
    if len(cell) > _LONGEST_NUMBER:
        return "?"
    if not cell.isascii():
        # Full-width digits become plain ones. Superscripts must not, or 10² would read as 102.
        folded = (c if category(c) == "No" else normalize("NFKC", c) for c in cell)
        cell = "".join(folded).replace("\u2212", "-").replace("\u2013", "-")
    return cell.partition(" #")[0].strip()


def blank_cells(cells: Sequence[str]) -> Mask:
    """Which cells are empty, or hold one of the usual marks for a missing value."""
    return np.array([cell.lower() in _BLANKS for cell in cells], np.bool_)


def parse_numbers(
    table: Table, columns: Sequence[int], angles: Mapping[int, str]
) -> dict[int, Floats]:
    """The numbers in each column, with NaN for any other text.

    `angles` gives the compass letters of the columns in degrees, as `NS`. The decimal mark is
    settled for all the columns together.
    """
    try:
        return {column: _plain(table.columns[column]) for column in columns}
    except ValueError:
        if values := _with_plain_commas(table, columns):
            return values
    cells = {column: list(map(_tidied, table.columns[column])) for column in columns}
    lengths = {column: cells[column] for column in columns if column not in angles}
    values = {at: np.array([_angle(cell, angles[at]) for cell in cells[at]]) for at in angles}
    has_comma = _has_decimal_comma(table, lengths)
    return values | {column: _with_separators(cells[column], has_comma) for column in lengths}


def not_finite(table: Table, values: Mapping[int, Floats], columns: Sequence[int]) -> Mask:
    """The rows in which one of these columns has no finite number."""
    is_faulty = np.zeros(len(table), np.bool_)
    for column in columns:
        is_faulty |= ~np.isfinite(values[column])
    return is_faulty


def refuse_non_numbers(
    table: Table, values: Mapping[int, Floats], columns: Sequence[int], fix: str
) -> None:
    """Raise an error for the first row in which one of these columns has no finite number."""
    if len(rows := np.flatnonzero(not_finite(table, values, columns))):
        row = int(rows[0])
        column = next(column for column in columns if not np.isfinite(values[column][row]))
        cell = table.columns[column][row]
        found = f"is {quoted(cell)}, which is not a finite number" if cell else "is missing"
        others = f" ({len(rows):,} rows have such a fault)" if len(rows) > 1 else ""
        raise table.error(f"{table.title(column)} {found}; {fix}{others}", row)


def _plain(cells: Sequence[str]) -> Floats:
    if "_" in joined(cells):
        raise ValueError("only Python takes 1_0 for a number")
    return np.fromiter(map(float, cells), np.float64, len(cells))


def _with_plain_commas(table: Table, columns: Sequence[int]) -> dict[int, Floats]:
    """A quick way for a file with semicolons and no points; nothing if it does not apply."""
    texts = {column: joined(table.columns[column]) for column in columns}
    if not table.prefers_decimal_comma or any("." in text for text in texts.values()):
        return {}
    try:
        return {at: _plain(text.replace(",", ".").split("\0")) for at, text in texts.items()}
    except ValueError:
        return {}


def _has_decimal_comma(table: Table, cells: Mapping[int, list[str]]) -> bool:
    """Whether a comma is the decimal mark. `1,234` and `1.234` could be read either way."""
    texts = ["".join(column) for column in cells.values()]
    if not any("," in text for text in texts):
        return False
    has_points = any("." in text for text in texts)
    # The first row and cell of each kind: plainly a point, plainly a comma, ambiguous or grouped.
    first: dict[str, tuple[int, str]] = {}
    for column in cells.values():
        for row, cell in enumerate(column):
            if "," not in cell and "." not in cell:
                continue
            point, comma = _WITH_POINT.fullmatch(cell), _WITH_COMMA.fullmatch(cell)
            if point and comma:
                first.setdefault("1,234" if "," in cell else "1.234", (row, cell))
            elif point or comma:
                first.setdefault("point" if point else "comma", (row, cell))
                if "," in cell and "." in cell:
                    first.setdefault("grouped", (row, cell))
                elif comma and not has_points:
                    return True
    # A file shows that it groups thousands only by a number with both marks.
    grouped = "grouped" in first
    commas = first.get("comma") or (None if grouped else first.get("1,234"))
    points = first.get("point") or (None if grouped else first.get("1.234"))
    if commas and points:
        raise table.error(
            f"{quoted(commas[1])} has a comma, but {quoted(points[1])} on "
            f"{table.place(points[0])} has a point; use one decimal mark and no thousands marks",
            commas[0],
        )
    if commas and "comma" not in first and not table.prefers_decimal_comma:
        raise table.error(
            f"the comma in {quoted(commas[1])} could mark decimals or thousands; write "
            "decimals with a point and no thousands marks",
            commas[0],
        )
    return bool(commas)


def _with_separators(cells: list[str], has_comma: bool) -> Floats:
    """Numbers that may have thousands separators; NaN where a cell is not a number."""
    matches = (_WITH_COMMA if has_comma else _WITH_POINT).fullmatch
    decimal, thousands = (",", ".") if has_comma else (".", ",")
    marks = str.maketrans(decimal, ".", f"{thousands} '\u2019")
    return np.array([float(cell.translate(marks)) if matches(cell) else np.nan for cell in cells])


def _angle(cell: str, letters: str) -> float:
    """Degrees from `-87.6`, `87,6 W` or `87°36'0"W`; NaN from anything else."""
    if re.fullmatch(r"[-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?", cell):
        return float(cell.replace(",", "."))
    found = _ANGLE.fullmatch(cell)
    if not found or found[1] + found[5] not in ("", "+", "-", *letters):
        return np.nan
    parts = [float(part.replace(",", ".")) for part in found.groups()[1:4] if part]
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return np.nan
    degrees: float = sum(part / 60**power for power, part in enumerate(parts))
    return -degrees if found[1] + found[5] in ("-", letters[1]) else degrees
