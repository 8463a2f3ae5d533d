"""Node lists in JSON, with or without links."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import Any

from wsnsim.core.errors import listing
from wsnsim.io.content import Content, Source, Table, attribute_columns, settings_in
from wsnsim.io.file_format import FileFormat
from wsnsim.io.formats.geojson import is_geojson, read_points
from wsnsim.io.syntax.json_document import JsonDocument, JsonPath, as_cell, as_cells
from wsnsim.io.tables.column_names import columns_for, is_header
from wsnsim.io.tables.edge_lists import table_content
from wsnsim.io.tables.headers import Layout
from wsnsim.io.tables.numbers import is_number

_NODE_KEYS = ("nodes", "motes", "sensors", "devices", "stations", "vertices", "points", "positions")
_LINK_KEYS = ("links", "edges", "connections")
# An opening bracket alone is not enough, since a table's title or first cell may have one too.
_SIGNATURE = re.compile(r"""\{\s*+(?:["}/']|\w+\s*:)|\[(?![^\]\n]*+\] *\w)\s*+(?:[\[{\]"/\d-]|$)""")


def has_signature(start: str, text: str) -> bool:
    """Whether the text starts as JSON does."""
    return bool(_SIGNATURE.match(start))


def read_json(source: Source, text: str) -> Content:
    """The nodes, and the links if they are listed beside them. GeoJSON goes to its own reader."""
    document = JsonDocument(source, text)
    if is_geojson(document.value):
        return read_points(document)
    path, value, parent = _find_nodes(document)
    lists = {key.lower(): key for key, item in parent.items() if isinstance(item, list)}
    links = next((lists[key] for key in _LINK_KEYS if key in lists), None)
    table = _table(document, path, value)
    if not table:
        raise source.error("it holds no nodes; check that it is the right file")
    if links is None or path[-1] == links:
        content = table_content("JSON", table, Layout(table.names, 0, 0))
    else:
        link_table = _links(document, (*path[:-1], links), parent[links], table)
        if aliases := _aliases(value):
            ends = [[aliases.get(end, end) for end in column] for column in link_table.columns[:2]]
            link_table.columns = [*ends, *link_table.columns[2:]]
        content = Content("JSON", table, link_table)
    content.is_directed |= parent.get("directed") is True
    content.settings = settings_in({key: as_cell(item) for key, item in parent.items()})
    return content


def _aliases(nodes: Any) -> dict[str, str]:
    """NetJSON lets a link name a node by any of its `local_addresses`. An id comes first."""
    if not isinstance(nodes, list) or not isinstance(nodes[0], dict):
        return {}
    aliases: dict[str, str] = {}
    for node in nodes:
        if isinstance(addresses := node.get("local_addresses"), list):
            aliases |= dict.fromkeys(map(as_cell, addresses), as_cell(node.get("id")).strip())
    for node in nodes if aliases else ():
        aliases.pop(as_cell(node.get("id")).strip(), None)
    return aliases


def _find_nodes(document: JsonDocument) -> tuple[JsonPath, Any, dict[str, Any]]:
    """The path to the list of nodes, the list, and the object that holds it."""
    path: JsonPath = ()
    value, parent = document.value, {}
    while isinstance(value, dict) and not is_header(list(value)):
        nested = [key for key, item in value.items() if item and isinstance(item, list | dict)]
        keys = [key for key in nested if key.lower() in _NODE_KEYS]
        keys = keys or [key for key in nested if key.lower() in _LINK_KEYS]
        if not keys and len(nested) == len(value) and _are_nodes(list(value.values())):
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


def _are_nodes(values: list[Any]) -> bool:
    """Whether an object's values are nodes. Some may lack a position if they look like the rest."""
    others = [value for value in values if not _is_node(value)]
    if not others:
        return True
    if len(others) == len(values) or not all(isinstance(value, dict) for value in values):
        return False
    keys = next(value for value in values if _is_node(value)).keys()
    return all(keys & other.keys() for other in others)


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
    """Links that are given as objects with a source and a target, or as pairs."""
    ends: list[list[str]] = [[], []]
    attributes: list[dict[str, str]] = []
    for item in items:
        cells = {}
        if isinstance(item, dict):
            cells = as_cells(item)
            item = [cells.pop(name, "") for name in _names_of_ends(tuple(cells))]
        elif isinstance(item, list) and len(item) > 2:
            cells = as_cells(item[2] if isinstance(item[2], dict) else {"third value": item[2]})
        attributes.append(cells)
        pair = [*item, "", ""] if isinstance(item, list) else ["", ""]
        for end, cell in zip(ends, pair, strict=False):
            end.append(as_cell(cell).strip())
    # In D3's form the nodes have names but no ids, and links count them from 0.
    named = columns_for(nodes.names, "id")
    if named and "id" not in nodes.names and not any(map(is_number, nodes.columns[named[0]])):
        by_index = {str(index): name for index, name in enumerate(nodes.columns[named[0]])}
        ends = [[by_index.get(cell, cell) for cell in end] for end in ends]
    others = attribute_columns(document.source, attributes)
    names, columns = ["source", "target", *others], [*ends, *others.values()]
    return Table(document.source, names, columns, document.places(path))


@lru_cache(maxsize=64)
def _names_of_ends(names: tuple[str, ...]) -> list[str]:
    """The keys of a link's source and target. Most links of a file have the same keys."""
    found = (columns_for(names, role) for role in ("source", "target"))
    return [names[columns[0]] if columns else "" for columns in found]


FORMAT = FileFormat(
    "JSON",
    "json",
    read_json,
    signature=has_signature,
    node_marks={'"x"': 1, '"lat"': 1, '"Point"': 1},
)
