"""Node lists in JSON, with or without links."""

from typing import Any

from wsnsim.errors import listing
from wsnsim.io.content import Content, Source, Table
from wsnsim.io.formats.geojson import is_geojson, read_points
from wsnsim.io.syntax.json_document import Document, JsonPath, as_cell, flattened
from wsnsim.io.tables.column_names import candidates, is_header
from wsnsim.io.tables.edge_lists import table_content
from wsnsim.io.tables.headers import Layout
from wsnsim.io.tables.numbers import is_number

_NODE_KEYS = ("nodes", "motes", "sensors", "devices", "stations", "vertices", "points", "positions")
_LINK_KEYS = ("links", "edges")


def read_json(source: Source, text: str) -> Content:
    document = Document(source, text)
    if is_geojson(document.value):
        return read_points(document)
    path, value, holder = _find_nodes(document)
    links = next((key for key in _LINK_KEYS if isinstance(holder.get(key), list)), None)
    table = _table(document, path, value)
    if not table:
        raise source.error("it holds no nodes; check that it is the right file")
    if links is None or path[-1] == links:
        content = table_content("JSON", table, Layout(table.names, 0, 0))
    else:
        content = Content(
            "JSON", table, _links(document, (*path[:-1], links), holder[links], table)
        )
    content.is_directed = holder.get("directed") is True
    content.radio_range = as_cell(holder.get("radio_range")) or None
    return content


def _find_nodes(document: Document) -> tuple[JsonPath, Any, dict[str, Any]]:
    """The path to the list of nodes, the list, and the object that holds it."""
    path: JsonPath = ()
    value, holder = document.value, {}
    while isinstance(value, dict) and not is_header(list(value)):
        nested = [key for key, item in value.items() if item and isinstance(item, list | dict)]
        keys = [key for key in nested if key.lower() in _NODE_KEYS]
        if not keys and len(nested) == len(value) and all(map(_is_node, value.values())):
            break
        lists = [key for key in nested if isinstance(value[key], list)]
        keys = keys or [key for key in lists if isinstance(value[key][0], list | dict)] or nested
        if len(keys) != 1:
            several = f", and could not choose among {listing(keys)}" * bool(keys)
            raise document.source.error(
                f'expected a list such as [{{"id": 1, "x": 0, "y": 0}}]{several}; put the list '
                'at the top or under "nodes"'
            )
        path, holder, value = (*path, keys[0]), value, value[keys[0]]
    return path, value, holder


def _is_node(value: Any) -> bool:
    if isinstance(value, list):
        return not any(isinstance(item, list | dict) for item in value)
    return is_header(list(flattened(value))) or all(isinstance(v, str) for v in value.values())


def _table(document: Document, path: JsonPath, value: Any) -> Table:
    source, place = document.source, document.places(path)
    if isinstance(value, dict) and is_header(list(value)):
        return _from_columns(document, path, value)
    if not isinstance(value, list | dict):
        raise source.error("expected a list of nodes, not a single value")
    items = list(value.values()) if isinstance(value, dict) else value
    for row, item in enumerate(items):
        if type(item) is not type(items[0]):
            raise source.error("this item is not of the same kind as the first", place(row))
    if isinstance(value, dict):
        rows = [flattened(item if isinstance(item, dict) else {"pos": item}) for item in items]
        records = [{"key": as_cell(key)} | row for key, row in zip(value, rows, strict=True)]
        return Table.from_records(source, records, place)
    if not items or not isinstance(items[0], list):
        records = [flattened(item if isinstance(item, dict) else {"id": item}) for item in items]
        return Table.from_records(source, records, place)
    for row, item in enumerate(items):
        if len(item) != len(items[0]):
            raise source.error(f"expected {len(items[0])} values, as in the first", place(row))
    columns = [[as_cell(cell).strip() for cell in column] for column in zip(*items, strict=True)]
    table, names = Table(source, [], columns, place), [column[0] for column in columns]
    if is_header(names):
        table.names = names
    return table.rows(1) if table.names else table


def _from_columns(document: Document, path: JsonPath, value: dict[str, Any]) -> Table:
    """`{"x": [...], "y": [...]}`, or the same with objects keyed by row as pandas writes."""
    source = document.source
    columns = {name: cells for name, cells in value.items() if isinstance(cells, list | dict)}
    if not columns:
        return Table.from_records(source, [flattened(value)], lambda _: "its one node")
    records: dict[str, dict[str, str]] = {}
    for name, cells in columns.items():
        for key, cell in cells.items() if isinstance(cells, dict) else enumerate(cells):
            records.setdefault(str(key), {"key": as_cell(str(key))})[name] = as_cell(cell)
    return Table.from_records(source, list(records.values()), lambda row: f"node {row + 1}")


def _links(document: Document, path: JsonPath, items: list[Any], nodes: Table) -> Table:
    ends: list[list[str]] = [[], []]
    for item in items:
        if isinstance(item, dict):
            cells = flattened(item)
            names = list(cells)
            found = (candidates(names, role) for role in ("source", "target"))
            item = [cells[names[columns[0]]] if columns else "" for columns in found]
        pair = [*item, "", ""] if isinstance(item, list) else ["", ""]
        for end, cell in zip(ends, pair, strict=False):
            end.append(as_cell(cell).strip())
    # In D3's form the nodes have names but no ids, and links count them from 0.
    named = candidates(nodes.names, "id")
    if named and "id" not in nodes.names and not any(map(is_number, nodes.columns[named[0]])):
        by_index = {str(index): name for index, name in enumerate(nodes.columns[named[0]])}
        ends = [[by_index.get(cell, cell) for cell in end] for end in ends]
    return Table(document.source, [], ends, document.places(path))
