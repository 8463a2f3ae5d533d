"""How values are written in CSV."""

import re
from collections.abc import Iterable
from typing import TextIO

from wsnsim.core.escaping import spreadsheet_safe

# Spreadsheets also split at semicolons and tabs, which would make `a;=2+2` two cells and a formula.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def cell(value: object) -> str:
    """Empty for None and NaN; floats with every digit; text that no spreadsheet will run."""
    if value is None or value != value:
        return ""
    return spreadsheet_safe(value) if isinstance(value, str) else str(value)


class RowWriter:
    """Like `csv.writer`, but it also quotes cells that hold a semicolon or a tab."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def writerow(self, cells: Iterable[str]) -> None:
        row = list(cells)
        if _NEEDS_QUOTES.search("".join(row)):
            row = [_quoted(text) if _NEEDS_QUOTES.search(text) else text for text in row]
        self._stream.write(",".join(row) + "\n")

    def writerows(self, rows: Iterable[Iterable[str]]) -> None:
        for row in rows:
            self.writerow(row)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
