"""MATLAB's `.mat` files, up to version 7. Only numbers and text are used."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from wsnsim.core.errors import InputError, listing
from wsnsim.core.limits import MAX_FILE_BYTES, MAX_FILE_CELLS
from wsnsim.io.content import Content, Source, quoted
from wsnsim.io.file_format import FileFormat
from wsnsim.io.tables.arrays import array_content, columns_content
from wsnsim.io.tables.column_names import is_header

_HEADER_BYTES = 128
# The format's codes for the types of data elements, and for the classes of arrays.
_ARRAY, _COMPRESSED = 14, 15
_TYPES_OF_VALUES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_SPARSE, _CLASSES_OF_VALUES = 5, range(4, 16)
_NOT_DATA = ("char", "cell", "function", "object", "opaque", "unknown")


def read_mat(source: Source, data: bytes) -> Content:
    """Vectors named like a table's columns, or else the one matrix or array of structs."""
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise source.error("it is a MATLAB 7.3 (HDF5) file; save it with the option -v7")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            _check_structure(source, data)
            found = whosmat(io.BytesIO(data))
            shapes = {name: shape for name, shape, kind in found if kind not in _NOT_DATA}
            structs = [name for name, _, kind in found if kind == "struct"]
            names = _wanted(source, shapes, structs)
            source.limit(sum(math.prod(shapes[name]) for name in names), MAX_FILE_CELLS, "cells")
            loaded = loadmat(io.BytesIO(data), variable_names=names)
            variables = {name: _dense(loaded[name]) for name in names}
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
        content = array_content(source, kind, array)
    content.selected_by = ("variable",)
    return content


def _check_structure(source: Source, data: bytes) -> None:
    """Check what SciPy takes on trust: the size once unpacked, and the type of each element.

    An element of an unknown type would crash its compiled reader, and Python with it.
    """
    order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    unpacked = 0
    for kind, body in _elements(memoryview(data)[_HEADER_BYTES:], order):
        variables = [(kind, body)]
        if kind == _COMPRESSED:
            whole = zlib.decompressobj().decompress(body, MAX_FILE_BYTES - unpacked + 1)
            unpacked += len(whole)
            source.limit(unpacked, MAX_FILE_BYTES, "bytes once unpacked")
            variables = list(_elements(memoryview(whole), order))
        for _, array in variables:
            _check_array(array, order)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the bytes of each data element, as "MAT-File Format" by MathWorks has them."""
    start = 0
    while start + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        if kind >> 16:  # A small element has its size, its type and its data in eight bytes.
            yield kind & 0xFFFF, data[start + 4 : start + 4 + (kind >> 16)]
            start += 8
            continue
        if start + 8 + size > len(data):
            raise ValueError("an element is cut short")
        yield kind, data[start + 8 : start + 8 + size]
        padding = 0 if kind == _COMPRESSED else -size % 8
        start += 8 + size + padding


def _check_array(body: memoryview, order: str) -> None:
    """An array's elements are its flags, its shape, its name, and then its values."""
    parts = list(_elements(body, order))
    if not parts:
        return
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    array_class, is_complex = flags & 0xFF, bool(flags & 0x800)
    holds_arrays = array_class not in _CLASSES_OF_VALUES
    expected = (6 if array_class == _SPARSE else 4) + is_complex
    if not holds_arrays and len(parts) < expected:
        raise ValueError("an array lacks its values")
    for kind, part in parts:
        if kind == _ARRAY and holds_arrays:
            _check_array(part, order)
        elif kind not in _TYPES_OF_VALUES:
            raise ValueError("an element has an unknown type")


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


def _dense(array: Any) -> Any:
    if not hasattr(array, "nnz"):
        return array
    array = array.tocsc()
    array.check_format(full_check=True)
    if (np.diff(array.indptr) < 0).any():  # SciPy checks this only if the matrix has values.
        raise ValueError("the columns of a sparse matrix overlap")
    return array.toarray()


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
