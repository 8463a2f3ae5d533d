"""How a value is written in a CSV cell."""

from wsnsim.text import spreadsheet_safe


def cell(value: object) -> str:
    """Empty for None and NaN; floats with every digit; text that no spreadsheet will run."""
    if value is None or value != value:
        return ""
    return spreadsheet_safe(value) if isinstance(value, str) else str(value)
