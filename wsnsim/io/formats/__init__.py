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
    bonnmotion,
    cooja,
    cooja_movements,
    counted_graph,
    delimited_text,
    dimacs,
    geojson,
    gml,
    graphml,
    json_nodes,
    k7,
    kml,
    matlab,
    networkx_edges,
    ns2,
    numpy_array,
    omnet,
    tossim,
    tsplib,
    xlsx,
)
from wsnsim.io.syntax.xml_stream import root_tag
from wsnsim.io.tables.matrices import MATRIX_KINDS

FORMATS = (
    delimited_text.TABLE,
    delimited_text.EDGE_LIST,
    *delimited_text.MATRICES,
    xlsx.FORMAT,
    numpy_array.FORMAT,
    matlab.FORMAT,
    k7.FORMAT,
    json_nodes.FORMAT,
    graphml.FORMAT,
    geojson.FORMAT,
    kml.FORMAT,
    gml.FORMAT,
    dimacs.FORMAT,
    tsplib.FORMAT,
    ns2.FORMAT,
    cooja.FORMAT,
    tossim.FORMAT,
    omnet.FORMAT,
    networkx_edges.FORMAT,
    bonnmotion.FORMAT,
    cooja_movements.FORMAT,
    counted_graph.FORMAT,
)
"""Signatures are tried in this order, and then `fits`. Any other text is read as a table."""
BY_NAME = {known.name: known for known in FORMATS if known.name}

# These are recognised only so that they can be refused by name.
_UNSUPPORTED = {
    "a Matrix Market file": "%%MatrixMarket",
    "a Pajek network": r"(?i)\*(?:vertices|network)\b",
    "a DOT graph": r"(?:strict )?(?:di)?graph\b[^\n,;\[]{0,80}\s*+\{",
    "a LEMON graph": r"@nodes\b",
    "a SteinLib file": "(?i)33D32945",
    "a UCINET DL file": r"(?i)dl[\s,]++n\s*+=",
    "a BRITE topology": r"Topology: *\(",
    "an OMNeT++ NED file": r"(?:package|import) [\w.*]+;|network \w+\s*+\{",
    "a wsnsim scenario, which `wsnsim run` takes": r"(?s:.{0,2000}?)(?m:^backbones:)",
    "a Git LFS pointer, not the file itself": "version https://git-lfs",
}
_UNSUPPORTED_BINARY = {
    "a Python pickle, which is never loaded": (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
    "an HDF5 file": (b"\x89HDF",),
    "an SQLite database or a GeoPackage": (b"SQLite format 3",),
    "a Parquet file": (b"PAR1\x15",),
    "an ESRI shapefile": (b"\0\0\x27\x0a",),
    "compressed with bzip2": (b"BZh91AY",),
}
_SUPPORTED = "save it as CSV, JSON, GeoJSON, GraphML or GML, which are among the formats read"
_SIGNATURE_CHARACTERS = 1_000_000


def read_content(source: Source, data: bytes) -> Content:
    """What a file holds, read in the format that the user named or else in the detected one."""
    for known in FORMATS:
        if known.read and known.magic and data.startswith(known.magic):
            if source.format not in (None, "table", "edges", *MATRIX_KINDS):
                source.warn(f"it is {known.title}, so format {source.format} has no effect")
            return known.read(source, data)
    for title, magics in _UNSUPPORTED_BINARY.items():
        if data.startswith(magics):
            raise source.error(f"it is {title}; {_SUPPORTED}")
    text = plain_text(source, data)
    if not text or text.isspace():
        raise source.error("it is empty; check that it was saved whole")
    found = BY_NAME[source.format] if source.format else detect(source, text)
    if source.format in MATRIX_KINDS and json_nodes.has_signature(first_content(text), text):
        found = json_nodes.FORMAT  # The format then says only what the matrix holds.
    for mark, per_node in found.node_marks.items():
        source.limit(text.count(mark) // per_node, MAX_NODES, "nodes")
    assert found.read
    return found.read(source, text)


def detect(source: Source, text: str, may_guess: bool = True) -> FileFormat:
    """The format whose signature the text has. Refuses a known kind that cannot be read."""
    start = first_content(text)
    if (tag := root_tag(start)) is not None:
        for known in FORMATS:
            if known.xml_root == tag:
                return known
        raise source.error(f"it is XML of an unknown kind, <{tag}>; {_SUPPORTED}")
    for title, signature in _UNSUPPORTED.items():
        if re.match(signature, start):
            raise source.error(f"it is {title}; {_SUPPORTED}")
    for known in FORMATS:
        if known.signature and known.signature(start, text):
            return known
    # A user who names columns has said that the file is a table.
    if may_guess and not source.columns and source.holds != "links":
        for known in FORMATS:
            if known.fits and known.fits(source, text):
                return known
    return delimited_text.TABLE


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
