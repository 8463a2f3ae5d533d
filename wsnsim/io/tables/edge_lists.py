"""Telling a list of links from a list of positions."""

from dataclasses import replace
from pathlib import Path

from wsnsim.io.content import Content, Source, Table
from wsnsim.io.tables.column_names import COORDINATES, has_roles, names_positions
from wsnsim.io.tables.column_roles import chosen_columns, is_id_like, named_column
from wsnsim.io.tables.headers import SAMPLE_ROWS, Layout, without_totals
from wsnsim.io.tables.numbers import is_number, is_whole

_SUFFIXES = (".edges", ".edgelist", ".el")


def _lists_links(source: Source, names: list[str]) -> bool | None:
    """Whether the options or the header state that it lists links; None if they leave it open."""
    roles = set(source.columns)
    if source.format == "edges" or roles & {"source", "target"}:
        return True
    if source.format == "table" or source.coordinates or roles & set(COORDINATES):
        return False
    if names:
        return has_roles(names, "source", "target") and not names_positions(names)
    return True if Path(source.name).suffix.lower() in _SUFFIXES else None


def may_list_links(source: Source, layout: Layout) -> bool:
    """Whether the table could be an edge list, and so may have more rows than the node limit."""
    is_stated = _lists_links(source, layout.names)
    return (layout.width == 2 or not source.has_range) if is_stated is None else is_stated


def table_content(kind: str, table: Table, layout: Layout) -> Content:
    """The nodes or the links that a table lists."""
    source = table.source
    is_stated = _lists_links(source, table.names)
    if len(table.columns) < 2:
        raise table.error(
            "expected rows such as `id x y` or `source target`, with cells parted by commas, "
            "semicolons, tabs or spaces, but found one column",
            0,
        )
    if is_stated is not False:
        links = _ends(table)
        if counted := _under_counts(links, layout, is_stated=bool(is_stated)):
            return counted
        if is_stated or _looks_like_links(table):
            ends = ", ".join(links.names) if table.names else "the first two columns"
            if not is_stated:
                _question_the_guess(table)
            return Content(f"edge list; links from {ends}", links=links, is_edge_list=True)
    if layout.counts and layout.counts.cells != [str(len(table))]:
        raise source.error(
            f"this is neither a full row nor the number of rows below it, {len(table):,}; "
            "complete or remove it",
            layout.counts.number,
        )
    return Content(kind, without_totals(table))


def _question_the_guess(table: Table) -> None:
    """Warn, or refuse, where a table without a header may have been wrongly taken for links."""
    source, size = table.source, len(table.columns)
    tails, heads = table.columns[:2]
    if len(table) == size > 2 and all(table.columns[at][at] == "0" for at in range(size)):
        raise source.error("it looks like an adjacency matrix; list the links as `source target`")
    if any(map(is_number, heads[:SAMPLE_ROWS])):
        source.warn(
            "it has no header and was read as a list of links; if it holds positions, give a "
            "radio range"
        )
    elif len(table) > 1 and {tails[0], heads[0]}.isdisjoint([*tails[1:], *heads[1:]]):
        source.warn(
            "this was taken for a link; if it is the header, name the columns source and target",
            table.place(0),
        )


def _ends(table: Table) -> Table:
    """The two columns with the ends of the links: those chosen, those named so, or the first."""
    chosen = chosen_columns(table, ("source", "target"))
    ends = []
    for default, role in enumerate(("source", "target")):
        column = chosen[role] if role in chosen else named_column(table, role)
        ends.append(default if column is None else column)
    if ends[0] == ends[1]:
        raise table.source.error(
            f"{table.title(ends[0])} cannot be both ends of a link; set columns to "
            "source=...,target=..."
        )
    names = [table.title(end) for end in ends] if table.names else []
    return replace(table, names=names, columns=[table.columns[end] for end in ends])


def _looks_like_links(table: Table) -> bool:
    """Judge a table without a header by whether its first two columns could both hold ids."""
    first, second = (list(column[:SAMPLE_ROWS]) for column in table.columns[:2])
    if not any(map(is_number, second)):
        rest = [column for column in table.columns[2:] if is_number(column[0])]
        return len(rest) < 2 and any(second) and bool(len(table.columns) == 2 or rest)
    if table.source.has_range or not all(is_whole(c) or not is_number(c) for c in first + second):
        return False
    return len(table.columns) == 2 or not is_id_like(table.columns[0])


def _under_counts(links: Table, layout: Layout, is_stated: bool) -> Content | None:
    """Links under a line `n m` or `n` that counts the nodes and the links."""
    source = links.source
    if links.names:
        return None
    if layout.counts:
        counts, place = layout.counts.cells, f"line {layout.counts.number}"
        if len(counts) == 1 and source.has_range and not is_stated:
            return None
    elif layout.width == 2:
        counts, place = [column[0] for column in links.columns], links.place(0)
    else:
        return None
    if not all(map(is_whole, counts + [column[-1] for column in links.columns])):
        return None
    links = links if layout.counts else links.rows(1)
    ends = set(links.columns[0]) | set(links.columns[1])
    numbers = {int(end) for end in ends if is_whole(end)}
    size, declared = int(counts[0]), int(counts[-1])
    if not numbers:
        return None
    first = 0 if 0 in numbers and size not in numbers else 1
    inside = sum(first <= number < size + first for number in numbers)
    # The line counts the nodes if the ids lie in its span (`fits`) and nearly fill it (`is_full`).
    fits, is_full = inside == len(numbers), inside >= 0.9 * size
    if len(counts) == 1:
        is_header = fits and (layout.width == 2 or size != len(links))
    elif counts_agree(declared, links):
        # A few ids outside the span are typing errors, which are later refused with their line.
        nearly_fits = size > 3 and is_full and len(numbers) - inside <= max(1, size // 20)
        is_header = nearly_fits or (fits and (is_full or not source.has_range))
    elif fits and declared > size + 1 and (is_full or not source.has_range):
        raise source.error(
            f"this line seems to declare {size:,} nodes and {declared:,} links, but "
            f"{len(links):,} follow; check that the file is whole, or, if it is a link itself, "
            "put the line `source target` above it",
            place,
        )
    else:
        return None
    if not is_header:
        return None
    nodes = Table.of_numbered_nodes(source, first, size, place)
    return Content(f"edge list; {place} counts the nodes", nodes, links, is_edge_list=True)


def counts_agree(declared: int, links: Table) -> bool:
    """Whether a file lists the links that it declares. Some list or count each both ways."""
    if declared == len(links):
        return True
    if not len(links) <= 2 * declared <= 4 * len(links):
        return False
    distinct = {(u, v) if u < v else (v, u) for u, v in zip(*links.columns[:2], strict=True)}
    return declared in (len(distinct), 2 * len(distinct))
