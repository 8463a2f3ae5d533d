"""Telling a list of links from a list of positions."""

from dataclasses import replace

from wsnsim.io.content import Content, Source, Table, numbered_nodes
from wsnsim.io.tables.column_names import has_roles, names_positions
from wsnsim.io.tables.column_roles import chosen_columns, is_id_like, named_column
from wsnsim.io.tables.headers import SAMPLE_ROWS, Layout, without_totals
from wsnsim.io.tables.numbers import is_number, is_whole

_SUFFIXES = (".edges", ".edgelist", ".el")


def _lists_links(source: Source, names: list[str]) -> bool | None:
    """What the options and the header say; None where only the data can tell."""
    options = source.options
    roles = set(options.columns or {})
    if options.format == "edges" or roles & {"source", "target"}:
        return True
    if options.format == "table" or options.coordinates or roles & {"x", "y", "lat", "lon"}:
        return False
    if names:
        return has_roles(names, "source", "target") and not names_positions(names)
    return True if source.suffix in _SUFFIXES else None


def may_list_links(source: Source, layout: Layout) -> bool:
    said = _lists_links(source, layout.names)
    return (layout.width == 2 or not source.has_range) if said is None else said


def table_content(kind: str, table: Table, layout: Layout) -> Content:
    """The nodes or the links that a table lists."""
    source = table.source
    said = _lists_links(source, table.names)
    if len(table.columns) < 2:
        raise table.error(
            "expected rows such as `id x y` or `source target`, with cells parted by commas, "
            "semicolons, tabs or spaces, but found one column",
            0,
        )
    if said is not False:
        links = _ends(table)
        if counted := _counted(links, layout, is_sure=bool(said)):
            return counted
        if said or _looks_like_links(table):
            ends = ", ".join(links.names) if table.names else "the first two columns"
            if not said:
                _voice_doubts(table)
            return Content(f"edge list; links from {ends}", links=links)
    if layout.counts and layout.counts.cells != [str(len(table))]:
        raise source.error(
            f"this is neither a full row nor the number of rows below it, {len(table):,}; "
            "complete or remove it",
            layout.counts.number,
        )
    return Content(kind, without_totals(table))


def _voice_doubts(table: Table) -> None:
    """About a table without a header that is taken for links."""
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
    first, second = (list(column[:SAMPLE_ROWS]) for column in table.columns[:2])
    if not any(map(is_number, second)):
        rest = [column for column in table.columns[2:] if is_number(column[0])]
        return len(rest) < 2 and any(second) and bool(len(table.columns) == 2 or rest)
    if table.source.has_range or not all(is_whole(c) or not is_number(c) for c in first + second):
        return False
    return len(table.columns) == 2 or not is_id_like(table.columns[0])


def _counted(links: Table, layout: Layout, is_sure: bool) -> Content | None:
    """Links under a line `n m` or `n` that counts the nodes and the links."""
    source = links.source
    if links.names:
        return None
    if layout.counts:
        counts, place = layout.counts.cells, f"line {layout.counts.number}"
        if len(counts) == 1 and source.has_range and not is_sure:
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
    fits, is_full = inside == len(numbers), inside >= 0.9 * size
    if len(counts) == 1:
        is_header = fits and (layout.width == 2 or size != len(links))
    elif counts_agree(declared, links):
        # With a stray end or two it is still the count, and they are refused.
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
        is_header = False
    if not is_header:
        return None
    nodes = numbered_nodes(source, first, size, place)
    return Content(f"edge list; {place} counts the nodes", nodes, links)


def counts_agree(declared: int, links: Table) -> bool:
    """Whether a file lists the links that it declares. Some list or count each both ways."""
    if declared == len(links):
        return True
    if not len(links) <= 2 * declared <= 4 * len(links):
        return False
    distinct = {(u, v) if u < v else (v, u) for u, v in zip(*links.columns[:2], strict=True)}
    return declared in (len(distinct), 2 * len(distinct))
