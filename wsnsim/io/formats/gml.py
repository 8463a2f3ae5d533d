"""GML, the Graph Modelling Language, as NetworkX, igraph, Gephi and yEd write it."""

import re
from typing import Any

from wsnsim.core.limits import MAX_FILE_NESTING
from wsnsim.io.content import Content, Source, Table, attribute_columns, on_lines, settings_in
from wsnsim.io.file_format import FileFormat
from wsnsim.io.syntax.json_document import as_cells

_SIGNATURE = re.compile(r"(?:(?i:Creator|Version)\b.*+\s++)*+graph\s*+\[")
_ITEM = re.compile(r'"[^"]*+"|#.*|\b(node|edge)\s*+\[')


def read_gml(source: Source, text: str) -> Content:
    """The nodes, named by their labels where those are unique, and the links."""
    graph = _parsed(source, text)
    nodes, edges = (_items(graph, f"wsnsim_{kind}") for kind in ("node", "edge"))
    if not nodes:
        raise source.error("its graph has no nodes; check that it is the right file")
    node_lines = [int(node.pop("wsnsim_line")) for node in nodes]
    labels = [node.get("label", "") for node in nodes]
    ids = [node.get("id", "") for node in nodes]
    names = {}
    if all(labels) and len(set(labels)) == len(set(ids)) == len(nodes):
        names = dict(zip(ids, labels, strict=True))
        for node in nodes:
            node["id"] = node.pop("label")
    links = []
    for edge in edges:
        tail, head = (edge.get(end, "") for end in ("source", "target"))
        links.append((names.get(tail, tail), names.get(head, head), int(edge.pop("wsnsim_line"))))
    return Content(
        "GML",
        Table.of_nodes(source, nodes, on_lines(node_lines)),
        Table.of_links(source, links, attributes=attribute_columns(source, edges)),
        settings=settings_in(as_cells(_as_text(graph))),
        is_directed=bool(graph["directed"]),
    )


def _parsed(source: Source, text: str) -> dict[str, Any]:
    """The graph's attributes, among which are its nodes and edges, each with its line.

    NetworkX parses the text. Under other keys it leaves the nodes and edges as they are written,
    so that they get the same checks and messages as those of any other format.
    """
    import networkx

    line, counted_to = 1, 0

    def renamed(found: re.Match[str]) -> str:
        nonlocal line, counted_to
        if not found[1]:
            return found[0]
        line += text.count("\n", counted_to, found.start())
        counted_to = found.start()
        return f"wsnsim_{found[0]} wsnsim_line {line} "

    try:
        graph = networkx.parse_gml(_ITEM.sub(renamed, text), label=None)
    except RecursionError:
        source.limit(MAX_FILE_NESTING + 1, MAX_FILE_NESTING, "levels of nesting")
    except (networkx.NetworkXError, ValueError, TypeError, AttributeError, LookupError) as error:
        position = re.search(r" at \((\d+), \d+\)$", str(error))
        cause = str(error)[: position.start() if position else None][:100]
        raise source.error(
            f"this is not valid GML ({cause}); check the brackets and quotes, and that it is whole",
            int(position[1]) if position else None,
        ) from None
    return {**graph.graph, "directed": graph.is_directed()}


def _items(graph: dict[str, Any], key: str) -> list[dict[str, str]]:
    """The cells of each node or edge. A node's position may be that of its drawing."""
    found = graph.pop(key, [])
    records = []
    for item in found if isinstance(found, list) else [found]:
        cells = as_cells(_as_text(item))
        for axis in "xyz":
            if f"graphics.{axis}" in cells and axis not in cells:
                cells[axis] = cells.pop(f"graphics.{axis}")
        records.append(cells)
    return records


def _as_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_text(item) for key, item in value.items()}
    return list(map(_as_text, value)) if isinstance(value, list) else str(value).strip()


FORMAT = FileFormat(
    "GML",
    "gml",
    read_gml,
    signature=lambda start, _: _SIGNATURE.match(start),
    node_marks={"node [": 1},
)
