"""The file formats, one module each, and how a file's format is told from its content.

To add a format, write a module here that defines a `FileFormat`, and list that in `FORMATS`.
`dimacs.py` is a short example of a reader, and `ns2.py` has a writer too.
"""

import re
import unicodedata

from wsnsim.core.decoding import decode
from wsnsim.core.limits import MAX_NODES
from wsnsim.io.content import Content, Source
from wsnsim.io.file_format import FileFormat
from wsnsim.io.formats import (
    cooja,
    delimited_text,
    dimacs,
    geojson,
    graphml,
    json_nodes,
    ns2,
    tsplib,
    xlsx,
)
from wsnsim.io.syntax.xml_stream import root_tag

FORMATS = (
    delimited_text.TABLE,
    delimited_text.EDGE_LIST,
    xlsx.FORMAT,
    json_nodes.FORMAT,
    graphml.FORMAT,
    geojson.FORMAT,
    dimacs.FORMAT,
    tsplib.FORMAT,
    ns2.FORMAT,
    cooja.FORMAT,
)
"""Signatures are tried in this order. A text that matches none is read as a table."""
BY_NAME = {known.name: known for known in FORMATS if known.name}

# These are recognised only so that they can be refused by name.
_UNSUPPORTED = {
    "a Matrix Market file": "%%MatrixMarket",
    "a Pajek network": r"(?i)\*(?:vertices|network)\b",
    "a GML or DOT graph": r"(?:strict |di)?graph\b[^\n,;]{0,80}\s*+[\[{]",
    "a Git LFS pointer, not the file itself": "version https://git-lfs",
}
_SIGNATURE_CHARACTERS = 1_000_000


def read_content(source: Source, data: bytes) -> Content:
    """What a file holds, read in the format that the user named or else in the detected one."""
    for known in FORMATS:
        if known.read and known.magic and data.startswith(known.magic):
            return known.read(source, data)
    text = plain_text(source, data)
    if not text or text.isspace():
        raise source.error("it is empty; check that it was saved whole")
    found = BY_NAME[source.format] if source.format else detect(source, text)
    for mark, per_node in found.node_marks.items():
        source.limit(text.count(mark) // per_node, MAX_NODES, "nodes")
    assert found.read
    return found.read(source, text)


def detect(source: Source, text: str) -> FileFormat:
    """The format whose signature the text has. Refuses a known kind that cannot be read."""
    start = first_content(text)
    supported = f"give {one_of([known.title for known in BY_NAME.values()])}"
    if (tag := root_tag(start)) is not None:
        for known in FORMATS:
            if known.xml_root == tag:
                return known
        raise source.error(f"it is XML of an unknown kind, <{tag}>; {supported}")
    for title, signature in _UNSUPPORTED.items():
        if re.match(signature, start):
            raise source.error(f"it is {title}; {supported}")
    matching = (known for known in FORMATS if known.signature and known.signature(start, text))
    return next(matching, delimited_text.TABLE)


def one_of(choices: list[str]) -> str:
    """The choices as `a, b or c`."""
    return f"{', '.join(choices[:-1])} or {choices[-1]}"


def plain_text(source: Source, data: bytes) -> str:
    """A file's text. An accented letter becomes one character, so that equal ids match."""
    return unicodedata.normalize("NFC", without_fences(decode(data, source.name)))


def without_fences(text: str) -> str:
    """The text without the backticks that surround it if it was copied from Markdown."""
    if not (fence := re.match(r"\s*+```[\w-]*+", text)):
        return text
    # The blank lines stay, so that messages give the right line numbers.
    return "\n" * fence[0].count("\n") + text[fence.end() :].rstrip().removesuffix("```")


def first_content(text: str) -> str:
    """The start of the text, from its first line that is neither blank nor a comment."""
    return re.sub(r"\A(?:\s++|(?://|#).*+|/\*(?s:.*?)\*/)++", "", text[:_SIGNATURE_CHARACTERS])
