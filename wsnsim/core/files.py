"""Reading and writing users' files, with a clear message for whatever goes wrong."""

import stat
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from wsnsim.core.decoding import decode
from wsnsim.core.errors import InputError, suggest
from wsnsim.core.limits import MAX_FILE_BYTES

FilePath = str | PathLike[str]


def read_text(path: FilePath, limit: int = MAX_FILE_BYTES) -> str:
    """A file's text with `\\n` line ends, whatever its encoding. `limit` is in bytes."""
    return decode(read_bytes(path, limit), str(path))


def read_bytes(path: FilePath, limit: int = MAX_FILE_BYTES) -> bytes:
    if not isinstance(path, str | PathLike):
        raise InputError(f"expected a file's path, not {type(path).__name__}")
    try:
        file = Path(path).expanduser()
        status = file.stat()
        if not (stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode)):
            kind = "a folder" if file.is_dir() else "a device"
            raise InputError(f"{path} is {kind}; give the path of a file")
        chunks, size = [], 0
        with file.open("rb") as stream:
            # A pipe has no size to ask for.
            while max(size, status.st_size) <= limit and (
                chunk := stream.read(status.st_size + 2**16)
            ):
                chunks.append(chunk)
                size += len(chunk)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"there is no file {path}; {_similar_file(file)}") from None
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if max(size, status.st_size) > limit:
        raise InputError(
            f"{path} is larger than the limit of {limit / 1e6:,g} MB; check that it is the right "
            "file, and leave out what is not needed"
        )
    return b"".join(chunks)


@contextmanager
def writing(target: Path) -> Iterator[None]:
    """Makes the file's folder, and turns a failure to write into a message."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}") from None


def _similar_file(file: Path) -> str:
    hint = suggest(file.name, (other.name for other in file.parent.glob("*")))
    return hint if hint.endswith("?") else f"looked in {file.parent.absolute()}"
