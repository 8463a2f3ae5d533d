"""NumPy's `.npy` files. An array of Python objects is refused, and never unpickled."""

import io
import math
import warnings

import numpy as np
from numpy.lib import format as npy

from wsnsim.core.errors import InputError
from wsnsim.core.limits import MAX_FILE_CELLS
from wsnsim.io.content import Content, Source
from wsnsim.io.file_format import FileFormat
from wsnsim.io.tables.arrays import array_content, columns_content


def read_npy(source: Source, data: bytes) -> Content:
    """An array of two dimensions, or of records with named fields, read as a table."""
    stream = io.BytesIO(data)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern headers that Python 2 wrote.
            is_first = npy.read_magic(stream) == (1, 0)
            read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
            shape, _, dtype = read_header(stream)
            if dtype.hasobject:
                raise source.error(
                    "it holds pickled Python objects, which are never loaded; save an array of "
                    "numbers"
                )
            source.limit(math.prod(shape), MAX_FILE_CELLS, "cells")
            if math.prod(shape) * dtype.itemsize > len(data):
                raise EOFError
            array = np.load(io.BytesIO(data), allow_pickle=False)
    except (InputError, MemoryError):
        raise
    except Exception:  # A damaged header can make NumPy raise almost anything.
        raise source.error("it is a damaged NumPy file; check that it is whole") from None
    if array.dtype.names:
        fields = {name: array[name] for name in array.dtype.names}
        return columns_content(source, "NumPy records", fields)
    return array_content(source, "NumPy array", array)


FORMAT = FileFormat("a NumPy array", read=read_npy, magic=b"\x93NUMPY")
