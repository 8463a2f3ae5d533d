"""DIMACS graphs: `p edge n m`, then `e u v` for each link and `n v weight` for any node."""

import re

from wsnsim.io.content import Content, ListedLink, Source, Table, on_lines, quoted
from wsnsim.io.file_format import FileFormat
from wsnsim.io.tables.edge_lists import counts_agree
from wsnsim.io.tables.numbers import is_whole

# In these problems a line `n` gives a supply or marks a terminal, and is no weight.
_FLOW_PROBLEMS = ("max", "min", "asn")
_SIGNATURE = re.compile(r"(?:[c%#].*+\s++)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+")


def read_dimacs(source: Source, text: str) -> Content:
    """The numbered nodes, with their weights if any are given, and the links."""
    problem: list[str] = []
    problem_line, is_directed = 0, False
    links: list[ListedLink] = []
    weights: dict[str, tuple[str, int]] = {}
    for number, line in source.lines(text):
        if line[0] in "cC#%":
            continue
        kind, *cells = line.split(maxsplit=5)
        if kind == "p" and not problem and len(cells) > 2 and all(map(is_whole, cells[1:3])):
            problem, problem_line = cells, number
        elif problem and kind in ("e", "a") and len(cells) > 1:
            is_directed |= kind == "a"
            links.append((cells[0], cells[1], number))
        elif problem and is_whole(kind) and len(cells) == 1:  # The PACE challenges omit the `e`.
            links.append((kind, cells[0], number))
        elif problem and kind in ("n", "v") and len(cells) == 2:
            if cells[0] in weights:
                raise source.error(f"node {cells[0]} has a weight already; keep one", number)
            weights[cells[0]] = cells[1], number
        elif kind not in ("d", "v", "x"):  # These say how a geometric graph was made.
            expected = "`e NODE NODE` or `n NODE WEIGHT`" if problem else "`p edge NODES LINKS`"
            raise source.error(f"expected {expected}, not {quoted(line)}", number)
    if not problem:
        raise source.error("a DIMACS file needs a line `p edge NODES LINKS`")
    link_table = Table.of_links(source, links)
    if not counts_agree(int(problem[2]), link_table):
        raise source.error(
            f"it declares {int(problem[2]):,} links and lists {len(links):,}; check that the "
            "file is whole, or correct the count",
            problem_line,
        )
    nodes = Table.of_numbered_nodes(source, 1, int(problem[1]), f"line {problem_line}")
    if weights and problem[0] not in _FLOW_PROBLEMS:
        found = [weights.pop(node, ("1", problem_line)) for node in nodes.columns[0]]
        if weights:
            node, (_, number) = next(iter(weights.items()))
            raise source.error(f"{quoted(node)} is not a node from 1 to {len(nodes)}", number)
        columns = [nodes.columns[0], [weight for weight, _ in found]]
        nodes = Table(source, ["id", "weight"], columns, on_lines([line for _, line in found]))
    return Content("DIMACS graph", nodes, link_table, is_directed=is_directed)


FORMAT = FileFormat(
    "DIMACS",
    "dimacs",
    read_dimacs,
    signature=lambda start, _: _SIGNATURE.match(start),
    has_only_links=True,
)
