"""Telling a file's format from its content."""

import re
import unicodedata
from collections.abc import Callable

from wsnsim.io.content import Content, Source
from wsnsim.io.formats.cooja import read_cooja
from wsnsim.io.formats.delimited_text import read_delimited
from wsnsim.io.formats.dimacs import read_dimacs
from wsnsim.io.formats.graphml import read_graphml
from wsnsim.io.formats.json_nodes import read_json
from wsnsim.io.formats.ns2 import read_ns2
from wsnsim.io.formats.tsplib import read_tsplib
from wsnsim.io.formats.xlsx import is_workbook, read_workbook
from wsnsim.io.syntax.xml_stream import root_tag
from wsnsim.limits import MAX_NODES
from wsnsim.text import decode

_READERS: dict[str, Callable[[Source, str], Content]] = {
    "table": read_delimited,
    "edges": read_delimited,
    "json": read_json,
    "cooja": read_cooja,
    "ns2": read_ns2,
    "tsplib": read_tsplib,
    "dimacs": read_dimacs,
    "graphml": read_graphml,
}
# Counting these refuses too many nodes before any is parsed.
_NODE_MARKS = {
    "json": {'"x"': 1, '"lat"': 1, '"Point"': 1},
    "cooja": {"<x>": 1, "<pos ": 1},
    "ns2": {"\n$node_(": 3},
    "graphml": {"<node ": 1},
}
_HEAD = 1_000_000
_PREAMBLE = re.compile(r"(?:\s++|(?://|#).*+|/\*(?s:.*?)\*/)*+")
_SIGNS = {
    "json": re.compile(r"""\{\s*+(?:["}/']|\w+\s*:)|\[(?![^\]\n]*+\] *\w)\s*+(?:[\[{\]"/\d-]|$)"""),
    "dimacs": re.compile(r"(?:[c%#].*+\s++)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+"),
}
_TSPLIB = re.compile(r"(?im)^[ \t]*+(?:[A-Z_]+_SECTION[ \t:]*+$|EDGE_WEIGHT_TYPE[ \t]*+:)")
_NS2 = re.compile(r"(?m)^[ \t]*+\$\S++[ \t]++set[ \t]++[XYZ]_")
_OTHERS = {
    "a Matrix Market file": re.compile("%%MatrixMarket"),
    "a Pajek network": re.compile(r"(?i)\*(?:vertices|network)\b"),
    "a GML or DOT graph": re.compile(r"(?:strict |di)?graph\b[^\n,;]{0,80}\s*+[\[{]"),
    "a Git LFS pointer, not the file itself": re.compile("version https://git-lfs"),
}
_SUPPORTED = "give a table, an edge list, JSON, GraphML, DIMACS, TSPLIB, ns-2 or Cooja"


def parse(source: Source, data: bytes) -> Content:
    if is_workbook(data):
        return read_workbook(source, data)
    text = plain_text(source, data)
    if not text or text.isspace():
        raise source.error("it is empty; check that it was saved whole")
    kind = source.options.format or detect(source, text)
    for mark, per_node in _NODE_MARKS.get(kind, {}).items():
        source.limit(text.count(mark) // per_node, MAX_NODES, "nodes")
    return _READERS[kind](source, text)


def plain_text(source: Source, data: bytes) -> str:
    """An accented letter is one character however it was saved, so that equal ids match."""
    return unicodedata.normalize("NFC", without_fences(decode(data, source.name)))


def without_fences(text: str) -> str:
    """Drops the backticks around text that was copied from Markdown."""
    if not (fence := re.match(r"\s*+```[\w-]*+", text)):
        return text
    return "\n" * fence[0].count("\n") + text[fence.end() :].rstrip().removesuffix("```")


def first_content(text: str) -> str:
    """The start of the text, from its first line that is neither blank nor a comment."""
    head = text[:_HEAD]
    return head[_PREAMBLE.match(head).end() :]  # type: ignore[union-attr]


def detect(source: Source, text: str) -> str:
    start = first_content(text)
    if re.match(r"<[?!]|<(?:\w+:)?(?:graphml|simconf|html|kml|gexf|gpx|svg)\b", start):
        tag = root_tag(start)
        if tag not in ("simconf", "graphml"):
            raise source.error(f"it is XML of an unknown kind, <{tag}>; {_SUPPORTED}")
        return "cooja" if tag == "simconf" else "graphml"
    for kind, sign in _SIGNS.items():
        if sign.match(start):
            return kind
    for what, sign in _OTHERS.items():
        if sign.match(start):
            raise source.error(f"it is {what}; {_SUPPORTED}")
    if ("_SECTION" in start.upper() or ":" in start[:200]) and _TSPLIB.search(start):
        return "tsplib"
    if "$" in text and _NS2.search(text):
        return "ns2"
    return "table"
