"""The option `where`, which keeps only some rows of a file's links or nodes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wsnsim.core.arrays import Mask
from wsnsim.core.errors import listing, suggest
from wsnsim.io.assembly.nodes import written_ids
from wsnsim.io.content import Content, Source, Table, quoted
from wsnsim.io.tables.column_roles import column_called, find_roles
from wsnsim.io.tables.numbers import is_whole


def selected(source: Source, content: Content) -> Content:
    """The content with only the rows asked for. A column is sought among the links first."""
    for name, value in source.where.items():
        links, nodes = content.links, content.nodes
        if name in content.selected_by:
            continue
        if links and (column := column_called(links, name)) is not None:
            content = replace(content, links=links.select(rows_with(links, column, value)))
        elif nodes and (column := column_called(nodes, name)) is not None:
            content = _with_nodes(content, nodes, rows_with(nodes, column, value))
        else:
            names = [known for table in (links, nodes) if table for known in table.names if known]
            hint = suggest(name, names) if names and not is_whole(name) else "give its number"
            raise source.error(f"it has no column {quoted(name)} for `where`; {hint}")
    return content


def rows_with(table: Table, column: int, value: str) -> Mask:
    """The rows whose cell is this text, or the same number. Refuses a value that none has."""
    cells = table.columns[column]
    distinct = list(dict.fromkeys(cells))
    matching = {cell for cell in distinct if _is_same(cell, value)}
    if not matching:
        raise table.source.error(
            f"no row has {quoted(value)} in {table.title(column)}; set `where` to one of "
            f"{listing([quoted(cell) for cell in distinct[:1000]], 8)}"
        )
    return _among(cells, matching)


def _is_same(cell: str, value: str) -> bool:
    try:
        return float(cell.replace(",", ".")) == float(value)
    except ValueError:
        return cell.casefold() == value.casefold()


def _among(cells: Sequence[str], wanted: set[str]) -> Mask:
    return np.fromiter(map(wanted.__contains__, cells), np.bool_, len(cells))


def _with_nodes(content: Content, nodes: Table, is_kept: Mask) -> Content:
    """Only these nodes, and none of the links to the others."""
    links = content.links
    if links:
        names = written_ids(nodes, find_roles(nodes, needs_positions=False))
        removed = {names[row] for row in np.flatnonzero(~is_kept)}
        tails, heads = (_among(links.columns[end], removed) for end in content.ends)
        links = links.select(~(tails | heads))
    return replace(content, nodes=nodes.select(is_kept), links=links)
