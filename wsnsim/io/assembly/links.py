"""The links that a file lists, as pairs of node numbers."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from itertools import chain, repeat

import numpy as np

from wsnsim.core.arrays import Ints, Mask, Nodes
from wsnsim.core.errors import counted, listing
from wsnsim.core.limits import MAX_NODES
from wsnsim.io.assembly.nodes import as_ids, written_ids
from wsnsim.io.content import MOST_LISTED, Content, ListedLink, Source, Table, quoted
from wsnsim.io.tables.column_roles import Roles, column_called
from wsnsim.io.tables.numbers import blank_cells, is_number, is_whole

# Maps of mesh networks list links over the internet beside the radio links, under these types.
_TUNNELS = {"vpn", "tunnel", "fastd", "wireguard", "l2tp", "vxlan"}
_FLOAT = re.compile(r"-?[0-9]{1,18}\.[0-9]{1,30}(?:[eE][-+]?[0-9]{1,3})?")


def nodes_of_links(source: Source, content: Content) -> Table:
    """The ends of the links: in order of number, or else of appearance."""
    links = content.links
    if not links:
        raise source.error("it holds no nodes; check that it is the right file")
    tails, heads = (links.columns[end] for end in content.ends)
    names = list(dict.fromkeys(chain.from_iterable(zip(tails, heads, strict=True))))
    names = [name for name in names if name] or ["?"]  # `link_pairs` refuses an empty end.
    source.limit(len(names), MAX_NODES, "nodes")
    if isinstance(as_ids(names)[0], int):
        names.sort(key=int)
    else:
        names = _without_false_ids(links.source, names)
    # The option `columns` is about the table of links, and must not be applied to this one.
    return Table(replace(source, columns={}), ["id"], [names], links.place)


def _without_false_ids(source: Source, names: list[str]) -> list[str]:
    """Drop a mark such as NaN among numbered nodes, and point out a number written in two ways."""
    numbers = [name for name in names if name[0].isdigit() and is_number(name)]
    spellings: dict[float, str] = {}
    for name in numbers if not all(map(is_whole, numbers)) else ():
        with suppress(ValueError):
            if (other := spellings.setdefault(float(name), name)) != name:
                source.warn(
                    f"{quoted(other)} and {quoted(name)} were read as two nodes; if they are one, "
                    "write its id the same way throughout"
                )
                break
    if numbers and len(numbers) + blank_cells(names).sum() == len(names):
        return numbers
    return names


def neighbour_lists(content: Content, nodes: Table, roles: Roles) -> Content:
    """The content with the links that a column of the node table lists, separated by spaces.

    `linked_to` lists plain links. `heard_by` lists the receivers of measured directions, and
    `heard_pdr` and `heard_rssi` then list their measurements in the same order.
    """
    role = next((role for role in ("heard_by", "linked_to") if role in roles), None)
    if role is None:
        return content
    names = written_ids(nodes, roles)
    listed: list[ListedLink] = []
    measured: dict[str, list[str]] = {key: [] for key in ("pdr", "rssi") if f"heard_{key}" in roles}
    lists = {key: list(nodes.columns[roles[f"heard_{key}"]]) for key in measured}
    for row, cell in enumerate(nodes.columns[roles[role]]):
        try:
            ends = next(csv.reader([cell], delimiter=" ")) if '"' in cell else cell.split(" ")
        except csv.Error:
            raise nodes.error(f"cannot read the ids in {quoted(cell)}", row) from None
        ends = [end for end in ends if end]
        listed += [(names[row], end, row) for end in ends]
        for key, cells in measured.items():
            if len(values := lists[key][row].split()) != len(ends):
                counts = f"{counted(len(values), 'value')} for {counted(len(ends), 'node')}"
                raise nodes.error(f"`heard_{key}` has {counts}; give one for each", row)
            cells += values
    links = Table.of_links(nodes.source, listed, nodes.place, measured)
    settings: dict[str, str] = {
        key: nodes.columns[roles[key]][0] for key in ("min_pdr", "min_rssi") if key in roles
    }
    return replace(content, links=links, is_directed=role == "heard_by", settings=settings)


def link_pairs(content: Content, names: list[str]) -> tuple[Content, Nodes]:
    """The links as pairs of node numbers, and the content without those that were skipped."""
    links = content.links
    assert links is not None
    number = {name: index for index, name in enumerate(names)}
    tails, heads = (links.columns[end] for end in content.ends)
    pairs = _numbered(number, tails, heads)
    if (pairs < 0).any():
        pairs = _numbered(_other_spellings(names, {*tails, *heads}) | number, tails, heads)
    is_dangling = (pairs[:, 0] < 0) | (pairs[:, 1] < 0)
    if is_dangling.any():
        rows = np.flatnonzero(is_dangling).tolist()
        if not links.source.skip_invalid or is_dangling.all():
            end = tails[rows[0]] if pairs[rows[0], 0] < 0 else heads[rows[0]]
            raise links.error(_dangling_message(end, names, len(rows) == len(links)), rows[0])
        shown = [f"{tails[at]} to {heads[at]} ({links.place(at)})" for at in rows[:MOST_LISTED]]
        links.source.warn_of_skipped(shown, len(rows), "link", "with an unknown end")
        links, pairs = links.select(~is_dangling), pairs[~is_dangling]
    _warn_of_tunnels(links)
    return replace(content, links=links), pairs


def _numbered(number: dict[str, int], *ends: Sequence[str]) -> Nodes:
    """The number of the node at each end, or -1."""
    return np.column_stack(
        [np.fromiter(map(number.get, end, repeat(-1)), np.int32, len(end)) for end in ends]
    )


def _other_spellings(names: list[str], ends: set[str]) -> dict[str, int]:
    """The nodes of ends such as `7.0` and `7.00e+00`. NumPy and pandas save ids as floats."""
    number: dict[str, int] = {}
    for index, name in enumerate(map(_as_integer, names)):
        number[name] = -1 if name in number else index
    return {end: number.get(_as_integer(end), -1) for end in ends}


def _as_integer(name: str) -> str:
    """A whole number without its point. Any other id, such as `007` or `1.10`, stays as it is."""
    if _FLOAT.fullmatch(name) and (value := Decimal(name)) == int(value):
        return str(int(value))
    return name


def _dangling_message(end: str, names: list[str], is_every_link: bool) -> str:
    skip = "set skip_invalid to leave such links out"
    if is_every_link:
        skip = "check how the ids are written, since skip_invalid would leave no link"
    if not end:
        return f"this link lacks an end; complete it, or {skip}"
    return (
        f"a link ends at {quoted(end)}, which is not among the nodes ({listing(names, 3)}); "
        f"add the node, or {skip}"
    )


def _warn_of_tunnels(links: Table) -> None:
    for name in ("type", "vpn"):
        if (column := column_called(links, name)) is None:
            continue
        marks = _TUNNELS if name == "type" else {"true"}
        cells = list(links.columns[column])
        if rows := [row for row, cell in enumerate(cells) if cell.lower() in marks]:
            radio = next((cell for cell in cells if cell.lower() not in marks), "wifi")
            links.source.warn(
                f"this link is a VPN tunnel and no radio link ({len(rows):,} in all); tunnels "
                f"were kept as links, so set where to {name}={radio} for the radio links alone",
                links.place(rows[0]),
            )


def direction_keys(pairs: Nodes) -> Ints:
    """One number for each ordered pair of nodes."""
    return pairs[:, 0].astype(np.int64) * MAX_NODES + pairs[:, 1]


def has_reverse(pairs: Nodes) -> Mask:
    """Which rows have a row for the opposite direction. A loop is its own opposite."""
    return np.isin(direction_keys(pairs), direction_keys(pairs[:, ::-1]))


def warn_of_one_way(content: Content, pairs: Nodes) -> None:
    """Warn where a directed file without measurements lists a link in one direction only."""
    assert content.links is not None
    one_way = ~has_reverse(pairs)
    if one_way.any():
        content.links.source.warn(
            f"this link runs one way only ({one_way.sum():,} in all), and was taken as two-way",
            content.links.place(int(one_way.argmax())),
        )
