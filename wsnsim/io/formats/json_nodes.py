"""Node lists in JSON, with or without links."""

import re
from dataclasses import replace
from typing import Any

from wsnsim.core.errors import listing
from wsnsim.io.content import Content, Source, Table
from wsnsim.io.file_format import FileFormat
from wsnsim.io.formats.geojson import is_geojson, read_points
from wsnsim.io.syntax.json_document import JsonDocument, JsonPath, as_cell, as_cells
from wsnsim.io.tables.column_names import columns_for, is_header
from wsnsim.io.tables.edge_lists import table_content
from wsnsim.io.tables.headers import Layout
from wsnsim.io.tables.numbers import is_number

_NODE_KEYS = ("nodes", "motes", "sensors", "devices", "stations", "vertices", "points", "positions")
_LINK_KEYS = ("links", "edges")
# An opening bracket alone is not enough, since a table's title or first cell may have one too.
_SIGNATURE = re.compile(r"""\{\s*+(?:["}/']|\w+\s*:)|\[(?![^\]\n]*+\] *\w)\s*+(?:[\[{\]"/\d-]|$)""")


def read_json(source: Source, text: str) -> Content:
    """The nodes, and the links if they are listed beside them. GeoJSON goes to its own reader."""
    document = JsonDocument(source, text)
    if is_geojson(document.value):
        return read_points(document)
    path, value, parent = _find_nodes(document)
    links = next((key for key in _LINK_KEYS if isinstance(parent.get(key), list)), None)
    table = _table(document, path, value)
    if not table:
        raise source.error("it holds no nodes; check that it is the right file")
    if links is None or path[-1] == links:
        content = table_content("JSON", table, Layout(table.names, 0, 0))
    else:
        link_table = _links(document, (*path[:-1], links), parent[links], table)
        content = Content("JSON", table, link_table)
    content.is_directed = parent.get("directed") is True
    content.radio_range = as_cell(parent.get("radio_range")) or None
    return content


def _find_nodes(document: JsonDocument) -> tuple[JsonPath, Any, dict[str, Any]]:
    """The path to the list of nodes, the list, and the object that holds it."""
    path: JsonPath = ()
    value, parent = document.value, {}
    while isinstance(value, dict) and not is_header(list(value)):
        nested = [key for key, item in value.items() if item and isinstance(item, list | dict)]
        keys = [key for key in nested if key.lower() in _NODE_KEYS]
        if not keys and len(nested) == len(value) and all(map(_is_node, value.values())):
            break
        lists = [key for key in nested if isinstance(value[key], list)]
        keys = keys or [key for key in lists if isinstance(value[key][0], list | dict)] or nested
        if len(keys) != 1:
            several = f", and could not choose among {listing(keys)}" if keys else ""
            raise document.source.error(
                f'expected a list such as [{{"id": 1, "x": 0, "y": 0}}]{several}; put the list '
                'at the top or under "nodes"'
            )
        path, parent, value = (*path, keys[0]), value, value[keys[0]]
    return path, value, parent


def _is_node(value: Any) -> bool:
    if isinstance(value, list):
        return not any(isinstance(item, list | dict) for item in value)
    return is_header(list(as_cells(value))) or all(isinstance(v, str) for v in value.values())


def _table(document: JsonDocument, path: JsonPath, value: Any) -> Table:
    """A table from an object of columns, an object keyed by id, or a list of objects or rows."""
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
        rows = [as_cells(item if isinstance(item, dict) else {"pos": item}) for item in items]
        records = [{"key": as_cell(key)} | row for key, row in zip(value, rows, strict=True)]
        return Table.of_nodes(source, records, place)
    if not items or not isinstance(items[0], list):
        records = [as_cells(item if isinstance(item, dict) else {"id": item}) for item in items]
        return Table.of_nodes(source, records, place)
    for row, item in enumerate(items):
        if len(item) != len(items[0]):
            raise source.error(f"expected {len(items[0])} values, as in the first", place(row))
    columns = [[as_cell(cell).strip() for cell in column] for column in zip(*items, strict=True)]
    table, names = Table(source, [], columns, place), [column[0] for column in columns]
    if is_header(names):
        return replace(table, names=names).rows(1)
    return table


def _from_columns(document: JsonDocument, path: JsonPath, value: dict[str, Any]) -> Table:
    """`{"x": [...], "y": [...]}`, or the same with objects keyed by row as pandas writes."""
    source = document.source
    columns = {name: cells for name, cells in value.items() if isinstance(cells, list | dict)}
    if not columns:
        return Table.of_nodes(source, [as_cells(value)], lambda _: "its one node")
    records: dict[str, dict[str, str]] = {}
    for name, cells in columns.items():
        for key, cell in cells.items() if isinstance(cells, dict) else enumerate(cells):
            records.setdefault(str(key), {"key": as_cell(str(key))})[name] = as_cell(cell)
    return Table.of_nodes(source, list(records.values()), lambda row: f"node {row + 1}")


def _links(document: JsonDocument, path: JsonPath, items: list[Any], nodes: Table) -> Table:
    """The ends of links that are given as objects with a source and a target, or as pairs."""
    ends: list[list[str]] = [[], []]
    for item in items:
        if isinstance(item, dict):
            cells = as_cells(item)
            names = list(cells)
            found = (columns_for(names, role) for role in ("source", "target"))
            item = [cells[names[columns[0]]] if columns else "" for columns in found]
        pair = [*item, "", ""] if isinstance(item, list) else ["", ""]
        for end, cell in zip(ends, pair, strict=False):
            end.append(as_cell(cell).strip())
    # In D3's form the nodes have names but no ids, and links count them from 0.
    named = columns_for(nodes.names, "id")
    if named and "id" not in nodes.names and not any(map(is_number, nodes.columns[named[0]])):
        by_index = {str(index): name for index, name in enumerate(nodes.columns[named[0]])}
        ends = [[by_index.get(cell, cell) for cell in end] for end in ends]
    return Table(document.source, [], ends, document.places(path))


FORMAT = FileFormat(
    "JSON",
    "json",
    read_json,
    signature=lambda start, _: _SIGNATURE.match(start),
    node_marks={'"x"': 1, '"lat"': 1, '"Point"': 1},
)
