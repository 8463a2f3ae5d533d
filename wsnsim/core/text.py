"""Users' text: decoding it as it was saved, and keeping it text wherever it is shown."""

import codecs
import logging
import re
import stat
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from wsnsim.core.errors import InputError, suggest
from wsnsim.core.limits import MAX_FILE_BYTES

FilePath = str | PathLike[str]

_log = logging.getLogger("wsnsim")
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"\x1f\x8b": "is compressed with gzip; unpack it first",
    b"\xfd7zXZ": "is compressed with xz; unpack it first",
    b"PK\x03\x04": "is a zip archive or an office document; save its content as plain text",
    b"\xd0\xcf\x11\xe0": "is an old or encrypted office document; save it as CSV or xlsx",
    b"%PDF-": "is a PDF document; save its content as plain text",
    b"{\\rtf": "is rich text (RTF); save it as plain text",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["']([\w-]{1,20})["']""")
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "koi8_r", "cp866"]
_CODE_PAGES += ["cp932", "euc_jp", "gb18030", "big5", "cp949"]
_PADDING = re.compile(r'\0{1,64}(?=[,;\t"\r\n])')
_UNDECODED = re.compile("[\udc80-\udcff]")
_UNPRINTABLE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")
_SIGNED_NUMBER = re.compile(r"-\d+(?:\.\d+)?")
_DEVICE = re.compile(r"(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)", re.IGNORECASE)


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


def decode(data: bytes, name: str) -> str:
    """Text from a file's bytes. Warns where the encoding had to be guessed."""
    for start, what in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{name} {what}")
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding not in (None, "utf-8"):
            raise InputError(f"{name} is not valid {encoding} text; save it as UTF-8") from None
        text = _decode_legacy(data.removeprefix(codecs.BOM_UTF8), name)
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of DOS
    if "\0" in text and "\0" in (text := _PADDING.sub("", text)):
        raise InputError(f"{name} holds binary data; save it as plain text")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Joined files have a byte-order mark at the start of each part.
    return text.lstrip("\ufeff").replace("\n\ufeff", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if declared := _DECLARED.match(head):
        encoding = declared[1].decode()
        try:
            # A declaration of UTF-16 that can be read as ASCII is left over from a conversion.
            return codecs.lookup(encoding).name if "<?".encode(encoding) == b"<?" else None
        except (LookupError, UnicodeError):
            return None
    return None


def _decode_legacy(data: bytes, name: str) -> str:
    if data[:4096].rstrip(b"\0").count(0) > 8:
        raise InputError(f"{name} holds binary data; save it as plain text")
    text = data.decode(errors="surrogateescape")
    start = next(_UNDECODED.finditer(text)).start()
    line = text.count("\n", 0, start) + 1
    near = text[max(start - 50_000, 0) : start + 50_000]
    if 2 * len(_UNDECODED.findall(near)) <= len(re.findall(r"[^\0-\x7f]", near)):
        encoding = "UTF-8 with some cp1252"
        text = _UNDECODED.sub(lambda byte: _western(bytes([ord(byte[0]) - 0xDC00])), text)
    else:
        encoding = _code_page(near.encode(errors="surrogateescape"))
        text = _western(data) if encoding == "cp1252" else data.decode(encoding, "replace")
    shown = text.split("\n", line)[line - 1].strip()[:60]
    _log.warning(
        "%s is not UTF-8 and was read as %s, which gives %r on line %d; if that is wrong, save "
        "the file as UTF-8",
        *(name, encoding, shown, line),
    )
    return text


def _western(data: bytes) -> str:
    try:
        return data.decode("cp1252")
    except UnicodeError:
        return data.decode("latin-1")


def _code_page(data: bytes) -> str:
    """Windows-1252, unless whole words lie outside ASCII as they do in other scripts."""
    words = re.findall(rb"(?:[\x80-\xff][@-~]?|[A-Za-z])+", data)
    sample = b" ".join(word for word in words if not word.isascii())
    if len(re.findall(rb"[\x80-\xff]", sample)) <= max(0.45 * len(sample), 3):
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return guess.encoding if guess else "cp1252"


def printable(text: object, keep_lines: bool = False) -> str:
    r"""The text with control codes spelled out, so that it cannot steer a terminal.

    Line feeds are spelled out too, or a node's id could pass for a line of wsnsim's own.
    `keep_lines` is for text that wsnsim has laid out from parts that are already printable.

    >>> print(printable("a\x1b[2Jb\nc"))
    a\x1b[2Jb\nc
    """
    shown = _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], str(text))
    return shown if keep_lines else shown.replace("\n", "\\n")


class MistakesError(InputError):
    """Lists several mistakes, one to a line. Any other error's message is a single line."""

    @classmethod
    def of(cls, lines: Iterable[str]) -> "MistakesError":
        return cls("\n".join(map(printable, lines)))


def spreadsheet_safe(text: str) -> str:
    """The text with an apostrophe in front where a spreadsheet would take it for a formula.

    >>> spreadsheet_safe("=1+1"), spreadsheet_safe("-7")
    ("'=1+1", '-7')
    """
    return f"'{text}" if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def from_spreadsheet(text: str) -> str:
    """The inverse of `spreadsheet_safe`."""
    return text[1:] if text.startswith("'") and spreadsheet_safe(text[1:]) == text else text


def file_name(text: str) -> str:
    """A name for one file on any system. Different texts may give the same name.

    >>> file_name("../k = 2")
    'k_2'
    """
    name = re.sub(r"[^\w.-]+", "_", unicodedata.normalize("NFC", text))
    name = name.encode()[:100].decode(errors="ignore").strip("._-") or "unnamed"
    return f"_{name}" if _DEVICE.match(name) else name
