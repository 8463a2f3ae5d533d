"""A line `n m`, then n rows `id x y`, then m rows `u v` that may end in a length or a cost."""

import re

from wsnsim.io.content import Content, Source, Table, on_lines
from wsnsim.io.file_format import FileFormat

# The counts, and then the first two nodes, which are numbered from 0 or from 1.
_START = re.compile(
    r"\s*+(?:#.*+\s++)*+(\d{1,9})[ \t]++(\d{1,9})[ \t]*+\n\s*+"
    r"(?:0(?:[ \t]++\S++){2}\s++1|1(?:[ \t]++\S++){2}\s++2)[ \t]"
)
_Rows = list[tuple[int, list[str]]]


def _sections(source: Source, text: str) -> tuple[_Rows, _Rows] | None:
    """The rows of the nodes and of the links; None unless every line is accounted for."""
    if not (counts := _START.match(text)):
        return None
    size, link_count = int(counts[1]), int(counts[2])
    if text.count("\n") < size + link_count:
        return None
    rows = [(number, line.split()) for number, line in source.lines(text) if line[0] != "#"][1:]
    nodes, links = rows[:size], rows[size:]
    if not nodes or not links or len(links) != link_count:
        return None
    ids = [cells[0] for _, cells in nodes]
    if ids != [str(int(ids[0]) + index) for index in range(size)]:
        return None
    if {len(cells) for _, cells in nodes} != {3} or {len(cells) for _, cells in links} - {2, 3}:
        return None
    # A ring whose weighted links are listed both ways has the same number of rows.
    pairs = {(cells[0], cells[1]) for _, cells in rows}
    return None if all((head, tail) in pairs for tail, head in pairs) else (nodes, links)


def read_counted_graph(source: Source, text: str) -> Content:
    """The nodes with their positions, and the links."""
    if not (sections := _sections(source, text)):
        raise source.error("expected a line `n m`, then n rows `id x y` and m rows `u v`")
    nodes, links = sections
    columns = [[cells[column] for _, cells in nodes] for column in range(3)]
    table = Table(source, ["id", "x", "y"], columns, on_lines([number for number, _ in nodes]))
    listed = [(cells[0], cells[1], number) for number, cells in links]
    costs = ["".join(cells[2:]) for _, cells in links]
    link_table = Table.of_links(source, listed, attributes={"cost": costs} if any(costs) else None)
    return Content("counts, then nodes, then links", table, link_table)


FORMAT = FileFormat(
    "counted nodes and links",
    read=read_counted_graph,
    fits=lambda source, text: _sections(source, text) is not None,
)
