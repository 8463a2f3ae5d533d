"""CSV and other text tables, separated by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from wsnsim.core.errors import counted
from wsnsim.core.escaping import from_spreadsheet, spreadsheet_safe
from wsnsim.core.limits import (
    MAX_COLUMNS,
    MAX_FILE_CELLS,
    MAX_FILE_LINES,
    MAX_LINE_LENGTH,
    MAX_NODES,
)
from wsnsim.io.content import Content, Source, Table, on_lines
from wsnsim.io.file_format import Export, FileFormat
from wsnsim.io.tables.edge_lists import may_list_links, table_content
from wsnsim.io.tables.headers import (
    SAMPLE_ROWS,
    Layout,
    Row,
    find_layout,
    header_index,
    spaced_names,
    trimmed,
    usual_width,
)
from wsnsim.io.tables.matrices import MATRIX_KINDS
from wsnsim.io.tables.numbers import is_number
from wsnsim.io.tables.packed_columns import COMMENT_MARKS, SPACE, packed_columns
from wsnsim.io.tables.sparse_matrices import sparse_layout, with_blank_rows

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", SPACE: "spaces"}
_DECLARED_SEPARATOR = re.compile(r'"?sep=([\t;|,])"?[^\w\n]*\n', re.IGNORECASE)
_PYTHON_TUPLE = re.compile(r"(?m)^\(([^()\n,]++,[^()\n]++)\),?[ \t]*+$")
_RULED_LINE = re.compile(r"[-=+|:\s]*[-=]{3}[-=+|:\s]*+")
# The groups are a quoted cell, a unit in brackets, the rest of the line to drop, and a plain cell.
_WORD = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|([(\[]\S*[)\]](?!\S))|([#{].*)|([^ \t]+)')
# A cell that looks like this was split at the wrong separator.
_SEVERAL_CELLS = re.compile(r"[-\d.]+[ \t]+[-\d.]+(?: .*)?|.*\d[,;]")
# Unquoted, these would split a cell or start a comment, a ruled line or another format.
_NEEDS_QUOTES = re.compile(r'[\s",;|]|^[#%/`$]|---|===')


def read_delimited(source: Source, text: str) -> Content:
    """The nodes, the links or the matrix in a text table."""
    return table_content("table", *delimited_table(source, text))


def delimited_table(source: Source, text: str) -> tuple[Table, Layout]:
    """Find the separator and the header from the first rows, and then read all the rest."""
    _refuse_long_lines(source, text)
    source.limit(text.count("\n"), MAX_FILE_LINES, "lines")
    if _PYTHON_TUPLE.match(text):
        text = _PYTHON_TUPLE.sub(r"\1", text)
    separators = list(_SEPARATORS)
    if declared := _DECLARED_SEPARATOR.match(text):
        separators, text = [declared[1]], text[declared.end() - 1 :]
    samples = {separator: _sample(source, text, separator) for separator in separators}
    separator, layout = _separator_and_layout(source, samples)
    body = text[sum(map(len, islice(_lines(text), layout.first - 1))) :].rstrip("\n")
    count = body.count("\n") + 1
    if count > MAX_NODES and not may_list_links(source, layout):
        source.limit(count, MAX_NODES, "nodes")
    source.limit(count * layout.width, MAX_FILE_CELLS, "cells")
    numbers: Sequence[int] = range(layout.first, layout.first + count)
    columns = packed_columns(body, separator, layout.width)
    if columns is None:
        rows = _rows(source, body, separator, layout.first)
        columns, numbers = _to_columns(source, rows, layout, separator)
    if "#" in text and (hidden := _commented_row(text, separator, layout.width)):
        source.warn(
            "this row was skipped as a comment; if it is data, put its id in quotes", hidden
        )
    if "'" in body:
        columns = [list(map(from_spreadsheet, column)) for column in columns]
    table = Table(source, layout.names, columns, on_lines(numbers), separator == ";")
    return with_blank_rows(table, numbers, layout, "line"), layout


def _separator_and_layout(source: Source, samples: dict[str, list[Row]]) -> tuple[str, Layout]:
    for separator, rows in samples.items():
        # Spaces cannot mark a blank cell.
        if separator != SPACE and (layout := sparse_layout(source, rows, "line")):
            return separator, layout
    separator = max(samples, key=lambda one: _separator_score(source, one, samples))
    return separator, find_layout(source, samples[separator], "line", separator == SPACE)


def _refuse_long_lines(source: Source, text: str) -> None:
    start = 0
    while len(text) - start > MAX_LINE_LENGTH:
        start = text.rfind("\n", start, start + MAX_LINE_LENGTH + 1) + 1
        if not start:
            source.limit(len(text), MAX_LINE_LENGTH, "characters in a line")


def _commented_row(text: str, separator: str, width: int) -> int | None:
    """The first line such as `#7,3,4`, which could be a node named #7."""
    for found in re.finditer(r"(?m)^#\S.*", text):
        cells = found[0].split(None if separator == SPACE else separator)
        if len(cells) == width and sum(map(is_number, cells)) >= min(2, width - 1):
            return text.count("\n", 0, found.start()) + 1
    return None


def _lines(text: str) -> Iterator[str]:
    return (found[0] for found in re.finditer(r".*\n|.+", text))


def _sample(source: Source, text: str, separator: str) -> list[Row]:
    """The first rows. Of a long run of comments only the end is kept."""
    rows: list[Row] = []
    comments = 0
    for row in _rows(source, text, separator, 1, strict=False):
        comments = comments + 1 if row.is_comment else 0
        if comments > 10:
            del rows[-10]
        rows.append(row)
        if len(rows) == SAMPLE_ROWS:
            break
    return rows


def _separator_score(
    source: Source, separator: str, samples: dict[str, list[Row]]
) -> tuple[bool, ...]:
    """How well a separator explains the sample. A tie goes to the first in `_SEPARATORS`."""
    rows = [row for row in samples[separator] if not row.is_comment]
    header = header_index(source, samples[separator], separator == SPACE)
    width = usual_width(rows)
    names = [] if header is None else samples[separator][header].cells
    full = [row.cells for row in rows if len(row.cells) == width]
    is_half_split = 2 * sum(any(map(_SEVERAL_CELLS.fullmatch, cells)) for cells in full) > len(full)
    has_numbers = 2 * sum(sum(map(is_number, cells)) > 1 for cells in full) >= len(full)
    is_even = len(full) == len(rows)
    if separator == "\t" and not is_even and SPACE in samples:
        # Tabs mixed with spaces, or doubled to line the columns up, are just white space.
        spaced = [len(row.cells) for row in samples[SPACE] if not row.is_comment]
        if len(set(spaced)) == 1:
            return (False,)
    header_fits = bool(names) and (separator != SPACE or len(spaced_names(names, width)) == width)
    splits = width > 1
    # In a list of links, the names in the first column come again in the second.
    has_shared_ends = splits and not {c[0] for c in full}.isdisjoint(c[1] for c in full)
    # Tuples compare from the left, so the strongest evidence comes first.
    return (
        splits and header_fits,
        splits and has_numbers and not is_half_split,
        bool(names),
        splits,
        is_even and has_shared_ends and not has_numbers,
    )


def _rows(
    source: Source, text: str, separator: str, first: int, strict: bool = True
) -> Iterator[Row]:
    """Each row that is not blank. A quoted cell may run over several lines."""
    lines = enumerate(_lines(text), first)
    for number, line in lines:
        stripped = line.strip()
        if not stripped or (stripped[0] in "-=+|" and _RULED_LINE.fullmatch(stripped[:200])):
            continue
        if is_comment := stripped.startswith(COMMENT_MARKS):
            line = stripped.lstrip("#%/")
        if separator == SPACE:
            cells = _words(line.strip())
        elif '"' not in line or is_comment:
            cells = line.split(separator)
        else:
            try:
                cells = _quoted_cells(line, (more for _, more in lines), separator)
            except csv.Error:
                if strict:
                    raise source.error(
                        'a quote (") opened here is not closed at the end of its cell; close it, '
                        "and double any quote inside the cell",
                        number,
                    ) from None
                cells = line.split(separator)
        if len(cells) > MAX_COLUMNS:
            source.limit(len(cells), MAX_COLUMNS, "columns")
        if filled := trimmed(cells):
            yield Row(number, filled, is_comment, len(cells))


def _quoted_cells(line: str, more: Iterator[str], separator: str) -> list[str]:
    """The cells of a row with quotes, which takes lines from `more` if a cell runs on."""
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    if not cells[-1].endswith("\n"):
        return cells
    # Only a strict reader may go on to the next lines, so that a stray quote cannot swallow them.
    lines = chain([line], more)
    return next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))


def _words(line: str) -> list[str]:
    """Cells separated by spaces, without a comment or NetworkX's `{...}` at the end."""
    if not re.search(r'["(\[#{\xa0\u202f]', line):
        return line.split()
    cells: list[str] = []
    for in_quotes, unit, _, word in _WORD.findall(line):
        if unit and cells and not is_number(cells[-1]):
            cells[-1] += f" {unit}"
        elif in_quotes or unit or word:
            cells.append(in_quotes.replace('""', '"') or unit or word)
    return cells


def _to_columns(
    source: Source, rows: Iterable[Row], layout: Layout, separator: str
) -> tuple[list[Sequence[str]], list[int]]:
    """The columns, and each row's line. Refuses a row that does not fit the others."""
    width, cells, numbers = layout.width, [], []
    named = len(trimmed(layout.names))
    short = []
    for number, row, is_comment, written in rows:
        if is_comment:
            continue
        if written < named:
            short.append(number)
        if len(row) > width and row[width].startswith("#"):
            row = row[:width]
        if len(row) > width or (len(row) < width and separator == SPACE):
            raise source.error(_wrong_width_message(len(row), layout, separator), number)
        cells += row + [""] * (width - len(row))
        numbers.append(number)
    if short:
        source.warn(
            f"this row has fewer cells than the header ({len(short):,} in all), and its last were "
            "taken to be the missing ones",
            short[0],
        )
    return [cells[column::width] for column in range(width)], numbers


def _wrong_width_message(count: int, layout: Layout, separator: str) -> str:
    others = "the header has" if layout.names else "most rows have"
    fix = "fill in what is missing"
    if count > layout.width:
        name = _SEPARATORS[separator]
        fix = f"give every column a name, and put quotes around a cell with {name}"
        if separator == ",":
            fix += "; write decimals with a point"
    elif layout.names:
        fix += ", and put quotes around a name with spaces"
    return f"this row has {counted(count, 'cell')} and {others} {layout.width}; {fix}"


def csv_lines(export: Export) -> Iterator[str]:
    """The range is a column, the same in every row. Without one, each row lists its links."""
    lists = _link_lists(export)
    for number, node in enumerate(export.nodes()):
        node["id"] = _quoted(spreadsheet_safe(node["id"]))
        for name, cells in lists.items():
            node[name] = _quoted(spreadsheet_safe(" ".join(cells[number])))
        node |= export.settings
        if number == 0:
            yield ",".join(node)
        yield ",".join("" if cell is None else str(cell) for cell in node.values())


def _link_lists(export: Export) -> dict[str, list[list[str]]]:
    """The columns that list links, each with a list for every node."""
    if export.radio_range:
        return {}
    neighbours: list[list[str]] = [[] for _ in export.ids]
    if not export.quality:
        for tail, head in export.links:
            neighbours[tail].append(_quoted(export.ids[head]))
        return {"linked_to": neighbours}
    ratios: list[list[str]] = [[] for _ in export.ids]
    strengths: list[list[str]] = [[] for _ in export.ids]
    for sender, receiver, pdr, rssi in export.directions():
        neighbours[sender].append(_quoted(export.ids[receiver]))
        ratios[sender].append(str(pdr))
        strengths[sender].append("NA" if rssi is None else str(rssi))
    lists = {"heard_by": neighbours, "heard_pdr": ratios}
    return lists if export.quality.rssi_dbm is None else lists | {"heard_rssi": strengths}


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


TABLE = FileFormat(
    "a table", "table", read_delimited, write=csv_lines, suffixes=(".csv",), needs_positions=False
)
EDGE_LIST = FileFormat("an edge list", "edges", read_delimited, has_only_links=True)
MATRICES = [
    FileFormat(title, name, read_delimited, has_only_links=True)
    for name, title in MATRIX_KINDS.items()
]
