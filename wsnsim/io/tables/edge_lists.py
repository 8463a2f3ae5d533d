"""Telling a list of links from a list of positions."""

import re
from dataclasses import replace

from wsnsim.io.content import Content, Source, Table, quoted
from wsnsim.io.tables.column_names import COORDINATES, has_roles, names_positions
from wsnsim.io.tables.column_roles import chosen_columns, is_id_like, named_column
from wsnsim.io.tables.headers import SAMPLE_ROWS, Layout, without_totals
from wsnsim.io.tables.matrices import matrix_content
from wsnsim.io.tables.numbers import is_number, is_whole
from wsnsim.io.tables.packed_columns import joined

_SUFFIXES = (".edges", ".edgelist", ".el")
_DECIMAL_CELL = re.compile(r"(?<![^\0])[-+]?\d*+[.,]\d++(?![^\0])")
# An operator, or the key of a setting such as `nodes:`.
_OPERATOR_CELL = re.compile(r"(?<![^\0])(?:[-=<>:]++|[A-Za-z_]++[:=])(?![^\0])")


def _lists_links(source: Source, names: list[str]) -> bool | None:
    """Whether the options or the header state that it lists links; None if they leave it open."""
    roles = set(source.columns)
    if source.holds == "nodes":
        return False
    if source.format == "edges" or roles & {"source", "target"}:
        return True
    if source.format == "table" or source.coordinates or roles & set(COORDINATES):
        return False
    if names and source.holds == "links":
        return has_roles(names, "source", "target") or not names_positions(names)
    if names:
        return has_roles(names, "source", "target") and not names_positions(names)
    has_column = any(str(source.columns.get(role)).lower() != "none" for role in ("pdr", "rssi"))
    return True if source.holds or has_column or source.suffix in _SUFFIXES else None


def may_list_links(source: Source, layout: Layout) -> bool:
    """Whether the table could be an edge list, and so may have more rows than the node limit."""
    is_stated = _lists_links(source, layout.names)
    return (layout.width == 2 or not source.has_range) if is_stated is None else is_stated


def table_content(kind: str, table: Table, layout: Layout) -> Content:
    """The nodes, the links or the matrix that a table holds."""
    source = table.source
    is_stated = _lists_links(source, table.names)
    if len(table.columns) < 2 and not (source.holds == "nodes" and table.names):
        raise table.error(
            "expected rows such as `id x y` or `source target`, with cells separated by commas, "
            "semicolons, tabs or spaces, but found one column",
            0,
        )
    has_count = not layout.counts or layout.counts.cells == [str(len(table))]
    if has_count and (matrix := matrix_content(table)):
        return matrix
    if is_stated is not False:
        ends = _ends(table)
        if counted := _under_counts(table, ends, layout, is_stated=bool(is_stated)):
            return counted
        if is_stated or (has_count and _looks_like_links(table)):
            titles = ", ".join(map(table.title, ends))
            if not is_stated:
                _question_the_guess(table)
            if layout.counts and not has_count:
                source.warn("this line was skipped as a title", layout.counts.number)
            return Content(f"edge list; links from {titles}", None, table, ends, is_edge_list=True)
    if layout.counts and not has_count:
        raise source.error(
            f"this is neither a full row nor the number of rows below it, {len(table):,}; "
            "complete or remove it, and check that the file is whole",
            layout.counts.number,
        )
    return Content(kind, without_totals(table))


def _question_the_guess(table: Table) -> None:
    """Refuse a table without a header unless all of it fits a list of links, and then warn."""
    source = table.source
    tails, heads = table.columns[:2]
    _refuse_other_rows(table)
    if any(map(is_number, heads[:SAMPLE_ROWS])) or len(table.columns) > 2:
        source.warn(
            "it has no header and was read as a list of links; if it holds positions, give a "
            "radio range"
        )
    has_names = len(table) > 1 and not is_number(heads[0])
    if has_names and {tails[0], heads[0]}.isdisjoint([*tails[1:], *heads[1:]]):
        source.warn(
            "this was taken for a link; if it is the header, name the columns source and target",
            table.place(0),
        )


def _refuse_other_rows(table: Table) -> None:
    """Refuse the signs that the first two columns are not the two ends of links."""
    fix = "add a header that names the columns, or set format to edges if the rows are links"
    for column in (0, 1):
        text = joined(table.columns[column])
        found = None
        if "." in text or "," in text:
            found = _DECIMAL_CELL.search(text)
        if not found and any(sign in text for sign in "-=<>:"):
            found = _OPERATOR_CELL.search(text)
        if found:
            row = text.count("\0", 0, found.start())
            raise table.error(f"{quoted(found[0])} does not look like a node's id; {fix}", row)
    if len(table.columns) == 2:
        return
    tails, heads = (column[:SAMPLE_ROWS] for column in table.columns[:2])
    if len(table) > 4 and len(table.columns) > 4 and {*tails, *heads} <= {"0", "1"}:
        raise table.source.error(
            f"it looks like an adjacency matrix, but has {len(table):,} rows and "
            f"{len(table.columns):,} columns; check that it is whole"
        )
    if not any(map(is_number, tails)) and all(map(is_number, heads)):
        raise table.error(f"{quoted(tails[0])} looks like a keyword and not a node; {fix}", 0)


def _ends(table: Table) -> tuple[int, int]:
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
    return ends[0], ends[1]


def _looks_like_links(table: Table) -> bool:
    """Judge a table without a header by whether its first two columns could both hold ids."""
    first, second = (list(column[:SAMPLE_ROWS]) for column in table.columns[:2])
    if not any(map(is_number, second)):
        rest = [column for column in table.columns[2:] if is_number(column[0])]
        return len(rest) < 2 and any(second) and bool(len(table.columns) == 2 or rest)
    if table.source.has_range or not all(is_whole(c) or not is_number(c) for c in first + second):
        return False
    # A short table of measurements has distinct senders too, but it lists its pairs both ways.
    pairs = set(zip(first, second, strict=True))
    is_both_ways = all(tail != head and (head, tail) in pairs for tail, head in pairs)
    return len(table.columns) == 2 or is_both_ways or not is_id_like(table.columns[0])


def _under_counts(
    table: Table, ends: tuple[int, int], layout: Layout, is_stated: bool
) -> Content | None:
    """Links under a line `n m` or `n` that counts the nodes and the links."""
    source = table.source
    if table.names:
        return None
    if layout.counts:
        counts, place = layout.counts.cells, f"line {layout.counts.number}"
        if len(counts) == 1 and source.has_range and not is_stated:
            return None
    elif layout.width == 2:
        counts, place = [column[0] for column in table.columns], table.place(0)
    else:
        return None
    if not all(map(is_whole, counts)):
        return None
    table = table if layout.counts else table.rows(1)
    links = replace(table, columns=[table.columns[end] for end in ends])
    names = set(links.columns[0]) | set(links.columns[1])
    content = Content(f"edge list; {place} counts the nodes", None, table, ends, is_edge_list=True)
    first = _first_number(links, names, counts, layout, place)
    if first is not None:
        content.nodes = Table.of_numbered_nodes(source, first, int(counts[0]), place)
        return content
    # The ids are names, or numbers with gaps. Then only the counts themselves can be checked.
    size = int(counts[0])
    if len(counts) == 1 or not names or not counts_agree(int(counts[1]), links):
        return None
    if len(names) == size:
        return content
    if len(names) < size and names.isdisjoint(counts) and not source.has_range:
        source.warn(
            f"this line was taken to count the nodes and links, but only {len(names):,} of the "
            f"{size:,} nodes are named; if it is a link, put the line `source target` above it",
            place,
        )
        return content
    return None


def _first_number(
    links: Table, names: set[str], counts: list[str], layout: Layout, place: str
) -> int | None:
    """0 or 1 if the line of counts fits nodes that are numbered from there, or else None."""
    source = links.source
    numbers = {int(name) for name in names if is_whole(name)}
    if not numbers or not all(is_whole(column[-1]) for column in links.columns):
        return None
    size, declared = int(counts[0]), int(counts[-1])
    first = 0 if 0 in numbers and size not in numbers else 1
    inside = sum(first <= number < size + first for number in numbers)
    # The line counts the nodes if the ids lie in its span (`fits`) and nearly fill it (`is_full`).
    fits, is_full = inside == len(numbers), inside >= 0.9 * size
    is_header = False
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
    return first if is_header else None


def counts_agree(declared: int, links: Table) -> bool:
    """Whether a file lists the links that it declares. Some list or count each both ways."""
    if declared == len(links):
        return True
    if not len(links) <= 2 * declared <= 4 * len(links):
        return False
    distinct = {(u, v) if u < v else (v, u) for u, v in zip(*links.columns[:2], strict=True)}
    return declared in (len(distinct), 2 * len(distinct))
