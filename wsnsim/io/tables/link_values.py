"""Columns of delivery ratios and of signal strengths."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wsnsim.core.arrays import Floats, Ints, Mask
from wsnsim.core.errors import InputError
from wsnsim.io.content import Table
from wsnsim.io.tables.numbers import blank_cells, parse_numbers
from wsnsim.io.tables.packed_columns import joined
from wsnsim.network.measurement_names import SAYS_PERCENT
from wsnsim.network.quality import RSSI_LIMITS_DBM

_DECIBELS = re.compile(r" ?dBm?(?=\0|$)", re.IGNORECASE)
_NUMBER_AND_UNIT = re.compile(
    r"([-+\u2212]?(?:\d{1,30}(?:[.,]\d*+)?|[.,]\d++)(?:e[-+]?\d\d?)?) ?(?:%|dBm?)?", re.IGNORECASE
)
_PLAIN_SIGNS = str.maketrans(",\u2212", ".-")
# No radio receives a whole watt. Such a number is a register's raw value, or a loss in dB.
_STRONGEST_DBM = 30


def read_ratios(table: Table, column: int, in_percent: bool = False) -> Floats:
    """Delivery ratios as shares, from shares or percentages. A blank cell gives NaN."""
    values, has_sign = _without_percent_signs(table, column)
    bare = values[~has_sign]
    is_stated = _says_percent(table, column)
    is_percent = has_sign | (in_percent or is_stated or _look_like_percentages(bare))
    ratios = np.where(is_percent, values / 100, values)
    scale = "0 to 100%" if is_percent.any() else "0 to 1 (for percentages, put % in its name)"
    table.refuse_rows(column, (ratios < 0) | (ratios > 1), f", not a delivery ratio from {scale}")
    is_doubtful = is_percent & ~has_sign & (values > 0) & (values < 1)
    if is_stated and (bare > 0).any() and not (values > 1).any():
        table.source.warn(
            f"{table.title(column)} was read as percentages, though none is above 1%; if it "
            "holds shares from 0 to 1, take the percent out of its name"
        )
    elif is_doubtful.any():
        row = int(is_doubtful.argmax())
        table.source.warn(
            f"{table.title(column)} holds percentages, so this is {values[row]:g}% "
            f"({is_doubtful.sum():,} below 1% in all); if it is a share, write "
            f"{100 * values[row]:g}, or put % after it to confirm",
            table.place(row),
        )
    return ratios


def are_percentages(table: Table, columns: Sequence[int]) -> bool:
    """Whether columns on one scale hold percentages, by their names or by all their values."""
    if all(_says_percent(table, column) for column in columns):
        return True
    if any(_says_percent(table, column) for column in columns):
        return False
    parsed = [_without_percent_signs(table, column) for column in columns]
    return _look_like_percentages(np.concatenate([values[~signs] for values, signs in parsed]))


def stated_values(table: Table, columns: Sequence[int]) -> list[Floats]:
    """The numbers in columns, as shares where marked as percent. Nothing if one has other text."""
    try:
        parsed = {column: _without_percent_signs(table, column) for column in columns}
    except InputError:
        return []
    return [
        np.where(has_sign | _says_percent(table, column), values / 100, values)
        for column, (values, has_sign) in parsed.items()
    ]


def numbers_in(table: Table, column: int) -> Floats:
    """The distinct numbers in a column that may hold anything, without their units."""
    found = map(_NUMBER_AND_UNIT.fullmatch, set(table.columns[column]))
    return np.array([float(cell[1].translate(_PLAIN_SIGNS)) for cell in found if cell])


def _says_percent(table: Table, column: int) -> bool:
    return bool(table.names and SAYS_PERCENT.search(table.names[column]))


def _without_percent_signs(table: Table, column: int) -> tuple[Floats, Mask]:
    """A column's numbers, and which of them have a percent sign."""
    cells = joined(table.columns[column])
    if "%" not in cells:
        return _numbers(table, column, None), np.zeros(len(table), np.bool_)
    has_sign = np.array(["%" in cell for cell in table.columns[column]])
    return _numbers(table, column, cells.replace("%", "")), has_sign


def _look_like_percentages(values: Floats) -> bool:
    """True for a column of percentages, and false for shares with a few mistakes among them."""
    positive = values[values > 0]
    if 2 * (positive > 2).sum() > len(positive):
        return True
    return bool((positive % 1 == 0).all() and (positive >= 10).sum() > 1)


def read_strengths(table: Table, column: int) -> Floats:
    """Signal strengths in dBm. A blank cell gives NaN."""
    cells = joined(table.columns[column])
    values = _numbers(table, column, _DECIBELS.sub("", cells) if "d" in cells.lower() else None)
    is_wrong = (values < RSSI_LIMITS_DBM[0]) | (values > _STRONGEST_DBM)
    if 2 * (values > 0).sum() > np.isfinite(values).sum():
        is_wrong |= values > 0
    fix = "write it as in -70, or set columns to rssi=none to ignore it"
    table.refuse_rows(column, is_wrong, f", not a received strength in dBm; {fix}")
    return values


def direction_means(values: Floats, direction: Ints) -> Floats:
    """The mean of each direction's values that are not NaN, or NaN where it has none."""
    is_known = ~np.isnan(values)
    counts = np.bincount(direction, is_known)
    sums = np.bincount(direction, np.where(is_known, values, 0))
    means: Floats = sums / np.where(counts > 0, counts, np.nan)
    return means


def _numbers(table: Table, column: int, without_units: str | None) -> Floats:
    """A column's numbers, with NaN for blank cells. Any other text is refused."""
    plain = table
    if without_units is not None:
        columns = list(table.columns)
        columns[column] = without_units.split("\0")
        plain = replace(table, columns=columns)
    values = parse_numbers(plain, [column], {})[column]
    is_faulty = ~np.isfinite(values)
    if is_faulty.any():
        is_text = is_faulty & ~blank_cells(table.columns[column])
        table.refuse_rows(column, is_text, ", which is not a finite number; correct it")
    return values
