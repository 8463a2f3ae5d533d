"""Tables in xlsx workbooks. Formulas are never evaluated: their saved values are read."""

import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from wsnsim.core.errors import InputError
from wsnsim.core.limits import MAX_FILE_BYTES, MAX_FILE_CELLS
from wsnsim.io.content import Content, Source, Table, on_lines
from wsnsim.io.file_format import FileFormat
from wsnsim.io.tables.edge_lists import table_content
from wsnsim.io.tables.headers import SAMPLE_ROWS, Layout, Row, find_layout, header_index, trimmed
from wsnsim.io.tables.sparse_matrices import sparse_layout, with_blank_rows
from wsnsim.io.unpacking import ZIP_MAGIC

_ROWS_IN_A_SHEET = 2**20


def read_workbook(source: Source, data: bytes) -> Content:
    """The nodes or the links on one sheet."""
    title, table, layout = sheet_table(source, data)
    return table_content(f"sheet `{title}`", table, layout)


def sheet_table(source: Source, data: bytes) -> tuple[str, Table, Layout]:
    """The title of the sheet that holds the table, the table, and where it was found."""
    title, rows = sheet_rows(source, data)
    layout = sparse_layout(source, rows, "row") or find_layout(source, rows[:SAMPLE_ROWS], "row")
    rows = [row for row in rows if row.number >= layout.first and not row.is_comment]
    source.limit(len(rows) * layout.width, MAX_FILE_CELLS, "cells")
    # Cells to the right of the table are notes, and are dropped.
    padded = (row.cells + [""] * (layout.width - len(row.cells)) for row in rows)
    columns = [list(column) for column in islice(zip(*padded, strict=False), layout.width)]
    numbers = [row.number for row in rows]
    table = Table(source, layout.names, columns, on_lines(numbers, "row"))
    return title, with_blank_rows(table, numbers, layout, "row"), layout


def sheet_rows(source: Source, data: bytes) -> tuple[str, list[Row]]:
    """The first visible sheet with a known header, or else with anything, and its rows."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions.
            unpacked = sum(part.file_size for part in archive.infolist())
            source.limit(unpacked, MAX_FILE_BYTES, "bytes once unpacked")
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            return _best_sheet(source, book)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook can make openpyxl raise almost anything.
        raise source.error(
            f"it is a zip archive but not a readable xlsx workbook ({type(error).__name__}); "
            "unpack it, or save it again as xlsx or CSV"
        ) from None


def _best_sheet(source: Source, book: Any) -> tuple[str, list[Row]]:
    sheets = []
    for sheet in book.worksheets:
        rows = _rows(source, sheet)
        if sheet.sheet_state == "visible" and (top := list(islice(rows, SAMPLE_ROWS))):
            sheets.append((sheet.title, top, rows))
    if not sheets:
        raise source.error("its sheets are empty; check that it was saved whole")
    sheets = [sheet for sheet in sheets if header_index(source, sheet[1]) is not None] or sheets
    title, top, rest = sheets[0]
    if len(sheets) > 1:
        source.warn(
            f"sheet `{title}` was read and sheet `{sheets[1][0]}` was not; to read another, "
            "move it to the front"
        )
    return title, list(chain(top, rest))


def _rows(source: Source, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs save a wrong size for the sheet.
    count = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        count += len(row)
        source.limit(number, _ROWS_IN_A_SHEET, "rows")
        source.limit(count, MAX_FILE_CELLS, "cells")
        if cells := trimmed([_text(cell) for cell in row]):
            yield Row(number, cells, is_comment=len(cells) == 1 and cells[0].startswith("#"))


def _text(cell: Any) -> str:
    """The cell as text. A whole number keeps the leading zeros that its format shows."""
    value = cell.value
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else unicodedata.normalize("NFC", str(value))


FORMAT = FileFormat("an xlsx workbook", read=read_workbook, magic=ZIP_MAGIC)
