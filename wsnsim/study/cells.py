"""How values are written in CSV."""

import csv
from types import SimpleNamespace
from typing import Any, TextIO

from wsnsim.text import spreadsheet_safe


def cell(value: object) -> str:
    """Empty for None and NaN; floats with every digit; text that no spreadsheet will run."""
    if value is None or value != value:
        return ""
    return spreadsheet_safe(value) if isinstance(value, str) else str(value)


def row_writer(stream: TextIO) -> Any:
    """Ends rows with a line feed. Told to do that itself, `csv` would not quote a `\\r`."""
    return csv.writer(SimpleNamespace(write=lambda row: stream.write(row[:-2] + "\n")))
