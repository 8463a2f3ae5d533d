"""Tables from the arrays of binary files, so that they are read by the same rules as text."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wsnsim.core.limits import MAX_COLUMNS, MAX_FILE_LINES
from wsnsim.io.content import Content, Source, Table
from wsnsim.io.tables.edge_lists import table_content
from wsnsim.io.tables.headers import Layout

# Whole numbers up to this size are exact in a float.
_LARGEST_WHOLE = 2**53


def array_content(source: Source, kind: str, array: Any) -> Content:
    """The nodes, links or matrix in an array with a row for each."""
    if array.ndim != 2 or not array.size:
        raise source.error(
            f"its array has the shape {array.shape}; save one with a row for each node or link"
        )
    if len(array) in (2, 3) and array.shape[1] > 4:
        source.warn(f"its array has only {len(array)} rows, so each column was taken for a row")
        array = array.T
    source.limit(array.shape[1], MAX_COLUMNS, "columns")
    return _content(source, kind, [], list(array.T))


def columns_content(source: Source, kind: str, columns: Mapping[str, Any]) -> Content:
    """The nodes or links in named vectors of one length."""
    vectors = [np.ravel(column) for column in columns.values()]
    if len({len(vector) for vector in vectors}) != 1 or not len(vectors[0]):
        raise source.error("its fields must each hold one value for every node or link")
    return _content(source, kind, list(columns), vectors)


def _content(source: Source, kind: str, names: list[str], vectors: list[Any]) -> Content:
    source.limit(len(vectors[0]), MAX_FILE_LINES, "rows")
    columns = [_cells(source, vector) for vector in vectors]
    table = Table(source, names, columns, lambda row: f"row {row + 1}")
    return table_content(kind, table, Layout(names, 0, 0))


def _cells(source: Source, vector: Any) -> list[str]:
    """Numbers as text. Ids are often saved as floats, so a column of whole ones has no points."""
    if vector.dtype.kind == "S":
        return [cell.decode(errors="replace").strip() for cell in vector.tolist()]
    if vector.dtype.kind not in "biufU":
        raise source.error(f"it holds values of type {vector.dtype.name}; save real numbers")
    if vector.dtype.kind == "b":
        vector = vector.astype(np.int64)
    is_exact = vector.dtype.kind == "f" and (np.abs(vector) < np.float64(_LARGEST_WHOLE)).all()
    if is_exact and (vector == np.round(vector)).all():
        vector = vector.astype(np.int64)
    return [str(cell).strip().replace("\0", "") for cell in vector.tolist()]
