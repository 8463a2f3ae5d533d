"""GraphML: nodes with any attributes, and links."""

from collections.abc import Iterator
from urllib.parse import quote, unquote
from xml.etree.ElementTree import Element
from xml.sax.saxutils import quoteattr

from wsnsim.io.content import Content, Source, Table, on_lines
from wsnsim.io.export import Export
from wsnsim.io.syntax.xml_stream import stream
from wsnsim.limits import MAX_FILE_LINES, MAX_NODES
from wsnsim.text import printable

EXACT_ID = "wsnsim_id"
"""The attribute for an id with characters that XML forbids, percent-encoded."""


def read_graphml(source: Source, text: str) -> Content:
    graph = _Graph(source)
    handlers = {"key": graph.on_key, "node": graph.on_node, "edge": graph.on_edge}
    stream(source, text, handlers | {"graph": graph.on_graph, "hyperedge": graph.on_hyperedge})
    if not graph.nodes:
        raise source.error("its graph has no nodes; check that it is the right file")
    exact = {n["id"]: unquote(n.pop(EXACT_ID)) for n in graph.nodes if EXACT_ID in n}
    for node in graph.nodes:
        node["id"] = exact.get(node["id"], node["id"])
    ends = [[exact.get(end, end).strip() for end in ends] for ends in (graph.tails, graph.heads)]
    return Content(
        "GraphML",
        Table.from_records(source, graph.nodes, on_lines(graph.node_lines)),
        Table(source, [], ends, on_lines(graph.link_lines)),
        radio_range=graph.radio_range,
        is_directed=graph.is_directed,
    )


class _Graph:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.names: dict[str | None, str] = {}
        self.defaults: dict[str, str] = {}
        self.nodes: list[dict[str, str]] = []
        self.node_lines: list[int] = []
        self.tails: list[str] = []
        self.heads: list[str] = []
        self.link_lines: list[int] = []
        self.radio_range: str | None = None
        self.is_directed = False
        self.is_complete = False

    def on_key(self, key: Element, line: int, ancestors: list[Element]) -> None:
        name = key.get("attr.name") or key.get("id", "")
        self.names[key.get("id")] = "data_id" if name == "id" else name
        default = key.findtext("default")
        if default is not None and key.get("for", "all") in ("node", "all"):
            self.defaults[self.names[key.get("id")]] = default

    def _data(self, element: Element) -> dict[str, str]:
        return {
            self.names.get(data.get("key"), data.get("key", "")): data.text or ""
            for data in element.findall("data")
        }

    def on_node(self, node: Element, line: int, ancestors: list[Element]) -> None:
        if ancestors[-1].tag == "graph":
            self.nodes.append({"id": ""} | self.defaults | self._data(node))
            self.nodes[-1]["id"] = node.get("id", "")
            self.node_lines.append(line)
            self.source.limit(len(self.nodes), MAX_NODES, "nodes")

    def on_edge(self, edge: Element, line: int, ancestors: list[Element]) -> None:
        if ancestors[-1].tag == "graph":
            self.is_directed |= edge.get("directed") == "true"
            self.tails.append(edge.get("source", ""))
            self.heads.append(edge.get("target", ""))
            self.link_lines.append(line)
            self.source.limit(len(self.tails), MAX_FILE_LINES, "listed links")

    def on_graph(self, graph: Element, line: int, ancestors: list[Element]) -> None:
        if self.is_complete or len(ancestors) > 1:
            raise self.source.error("this is a second or a nested graph; keep just one", line)
        self.is_complete = True
        self.is_directed |= graph.get("edgedefault") == "directed"
        self.radio_range = self._data(graph).get("radio_range")

    def on_hyperedge(self, edge: Element, line: int, ancestors: list[Element]) -> None:
        raise self.source.error("a hyperedge is not a link; write it as edges", line)


def graphml_lines(export: Export) -> Iterator[str]:
    # An id that XML cannot hold is spelled out, with its number to keep it unique.
    shown = [
        name if printable(name, keep_lines=True) == name else f"{printable(name)} ({number})"
        for number, name in enumerate(export.ids)
    ]
    ids = [quoteattr(name) for name in shown]
    kinds = dict.fromkeys(list(next(export.nodes()))[1:], "double")
    if "backbone" in kinds:
        kinds["backbone"] = "boolean"
    if shown != export.ids:
        kinds[EXACT_ID] = "string"
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for name, kind in kinds.items():
        yield f'  <key id="{name}" for="node" attr.name="{name}" attr.type="{kind}"/>'
    yield '  <key id="radio_range" for="graph" attr.name="radio_range" attr.type="double"/>'
    yield '  <graph edgedefault="undirected">'
    if export.radio_range:
        yield f'    <data key="radio_range">{export.radio_range}</data>'
    for number, node in enumerate(export.nodes()):
        if (name := node.pop("id")) != shown[number]:
            node[EXACT_ID] = quote(name, safe="")
        if "backbone" in node:
            node["backbone"] = "true" if node["backbone"] else "false"
        data = "".join(f'<data key="{key}">{value}</data>' for key, value in node.items())
        yield f"    <node id={ids[number]}>{data}</node>"
    for tail, head in export.links:
        yield f"    <edge source={ids[tail]} target={ids[head]}/>"
    yield "  </graph>\n</graphml>"
