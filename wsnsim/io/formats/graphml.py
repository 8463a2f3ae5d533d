"""GraphML: nodes with any attributes, and links."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from urllib.parse import quote, unquote
from xml.etree.ElementTree import Element
from xml.sax.saxutils import quoteattr

from wsnsim.core.escaping import printable
from wsnsim.core.limits import MAX_FILE_LINES, MAX_NODES
from wsnsim.io.content import (
    Content,
    ListedLink,
    Source,
    Table,
    attribute_columns,
    on_lines,
    settings_in,
)
from wsnsim.io.file_format import Export, FileFormat
from wsnsim.io.syntax.xml_stream import stream_elements

_EXACT_ID = "wsnsim_id"
"""The attribute for an id with characters that XML forbids, percent-encoded."""


def read_graphml(source: Source, text: str) -> Content:
    """The one graph in the file. Its nodes' attributes become columns."""
    content = Content("GraphML")
    names: dict[str | None, str] = {}
    defaults: dict[str, str] = {}
    nodes: list[dict[str, str]] = []
    node_lines: list[int] = []
    links: list[ListedLink] = []
    link_defaults: dict[str, str] = {}
    link_cells: list[dict[str, str]] = []
    has_graph = False

    def attributes(element: Element) -> dict[str, str]:
        found = element.findall("data")
        return {names.get(data.get("key"), data.get("key", "")): data.text or "" for data in found}

    def on_key(key: Element, line: int, ancestors: list[Element]) -> None:
        name = key.get("attr.name") or key.get("id", "")
        names[key.get("id")] = "data_id" if name == "id" else name
        default = key.findtext("default")
        if default is not None and key.get("for", "all") in ("node", "all"):
            defaults[names[key.get("id")]] = default
        if default is not None and key.get("for", "all") in ("edge", "all"):
            link_defaults[names[key.get("id")]] = default

    def on_node(node: Element, line: int, ancestors: list[Element]) -> None:
        if ancestors[-1].tag == "graph":
            nodes.append({"id": ""} | defaults | attributes(node))
            nodes[-1]["id"] = node.get("id", "")
            node_lines.append(line)
            source.limit(len(nodes), MAX_NODES, "nodes")

    def on_edge(edge: Element, line: int, ancestors: list[Element]) -> None:
        if ancestors[-1].tag == "graph":
            content.is_directed |= edge.get("directed") == "true"
            links.append((edge.get("source", ""), edge.get("target", ""), line))
            link_cells.append(link_defaults | attributes(edge) if len(edge) else link_defaults)
            source.limit(len(links), MAX_FILE_LINES, "listed links")

    def on_graph(graph: Element, line: int, ancestors: list[Element]) -> None:
        nonlocal has_graph
        if has_graph or len(ancestors) > 1:
            raise source.error("this is a second or a nested graph; keep just one", line)
        has_graph = True
        content.is_directed |= graph.get("edgedefault") == "directed"
        content.settings = settings_in(attributes(graph))

    def on_hyperedge(edge: Element, line: int, ancestors: list[Element]) -> None:
        raise source.error("a hyperedge is not a link; write it as edges", line)

    handlers = {"key": on_key, "node": on_node, "edge": on_edge, "graph": on_graph}
    stream_elements(source, text, handlers | {"hyperedge": on_hyperedge})
    if not nodes:
        raise source.error("its graph has no nodes; check that it is the right file")
    exact = {node["id"]: unquote(node.pop(_EXACT_ID)) for node in nodes if _EXACT_ID in node}
    for node in nodes:
        node["id"] = exact.get(node["id"], node["id"])
    content.nodes = Table.of_nodes(source, nodes, on_lines(node_lines))
    table = Table.of_links(source, links, attributes=attribute_columns(source, link_cells))
    ends = [[exact.get(end, end).strip() for end in column] for column in table.columns[:2]]
    content.links = replace(table, columns=[*ends, *table.columns[2:]])
    return content


def graphml_lines(export: Export) -> Iterator[str]:
    """A graph with every link, and any range. Measured links make it a directed one."""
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
        kinds[_EXACT_ID] = "string"
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for name, kind in kinds.items():
        yield f'  <key id="{name}" for="node" attr.name="{name}" attr.type="{kind}"/>'
    owners = dict.fromkeys(export.settings, "graph")
    if export.quality:
        owners |= {"pdr": "edge", "rssi": "edge"}
    for name, owner in owners.items():
        yield f'  <key id="{name}" for="{owner}" attr.name="{name}" attr.type="double"/>'
    yield f'  <graph edgedefault="{"directed" if export.quality else "undirected"}">'
    if export.settings:
        yield f"    {_data(export.settings)}"
    for number, node in enumerate(export.nodes()):
        if (name := node.pop("id")) != shown[number]:
            node[_EXACT_ID] = quote(name, safe="")
        if "backbone" in node:
            node["backbone"] = "true" if node["backbone"] else "false"
        yield f"    <node id={ids[number]}>{_data(node)}</node>"
    if export.quality:
        for heard in export.directions():
            ends = f"source={ids[heard.sender]} target={ids[heard.receiver]}"
            yield f"    <edge {ends}>{_data(heard.attributes)}</edge>"
    else:
        for tail, head in export.links:
            yield f"    <edge source={ids[tail]} target={ids[head]}/>"
    yield "  </graph>\n</graphml>"


def _data(values: Mapping[str, object]) -> str:
    known = ((key, value) for key, value in values.items() if value is not None)
    return "".join(f'<data key="{key}">{value}</data>' for key, value in known)


FORMAT = FileFormat(
    "GraphML",
    "graphml",
    read_graphml,
    xml_root="graphml",
    node_marks={"<node ": 1},
    write=graphml_lines,
    suffixes=(".graphml",),
    needs_positions=False,
)
