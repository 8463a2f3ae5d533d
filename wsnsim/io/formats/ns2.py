"""Initial positions in an ns-2 scenario, as `setdest` writes them. The Tcl is never run."""

import logging
import re
from collections.abc import Iterator
from urllib.parse import unquote

from wsnsim.io.content import Content, Source, Table, on_lines, quoted
from wsnsim.io.file_format import Export, FileFormat, encoded_notes

_SET = re.compile(r"\$(\S+)\s+set\s+([XYZ])_(?:\s+(.*))?")
_MOVE = re.compile(r'"\s*\\?\$(\w+\(\d+\))\s+set(?:dest|\s+[XYZ]_)\s')
_NODE = re.compile(r"(\w+)\((\w+)\)|\w+")
# What ns-2 has no place for, wsnsim writes in comments.
_NOTE = "# wsnsim"


def _has_positions(start: str, text: str) -> bool:
    """The positions may follow any amount of other Tcl, so the whole text is searched."""
    return "$" in text and bool(re.search(r"(?m)^[ \t]*+\$\S++[ \t]++set[ \t]++[XYZ]_", text))


def read_ns2(source: Source, text: str) -> Content:
    """The position that each node is first given. Later movements are ignored."""
    nodes: dict[str, dict[str, str]] = {}
    lines: dict[str, dict[str, int]] = {}
    moving: dict[str, int] = {}
    notes: dict[str, dict[str, str]] = {}
    for number, line in source.lines(text):
        if line.startswith(f"{_NOTE} ") and len(words := line.split()) > 2:
            pairs = (word.partition("=") for word in words[3:])
            notes[words[2]] = {key: unquote(value) for key, _, value in pairs}
        for command in line.partition("#")[0].split(";"):
            if found := _SET.fullmatch(command.strip()):
                name, axis, value = found[1], found[2].lower(), (found[3] or "").strip('"')
                if not _NODE.fullmatch(name) or value.startswith(("[", "$")):
                    raise source.error(
                        f"{quoted(command)} is computed by Tcl, which is never run; give a "
                        "scenario with plain numbers, as setdest writes",
                        number,
                    )
                if axis in nodes.setdefault(name, {}):
                    raise source.error(f"{found[2]}_ of {name} is set twice; keep one", number)
                nodes[name][axis] = value
                lines.setdefault(name, {})[axis] = number
            elif found := _MOVE.search(command):
                moving.setdefault(found[1], number)
    if not nodes:
        raise source.error("it has no line such as `$node_(0) set X_ 12.5`")
    if unplaced := [name for name in moving if name not in nodes]:
        name = unplaced[0]
        raise source.error(f"{name} moves but has no initial position; set one", moving[name])
    for name, node in nodes.items():
        _check_numbers(source, name, node, lines[name])
    records = [
        {"id": number, "x": "", "y": "", "z": "0"} | node | notes.get(name, {})
        for number, (name, node) in zip(_ids(list(nodes)), nodes.items(), strict=True)
    ]
    first_lines = [min(lines[name].values()) for name in nodes]
    return Content(
        "ns-2 initial positions",
        Table.of_nodes(source, records, on_lines(first_lines)),
        radio_range=notes.get("network", {}).get("radio_range"),
        is_in_metres=True,
    )


def _check_numbers(source: Source, name: str, node: dict[str, str], lines: dict[str, int]) -> None:
    """A node's coordinates have a line each, so they are checked here to name the right one."""
    for axis, value in node.items():
        if not re.fullmatch(r"[-+]?(?:\d+\.?\d*+|\.\d+)(?:[eE][-+]?\d+)?", value[:400]):
            raise source.error(
                f"{axis.upper()}_ of {name} is {quoted(value)}, which is not a finite number",
                lines[axis],
            )
    if missing := [axis.upper() for axis in "xy" if axis not in node]:
        raise source.error(f"{missing[0]}_ of {name} is missing; set it", min(lines.values()))


def _ids(names: list[str]) -> list[str]:
    """The indices, where all nodes are in one Tcl array; otherwise the variables' names."""
    parts = [name.removesuffix(")").partition("(") for name in names]
    is_one_array = len({array for array, _, _ in parts}) == 1 and all(part[2] for part in parts)
    return [index for _, _, index in parts] if is_one_array else names


def ns2_lines(export: Export) -> Iterator[str]:
    """A scenario as `setdest` writes one, which ns-3's Ns2MobilityHelper reads too."""
    if export.radio_range:
        yield f"{_NOTE} network radio_range={export.radio_range}"
    else:
        logging.getLogger("wsnsim").warning(
            "this format holds positions only, and these links do not follow from a range; "
            "write .graphml or .csv to keep them"
        )
    for number, node in enumerate(export.nodes(in_degrees=False)):
        notes = " ".join(f"{key}={value}" for key, value in encoded_notes(node).items())
        yield f"{_NOTE} node_({number}) {notes}"
        for axis in "xyz":
            yield f"$node_({number}) set {axis.upper()}_ {node.get(axis, 0.0)}"


FORMAT = FileFormat(
    "ns-2",
    "ns2",
    read_ns2,
    signature=_has_positions,
    node_marks={"\n$node_(": 3},
    write=ns2_lines,
    suffixes=(".tcl", ".ns2", ".ns_movements"),
)
