"""MATLAB's `.mat` files, up to version 7. Only numbers and text are used."""

import io
import math
import struct
import warnings
import zlib
from typing import Any

import numpy as np

from wsnsim.core.errors import InputError, listing
from wsnsim.core.limits import MAX_FILE_BYTES, MAX_FILE_CELLS
from wsnsim.io.content import Content, Source, quoted
from wsnsim.io.file_format import FileFormat
from wsnsim.io.tables.arrays import array_content, columns_content
from wsnsim.io.tables.column_names import is_header

_HEADER_BYTES = 128
_COMPRESSED = 15
_NOT_DATA = ("char", "cell", "function", "object", "opaque", "unknown")


def read_mat(source: Source, data: bytes) -> Content:
    """Vectors named like a table's columns, or else the one matrix or array of structs."""
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise source.error("it is a MATLAB 7.3 (HDF5) file; save it with the option -v7")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            _refuse_too_large(source, data)
            found = whosmat(io.BytesIO(data))
            shapes = {name: shape for name, shape, kind in found if kind not in _NOT_DATA}
            structs = [name for name, _, kind in found if kind == "struct"]
            names = _wanted(source, shapes, structs)
            source.limit(sum(math.prod(shapes[name]) for name in names), MAX_FILE_CELLS, "cells")
            loaded = loadmat(io.BytesIO(data), variable_names=names)
            variables = {name: loaded[name] for name in names}
    except (InputError, MemoryError):
        raise
    except Exception:  # A damaged file can make SciPy raise almost anything.
        raise source.error("it is a damaged MATLAB file; check that it is whole") from None
    kind, array = f"MATLAB {', '.join(f'`{name}`' for name in names)}", variables[names[0]]
    if unused := [f"`{name}`" for name, _, _ in found if name not in names]:
        kind += f"; ignored {listing(unused, 4)}"
    if len(names) > 1:
        content = columns_content(source, kind, variables)
    elif names[0] in structs:
        content = columns_content(source, kind, _fields(array))
    else:
        content = array_content(source, kind, array.toarray() if hasattr(array, "nnz") else array)
    content.selected_by = ("variable",)
    return content


def _refuse_too_large(source: Source, data: bytes) -> None:
    """Measure the compressed variables, since SciPy would unpack them whatever their size."""
    order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    start, unpacked = _HEADER_BYTES, 0
    while start + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        rest, start = data[start + 8 : start + 8 + size], start + 8 + size
        unpacker = zlib.decompressobj()
        while kind == _COMPRESSED and rest and not unpacker.eof:
            unpacked += len(unpacker.decompress(rest, 2**24))
            source.limit(unpacked, MAX_FILE_BYTES, "bytes once unpacked")
            rest = unpacker.unconsumed_tail


def _wanted(source: Source, shapes: dict[str, tuple[int, ...]], structs: list[str]) -> list[str]:
    """The variables to read. `where` chooses among several, as in `variable=nodes`."""
    if (name := source.where.get("variable")) is not None:
        if name not in shapes:
            raise source.error(f"it has no array {quoted(name)}; it has {listing(list(shapes))}")
        return [name]
    vectors = [name for name, shape in shapes.items() if min(shape) == 1 and name not in structs]
    chosen = [str(name) for name in source.columns.values() if str(name).lower() != "none"]
    for length in sorted({max(shapes[name]) for name in vectors} - {1}, reverse=True):
        columns = [name for name in vectors if max(shapes[name]) == length]
        if len(columns) > 1 and is_header(columns, chosen):
            return columns
    arrays = [name for name, shape in shapes.items() if name not in vectors and min(shape)]
    if len(arrays) > 1:
        raise source.error(
            f"it holds several arrays ({listing(arrays)}); choose one by setting where, as in "
            f"variable={arrays[0]}"
        )
    if not arrays:
        raise source.error("it holds no matrix, and no vectors named x and y; save one of those")
    return arrays


def _fields(structs: Any) -> dict[str, Any]:
    """The columns of `S(i).x`, with a struct for each node, or of `S.x`, with one for all."""
    columns = {}
    for name in structs.dtype.names or ():
        values = [np.asarray(value) for value in structs[name].ravel()]
        if len(values) == 1 and values[0].size > 1:
            columns[name] = values[0]
        elif len(values) > 1:
            columns[name] = np.array([str(v.item()) if v.size == 1 else "" for v in values])
    return columns


FORMAT = FileFormat("a MATLAB file", read=read_mat, magic=b"MATLAB ")
