"""Positions in the `omnetpp.ini` of Castalia or INET, such as `SN.node[3].xCoor = 12`."""

import re

from wsnsim.core.units import LENGTH
from wsnsim.io.content import Content, Source, Table, on_lines, quoted
from wsnsim.io.file_format import FileFormat
from wsnsim.io.tables.numbers import is_whole

_SIGNATURE = re.compile(r"(?m)^[ \t]*+(?:\[General\][ \t]*+$|[\w.*\[\]]+?(?:xCoor|initialX) *+=)")
_COORDINATE = re.compile(r"(\S+?)\.(?:([xyz])Coor|mobility\.initial([XYZ]))\s*+=\s*+(.*)")
_ONE_NODE = re.compile(r"(?:.*\.)?(\w+)(?:\[(\d+)\])?")
_NODE_COUNT = re.compile(r"\S*\.numNodes\s*+=\s*+(.*)")


def _has_settings(start: str, text: str) -> bool:
    return "=" in start and bool(_SIGNATURE.search(start[:100_000]))


def read_omnet(source: Source, text: str) -> Content:
    """The nodes whose coordinates are set one by one. OMNeT++ uses the first value of each."""
    nodes: dict[tuple[str, str], dict[str, str]] = {}
    lines: dict[tuple[str, str], int] = {}
    sections: set[str] = set()
    section, declared, ignored = "", None, 0
    for number, line in source.lines(text):
        line = line.partition("#")[0].strip()
        if line.startswith("["):
            section = line
        elif found := _COORDINATE.fullmatch(line[:1000]):
            node = _ONE_NODE.fullmatch(found[1])
            sections.add(section)
            if not node or len(sections) > 1:
                why = "is in a second section" if node else "does not name one node"
                raise source.error(
                    f"this Castalia or OMNeT++ position {why}; keep one section that places "
                    "each node, or give a table of `id x y`",
                    number,
                )
            name, axis = (node[1], node[2] or ""), (found[2] or found[3]).lower()
            nodes.setdefault(name, {}).setdefault(axis, _metres(source, found[4], number))
            lines.setdefault(name, number)
        elif (count := _NODE_COUNT.fullmatch(line[:1000])) and is_whole(count[1]):
            declared = declared or int(count[1])
        elif line:
            ignored += 1
    if not nodes:
        raise source.error(
            "it is a Castalia or OMNeT++ configuration that places no node by `xCoor` or "
            "`initialX`; give a table of `id x y`"
        )
    if declared is not None and declared != len(nodes):
        raise source.error(
            f"this Castalia file has {declared:,} nodes but places {len(nodes):,}; give each its "
            "`xCoor` and `yCoor`"
        )
    is_one_array = len({array for array, _ in nodes}) == 1 and all(index for _, index in nodes)
    records = []
    for (array, index), position in nodes.items():
        node_id = index if is_one_array else f"{array}[{index}]".removesuffix("[]")
        records.append({"id": node_id, "x": "", "y": "", "z": "0"} | position)
    table = Table.of_nodes(source, records, on_lines(list(lines.values())))
    return Content(
        f"OMNeT++ positions; other settings ignored: {ignored}", table, is_in_metres=True
    )


def _metres(source: Source, value: str, line: int) -> str:
    try:
        return repr(LENGTH.parse(value))
    except ValueError:
        raise source.error(
            f"{quoted(value)} is not a plain length, and OMNeT++ expressions are never "
            "evaluated; write a number",
            line,
        ) from None


FORMAT = FileFormat("Castalia or OMNeT++", "omnet", read_omnet, signature=_has_settings)
