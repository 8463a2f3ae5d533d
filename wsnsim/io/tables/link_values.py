"""Columns of delivery ratios and of signal strengths."""

import re
from dataclasses import replace

import numpy as np

from wsnsim.core.arrays import Floats, Ints
from wsnsim.io.content import Table
from wsnsim.io.tables.numbers import blank_cells, parse_numbers
from wsnsim.io.tables.packed_columns import joined
from wsnsim.network.quality import RSSI_LIMITS_DBM

_SAYS_PERCENT = re.compile("%|percent|pct", re.IGNORECASE)
_DECIBELS = re.compile(r" ?dBm?(?=\0|$)", re.IGNORECASE)
# No radio receives a whole watt. Such a number is a register's raw value, or a loss in dB.
_STRONGEST_DBM = 30


def read_ratios(table: Table, column: int) -> Floats:
    """Delivery ratios as shares, from shares or percentages. A blank cell gives NaN."""
    cells = joined(table.columns[column])
    values = _numbers(table, column, cells.replace("%", "") if "%" in cells else None)
    is_percent = np.full(
        len(table), bool(table.names and _SAYS_PERCENT.search(table.names[column]))
    )
    if "%" in cells:
        is_percent |= np.array(["%" in cell for cell in table.columns[column]])
    if is_percent.any():
        is_percent |= _look_like_percentages(values[~is_percent])
    elif _look_like_percentages(values):
        is_percent[:] = True
    ratios = np.where(is_percent, values / 100, values)
    scale = "0 to 100%" if is_percent.any() else "0 to 1 (for percentages, put % in its name)"
    table.refuse_rows(column, (ratios < 0) | (ratios > 1), f", not a delivery ratio from {scale}")
    return ratios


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
