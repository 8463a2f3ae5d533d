"""Turning a file's bytes into text, in whichever encoding it was saved."""

import codecs
import re

from wsnsim.core.errors import InputError
from wsnsim.core.log import log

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
    """The encoding shown by a byte-order mark, by UTF-16's zero bytes, or by an XML header."""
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
    """Decode bytes that are not UTF-8 by guessing their code page, and warn of the guess."""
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
    log.warning(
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
