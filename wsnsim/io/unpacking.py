"""Compressed files: gzip around any format, and the KML inside a KMZ archive."""

import gzip
import io
import zipfile
import zlib
from typing import IO

from wsnsim.core.files import FilePath, read_bytes
from wsnsim.core.limits import MAX_FILE_BYTES
from wsnsim.io.content import Source

ZIP_MAGIC = b"PK\x03\x04"
_GZIP_MAGIC = b"\x1f\x8b"
_CHUNK_BYTES = 2**22


def read_unpacked(source: Source, path: FilePath) -> bytes:
    """A file's bytes, unpacked if it is compressed. The size limit holds for both forms."""
    data = read_bytes(path)
    if data.startswith(_GZIP_MAGIC):
        try:
            # Measuring it first refuses a huge file without holding it in memory.
            _refuse_too_large(source, gzip.GzipFile(fileobj=io.BytesIO(data)))
            return gzip.decompress(data)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise source.error("it is a damaged gzip file; check that it is whole") from None
    if data.startswith(ZIP_MAGIC) and source.suffix == ".kmz":
        return _kml_of_archive(source, data)
    return data


def _refuse_too_large(source: Source, stream: IO[bytes] | gzip.GzipFile) -> None:
    size = 0
    while chunk := stream.read(_CHUNK_BYTES):
        size += len(chunk)
        source.limit(size, MAX_FILE_BYTES, "bytes once unpacked")


def _kml_of_archive(source: Source, data: bytes) -> bytes:
    """The first KML file in a KMZ archive is its main document."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for name in archive.namelist():
                if name.lower().endswith(".kml"):
                    _refuse_too_large(source, archive.open(name))
                    return archive.read(name)
    except (zipfile.BadZipFile, EOFError, zlib.error, RuntimeError, OSError):
        pass
    raise source.error("it is no KMZ archive with a readable KML file; save it again as KML")
