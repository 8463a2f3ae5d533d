"""Finding a matrix whose blank cells make its rows look unequal in length."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

from wsnsim.io.content import Source, Table, on_lines
from wsnsim.io.tables.column_names import is_header
from wsnsim.io.tables.headers import SAMPLE_ROWS, Layout, Row
from wsnsim.io.tables.matrices import MATRIX_KINDS, may_be_matrix
from wsnsim.io.tables.numbers import blank_cells, is_number

_MOST_TITLES = 5


def sparse_layout(source: Source, rows: Sequence[Row], unit: str) -> Layout | None:
    """The layout of a matrix in which some cells are blank. None for any other table."""
    numbers = [row.number for row in rows]
    rows = [row for row in rows if not row.is_comment]
    is_ragged = len({len(row.cells) for row in rows}) > 1
    if not may_be_matrix(source) or not (is_ragged or any("" in row.cells for row in rows)):
        return None
    for top, row in enumerate(rows[:_MOST_TITLES]):
        if is_header(row.cells):
            return None
        start = 1 + max((number for number in numbers if number < row.number), default=0)
        if layout := _with_labelled_rows(rows[top:]) or _with_bare_rows(source, rows[top:], start):
            if top and not layout.names:
                source.warn("this was skipped as a title", f"{unit} {rows[top - 1].number}")
            return layout
        if any(map(is_number, row.cells)):
            return None
    return None


def _with_labelled_rows(rows: Sequence[Row]) -> Layout | None:
    """Most rows start with one of the labels that head the columns."""
    head, *body = rows
    corner, *labels = head.cells
    if is_number(corner) or len(labels) < 2 or not _are_distinct(labels) or len(body) < 2:
        return None
    starts = [row.cells[0] for row in body]
    if not _are_distinct(starts) or 2 * len(set(starts) & set(labels)) <= len(starts):
        return None
    if any(len(row.cells) > len(head.cells) for row in body) or not _hold_numbers(body, 1):
        return None
    if all(map(is_number, labels)):
        # Distances have the same first row and column too, so the whole table must decide.
        return Layout([], head.number, len(head.cells))
    return Layout(head.cells, body[0].number, len(head.cells))


def _with_bare_rows(source: Source, rows: Sequence[Row], start: int) -> Layout | None:
    """The rows fill a square with a constant diagonal. Labels may head its columns.

    `start` is the first line below any titles and comments.
    """
    head = rows[0].cells
    is_numbered = head in [[str(at + first) for at in range(len(head))] for first in (0, 1)]
    has_labels = _are_distinct(head) and (is_numbered or not any(map(is_number, head)))
    names = head if has_labels and len(head) > 2 else []
    body = rows[1:] if names else rows
    if len(body) < 2 or not _hold_numbers(body, 0):
        return None
    longest = max(max(row.written, len(row.cells)) for row in body)
    if body[0].written and not names:
        is_staircase = [row.written for row in body] == list(range(1, len(body) + 1))
        if not is_staircase and any(row.written != longest for row in body):
            return None
    # The row of a node that nobody hears is all blank, so the square may start above `body`.
    for first in (rows[0].number + 1,) if names else (start, body[0].number):
        height = body[-1].number - first + 1
        # A sheet does not say how many blank cells end a row.
        size = len(names) or (longest if body[0].written else max(longest, height))
        if size < 3 or max(height, longest) > size or 2 * len(body) <= min(size, SAMPLE_ROWS):
            continue
        diagonal = {"".join(row.cells[row.number - first :][:1]) for row in body}
        is_whole = len(body) >= min(size, SAMPLE_ROWS // 2)
        if diagonal == {""} or (is_whole and (len(diagonal) == 1 or source.format in MATRIX_KINDS)):
            return Layout(names, first, size, is_square=True)
    return None


def _are_distinct(labels: Sequence[str]) -> bool:
    return all(labels) and len(set(labels)) == len(labels)


def _hold_numbers(rows: Sequence[Row], start: int) -> bool:
    """Whether most cells that are filled in are numbers. The others get an error of their own."""
    cells = [cell for row in rows[:20] for cell in row.cells[start:] if cell]
    filled = list(compress(cells, ~blank_cells(cells)))
    return 2 * sum(map(is_number, filled)) >= len(filled)


def with_blank_rows(table: Table, numbers: Sequence[int], layout: Layout, unit: str) -> Table:
    """A square with its blank rows put back. `numbers` are the lines of the other rows."""
    lines = range(layout.first, layout.first + layout.width)
    if not layout.is_square or len(table) >= layout.width or numbers[-1] not in lines:
        return table
    by_line = (dict(zip(numbers, column, strict=True)) for column in table.columns)
    columns = [[cells.get(line, "") for line in lines] for cells in by_line]
    return replace(table, columns=columns, place=on_lines(lines, unit))
