"""Square tables with a row and a column for each node: links, distances, ratios or strengths."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from wsnsim.core.arrays import Floats, Mask
from wsnsim.core.errors import listing
from wsnsim.core.limits import MAX_FILE_CELLS, MAX_FILE_LINES
from wsnsim.io.content import Content, Place, Source, Table, quoted
from wsnsim.io.tables.column_names import has_roles, is_header
from wsnsim.io.tables.headers import TOTALS
from wsnsim.io.tables.numbers import blank_cells, is_number, is_whole, parse_numbers
from wsnsim.network.links import RANGE_TOLERANCE

MATRIX_KINDS = {
    "adjacency": "an adjacency matrix",
    "distances": "a distance matrix",
    "pdr_matrix": "a matrix of delivery ratios",
    "rssi_matrix": "a matrix of signal strengths",
}
"""The values of the option `format` that say what a matrix holds."""
# A table of up to this many columns could also be `id x y z`, or links with their weights.
_WIDEST_AMBIGUOUS = 4
_MARGINS = {*TOTALS, "all"}
_INFINITE = {"inf", "+inf", "-inf", "infinity", "-infinity", "∞"}


def matrix_content(table: Table) -> Content | None:
    """The nodes and links of a matrix, in which a row sends to a column. None if it is none."""
    source = table.source
    is_stated = source.format in MATRIX_KINDS
    if not may_be_matrix(source):
        return None
    labels, body = _without_labels(table, is_stated)
    corner = table.names[0] if table.names else table.columns[0][0]
    has_row_labels = body is not None and len(body.columns) < len(table.columns)
    is_pivot = not corner or has_roles([corner], "source") or has_roles([corner], "target")
    if (is_pivot or is_stated) and not has_row_labels and (completed := _with_all_labels(table)):
        labels, body, has_row_labels = completed.names, completed, True
    if body is None:
        if is_stated:
            raise source.error(
                f"it has {len(table):,} rows and {len(table.columns):,} columns; a matrix needs "
                "one of each for every node, with the same labels on both sides"
            )
        return None
    is_certain = is_stated or has_row_labels
    is_small = len(table.columns) <= _WIDEST_AMBIGUOUS and not is_certain
    if is_small and (len(body) < 3 or source.format == "edges"):
        return None
    if labels and has_row_labels:
        labels, body = _without_margins(labels, body)
    top = [cell for column in body.columns[:2] for cell in column[:3] if cell]
    if not is_certain and top and not any(map(is_number, top)):
        return None
    values = np.column_stack(list(parse_numbers(body, range(len(body)), {}).values()))
    if not is_certain and not _fits_a_matrix(values, is_small, source.has_range):
        return None
    for column in np.flatnonzero(np.isnan(values).any(axis=0)).tolist():
        cells = body.columns[column]
        is_none = blank_cells(cells) | np.array([cell.lower() in _INFINITE for cell in cells])
        is_text = np.isnan(values[:, column]) & ~is_none
        body.refuse_rows(column, is_text, ", which is not a number; correct it")
    np.fill_diagonal(values, np.nan)
    values[np.isinf(values)] = np.nan
    kind = source.format if source.format in MATRIX_KINDS else _guess_kind(source, values, is_small)
    ids = labels or list(map(str, range(len(body))))
    content = _content(kind, replace(body, names=["id"], columns=[ids]), values)
    content.is_unlabelled = labels is None
    if has_row_labels and has_roles([corner], "target") and not has_roles([corner], "source"):
        content.ends = (1, 0)
        content.kind += f"; a row for each receiver, by {quoted(corner)}"
    return content


def may_be_matrix(source: Source) -> bool:
    """Whether the user's options leave it open that a table is a matrix, or say so."""
    if source.format in MATRIX_KINDS:
        return True
    has_other_roles = source.coordinates or source.columns.keys() - {"pdr", "rssi"}
    return not (has_other_roles or source.format == "table" or source.holds == "nodes")


def _without_margins(labels: list[str], body: Table) -> tuple[list[str], Table]:
    """Drop the row and the column of totals that spreadsheets add to a pivot table."""
    is_node = np.array([label.casefold() not in _MARGINS for label in labels])
    if is_node.sum() != len(labels) - 1 or len(labels) < 3:
        return labels, body
    body.source.warn(f"{quoted(labels[is_node.argmin()])} was skipped as a total")
    labels, columns = list(compress(labels, is_node)), list(compress(body.columns, is_node))
    return labels, replace(body, names=labels, columns=columns).select(is_node)


def _with_all_labels(table: Table) -> Table | None:
    """The square of a pivot table, which lacks the row of a node that nobody heard.

    It also lacks the column of one that heard nobody. The square's `names` are the ids.
    """
    heads = table.names[1:] or [column[0] for column in table.columns[1:]]
    if len(heads) < 2 or not len(heads) / 2 < len(table) <= 2 * len(heads):
        return None
    body = table if table.names else table.rows(1)
    tails = list(body.columns[0])
    labels = {*tails, *heads}
    are_distinct = len(set(tails)) == len(tails) and len(set(heads)) == len(heads)
    if not are_distinct or "" in labels or 2 * len({*tails} & {*heads}) <= len(tails):
        return None
    are_whole = all(map(is_whole, labels))
    ids = sorted(labels, key=int) if are_whole else sorted(labels)
    # Numbers that are not in order are distances, under a corner that is part of the diagonal.
    if all(map(is_number, labels)) and not (are_whole and heads == sorted(heads, key=int)):
        return None
    table.source.limit(len(ids) ** 2, MAX_FILE_CELLS, "cells")
    row_of = {tail: row for row, tail in enumerate(tails)}
    column_of = dict(zip(heads, body.columns[1:], strict=True))
    shared = [name for name in heads if name in row_of and name.casefold() not in _MARGINS]
    diagonal = {column_of[name][row_of[name]] for name in shared}
    if len(diagonal) > 1 and table.source.format not in MATRIX_KINDS:
        return None  # A few positions under pandas' column numbers look the same otherwise.
    one_sided = [name for name in ids if (name in row_of) != (name in column_of)]
    if one_sided := [name for name in one_sided if name.casefold() not in _MARGINS]:
        table.source.warn(
            f"there is only a row or only a column for {listing(one_sided, 5)}; the other was "
            "taken to be blank"
        )
    rows = [row_of.get(name, -1) for name in ids]
    # The index -1 picks the blank that is added to each column.
    padded = ([*column_of.get(name, [""] * len(tails)), ""] for name in ids)
    columns = [[cells[row] for row in rows] for cells in padded]
    return replace(table, names=ids, columns=columns, place=lambda at: body.place(max(rows[at], 0)))


def _without_labels(table: Table, is_stated: bool) -> tuple[list[str] | None, Table | None]:
    """The ids that head the rows or columns, if any, and the square of values, if there is one."""
    rows, width = len(table), len(table.columns)
    if abs(rows - width) > 1:
        return None, None
    first_column = list(table.columns[0])
    first_row = [column[0] for column in table.columns]
    right = replace(table, names=table.names[1:], columns=table.columns[1:])
    if table.names:
        position = {name: column for column, name in enumerate(table.names[1:], 1)}
        if rows > 1 and sorted(table.names[1:]) == sorted(first_column):
            # The columns are put in the order of the rows.
            columns = [table.columns[position[name]] for name in first_column]
            return first_column, replace(table, names=first_column, columns=columns)
        is_square = rows == width and not is_header(table.names)
        return (table.names, table) if is_square else (None, None)
    if rows == width:
        if rows > 2 and first_row[1:] == first_column[1:] and _are_labels(table, first_row):
            return first_column[1:], right.rows(1)
        return None, table
    if width <= _WIDEST_AMBIGUOUS and not is_stated:
        return None, None
    if rows < width:
        return (first_column, right) if not any(map(is_number, first_column)) else (None, None)
    numbered = [list(map(str, range(first, first + width))) for first in (0, 1)]
    return (first_row, table.rows(1)) if first_row in numbered else (None, None)


def _are_labels(table: Table, first_row: list[str]) -> bool:
    """Whether a first row that equals the first column holds ids. Distances are symmetric too."""
    corner, *labels = first_row
    if is_number(corner) or len(set(labels)) < len(labels):
        return False
    if not all(map(is_whole, labels)):
        return not all(map(is_number, labels))
    # A corner that is written like the rest of the diagonal is part of it.
    return corner != table.columns[1][1] or labels == sorted(labels, key=int)


def _fits_a_matrix(values: Floats, is_small: bool, has_range: bool) -> bool:
    """Whether a square table has the diagonal of a matrix, where each node meets itself."""
    filled = np.nan_to_num(values, nan=0, posinf=0, neginf=0)
    diagonal = np.diag(filled)
    if is_small:
        # With a range, a small table is taken for positions unless it is symmetric or a triangle.
        is_symmetric = bool((filled == filled.T).all() and filled.any())
        is_blank = np.isnan(values)
        above = np.triu_indices(len(values), 1)
        is_symmetric |= bool(is_blank[above].all() or is_blank.T[above].all())
        return not diagonal.any() and (is_symmetric or not has_range)
    return bool(np.ptp(diagonal) == 0 or ((filled >= 0) & (filled <= 1)).all())


def _guess_kind(source: Source, values: Floats, is_small: bool) -> str:
    """What the values are. It warns of any guess that could be wrong, and refuses the rest."""
    known = values[np.isfinite(values)]
    if ((known == 0) | (known == 1)).all():
        kind = "adjacency"
    elif (known <= 0).all():
        kind = "rssi_matrix"
    elif source.has_range:
        kind = "distances"
    elif (known <= 1).all() or source.min_pdr is not None:
        kind = "pdr_matrix"
    else:
        raise source.error(
            "it is a matrix, but of what is not clear; give a radio range if it holds distances, "
            "or set format to adjacency (any value but 0 is a link), pdr_matrix or rssi_matrix"
        )
    if source.format == "edges":
        source.warn(f"its rows are no links, so it was read as {MATRIX_KINDS[kind]}")
    elif is_small and source.has_range:
        source.warn(f"it was read as {MATRIX_KINDS[kind]}; if it is not, set format to table")
    elif kind in ("pdr_matrix", "rssi_matrix") and source.min_pdr is source.min_rssi is None:
        source.warn(
            f"it was read as {MATRIX_KINDS[kind]}; set format to {kind} to confirm it, or to "
            "adjacency if any value but 0 is a link"
        )
    return kind


def _content(kind: str, nodes: Table, values: Floats) -> Content:
    source, ids = nodes.source, list(nodes.columns[0])
    nodes.source = replace(source, columns={})
    if kind == "distances":
        links = links_in_range(source, ids, _without_false_zeros(nodes, values), nodes.place)
        return Content(MATRIX_KINDS[kind], nodes, links, metric="a matrix")
    is_listed = np.isfinite(values) & (values != 0)
    role = {"pdr_matrix": "pdr", "rssi_matrix": "rssi"}.get(kind)
    measured = {role: list(map(repr, values[is_listed].tolist()))} if role else {}
    links = _listed(source, ids, is_listed, nodes.place, measured)
    # A triangle lists each pair once, and so holds for both directions.
    is_directed = bool(np.triu(is_listed).any() and np.tril(is_listed).any())
    return Content(MATRIX_KINDS[kind], nodes, links, is_directed=is_directed)


def _without_false_zeros(nodes: Table, distances: Floats) -> Floats:
    """The distances, with NaN for each 0 that stands for `no link` or for an empty triangle."""
    if (is_negative := (distances < 0).any(axis=1)).any():
        raise nodes.error("a distance cannot be negative; correct it", int(is_negative.argmax()))
    is_positive = distances > 0
    for triangle in (
        np.tri(len(distances), dtype=np.bool_),
        ~np.tri(len(distances), dtype=np.bool_),
    ):
        if is_positive.any() and not is_positive[triangle].any():
            distances = np.where(triangle, distances.T, distances)
    # Two nodes in the same place are equally far from every other node.
    filled = np.nan_to_num(distances)
    for tail, head in np.argwhere(distances == 0):
        if not np.allclose(filled[tail], filled[head]):
            nodes.source.warn("a distance of 0 was taken to mean no link", nodes.place(int(tail)))
            return np.where(distances == 0, np.nan, distances)
    return distances


def links_in_range(source: Source, ids: Sequence[str], distances: Floats, place: Place) -> Table:
    """The pairs that are within the user's range both ways. NaN is a distance that is not given."""
    if source.radio_range is None:
        raise source.no_range_error("distances")
    longer = np.fmax(distances, distances.T)
    is_linked = np.triu(longer <= source.radio_range * (1 + RANGE_TOLERANCE), 1)
    return _listed(source, ids, is_linked, place, {})


def _listed(
    source: Source, ids: Sequence[str], cells: Mask, place: Place, measured: dict[str, list[str]]
) -> Table:
    """A table of links with a row for each marked cell."""
    source.limit(int(cells.sum()), MAX_FILE_LINES, "listed links")
    rows, columns = np.nonzero(cells)
    names = np.array(ids, object)
    ends = [names[rows].tolist(), names[columns].tolist()]
    titles = ["source", "target", *measured]
    return Table(source, titles, [*ends, *measured.values()], lambda link: place(int(rows[link])))
