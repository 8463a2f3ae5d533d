"""From the text cells that a format's reader found to a checked network."""

import csv
import re
from dataclasses import replace
from itertools import chain

import numpy as np

from wsnsim.core.arrays import Floats, Nodes
from wsnsim.core.errors import listing
from wsnsim.core.limits import MAX_COORDINATE, MAX_NODES, MAX_WEIGHT
from wsnsim.io.content import Content, ListedLink, Source, Table, quoted
from wsnsim.io.tables.column_names import COORDINATES, METRES_PER_UNIT, split_unit
from wsnsim.io.tables.column_roles import Roles, find_roles
from wsnsim.io.tables.numbers import read_numbers
from wsnsim.io.tables.positions import read_positions, with_degrees_settled
from wsnsim.network.network import Network, NodeId, from_links, relink, with_internal

# One match over all the ids, joined by NULs, is much faster than a match for each.
_INTEGERS = re.compile(r"(?:(?:0|-?[1-9][0-9]{0,99})\0)*+")
_POSITION_ROLES = (*COORDINATES, "z")
_NUMERIC_ROLES = (*_POSITION_ROLES, "weight")


def assemble(source: Source, content: Content, radio_range: float | None) -> Network:
    """The file's network. It has either the file's own links or, where known, a range."""
    table = content.nodes or _nodes_of_links(source, content)
    roles = find_roles(table, needs_positions=content.links is None)
    _warn_of_unused_options(source, content, roles)
    roles = with_degrees_settled(table, roles)
    if content.links and not radio_range:
        roles = _without_partial_positions(table, roles)
    numeric = [roles[role] for role in _NUMERIC_ROLES if role in roles]
    angles = {roles[role]: way for role, way in (("lat", "NS"), ("lon", "EW")) if role in roles}
    if "z" in roles:
        no_height = np.array([not cell for cell in table.columns[roles["z"]]])
        table.refuse_rows(roles["z"], no_height, "; give every node a height, or set flatten")
    values = read_numbers(table, numeric, angles)
    names = written_ids(table, roles)
    links = _linked_to(table, roles, names) if "linked_to" in roles else content.links
    origin = [content.kind, _columns_used(table, roles)]
    positions = None
    if roles.keys() & {"x", "lat"}:
        positions = read_positions(table, roles, values, radio_range, content.is_in_metres)
        origin.append(positions.units)
        if links and radio_range:
            source.warn("its own links were replaced by those in range; give no range to keep them")
            links = None
        radio_range = radio_range or _own_range(source, content, table, roles)
    elif radio_range:
        source.warn("it has links and no positions, so the radio range was not used")
        radio_range = None
    network = from_links(
        _as_ids(names),
        _pairs(links, names, content.is_directed) if links else [],
        _weights(table, roles["weight"], values) if "weight" in roles else None,
        positions.metres if positions else None,
    )
    if links and radio_range:
        network, radio_range = _by_range_if_it_agrees(network, radio_range)
    if "z" in roles and network.positions is not None:
        origin[-1] += ", 3-D" if network.positions.shape[1] == 3 else ", z constant"
    return replace(
        with_internal(
            network,
            crs=positions.crs if positions else None,
            origin=f"{source.name} ({'; '.join(filter(None, origin))})",
        ),
        radio_range=radio_range,
    )


def _warn_of_unused_options(source: Source, content: Content, roles: Roles) -> None:
    used = {"source", "target"} if content.is_edge_list else roles.keys()
    for role, column in source.columns.items():
        if role not in used and str(column).lower() != "none":
            source.warn(f"its {role} was not read from column {column}; take it out of columns")
    if not roles.keys() & {"x", "lat"}:
        for option, stated in (("coordinates", source.coordinates), ("flatten", source.flatten)):
            if stated:
                source.warn(f"it has no positions, so the option {option} has no effect")
    if source.format == "table" and content.is_edge_list:
        source.warn("columns names the ends of links, so it was read as edges and not as a table")


def _without_partial_positions(table: Table, roles: Roles) -> Roles:
    """A graph with its own links needs no positions, and many place only some of their nodes."""
    for role in COORDINATES:
        if role in roles and "" in (cells := table.columns[roles[role]]):
            place = table.place(list(cells).index(""))
            table.source.warn("this node has no position, so only the links were used", place)
            return {role: at for role, at in roles.items() if role not in _POSITION_ROLES}
    return roles


def _by_range_if_it_agrees(network: Network, radio_range: float) -> tuple[Network, float | None]:
    """A file may have both links and a range. The links count, and the range if it gives them."""
    ranged = relink(network, radio_range)
    agrees = np.array_equal(ranged.internal.graph.edges(), network.internal.graph.edges())
    return (ranged, radio_range) if agrees else (network, None)


def written_ids(table: Table, roles: Roles) -> list[str]:
    """The ids as the file writes them, or the numbers from 0 if it has none."""
    return list(table.columns[roles["id"]] if "id" in roles else map(str, range(len(table))))


def _as_ids(names: list[str]) -> list[NodeId]:
    """Integers if every id is written as one."""
    joined = "\0".join(names) + "\0"
    is_plain = _INTEGERS.fullmatch(joined) and joined.count("\0") == len(names)
    return list(map(int, names)) if is_plain else list(names)


def _columns_used(table: Table, roles: Roles) -> str:
    """Which columns were used for what, and which were ignored, for the line that reports it."""
    if not table.names and list(roles.values()) == list(range(len(table.columns))):
        return f"no header, so {' '.join(roles)}"
    titles = {role: table.title(roles[role]) for role in ("id", *_NUMERIC_ROLES) if role in roles}
    used = [r if title.lower() == f"`{r}`" else f"{r} from {title}" for r, title in titles.items()]
    if used == ["id"]:
        return ""
    if "id" not in roles:
        used.append("ids from 0")
    ignored = [table.title(at) for at in range(len(table.columns)) if at not in roles.values()]
    return ", ".join(used) + (f"; ignored {listing(ignored, 4)}" if ignored else "")


def _nodes_of_links(source: Source, content: Content) -> Table:
    """The ends of the links: in order of number, or else of appearance."""
    links = content.links
    if not links:
        raise source.error("it holds no nodes; check that it is the right file")
    names = list(dict.fromkeys(chain.from_iterable(zip(*links.columns[:2], strict=True))))
    names = [name for name in names if name] or ["?"]  # `_pairs` refuses an empty end.
    source.limit(len(names), MAX_NODES, "nodes")
    if isinstance(_as_ids(names)[0], int):
        names.sort(key=int)
    return Table(source, ["id"], [names], links.place)


def _weights(table: Table, column: int, values: dict[int, Floats]) -> Floats:
    weights = values[column]
    table.refuse_rows(column, weights < 0, ", and a weight cannot be negative; make it 0 or more")
    table.refuse_rows(column, weights > MAX_WEIGHT, f", over the limit of {MAX_WEIGHT:g}")
    return weights


def _own_range(source: Source, content: Content, table: Table, roles: Roles) -> float | None:
    """The range in the file's settings, or in a column that gives all nodes the same."""
    written, factor = content.radio_range, 1.0
    if "radio_range" in roles:
        cells = table.columns[roles["radio_range"]]
        if len(set(cells)) > 1:
            source.warn("its nodes differ in radio range, which was therefore not used")
            return None
        written = cells[0]
        factor = METRES_PER_UNIT.get(split_unit(table.names[roles["radio_range"]])[1], 1.0)
    if written is None:
        return None
    number = written.replace(",", ".") if table.prefers_decimal_comma else written
    try:
        radio_range = factor * float(number)
    except ValueError:
        radio_range = np.nan
    if not 0 < radio_range <= MAX_COORDINATE:
        raise source.error(
            f"its radio range, {quoted(written)}, is not a positive number of metres; correct "
            "it, or give a range"
        )
    return radio_range


def _linked_to(table: Table, roles: Roles, names: list[str]) -> Table:
    """The links in a column that lists each node's neighbours, separated by spaces."""
    links: list[ListedLink] = []
    for row, cell in enumerate(table.columns[roles["linked_to"]]):
        try:
            ends = next(csv.reader([cell], delimiter=" ")) if '"' in cell else cell.split(" ")
        except csv.Error:
            raise table.error(f"cannot read the ids in {quoted(cell)}", row) from None
        links += [(names[row], end, row) for end in ends if end]
    return Table.of_links(table.source, links, table.place)


def _pairs(links: Table, names: list[str], is_directed: bool) -> Nodes:
    """The links as pairs of node numbers. Refuses an unknown end, and warns of one-way links."""
    number = {name: index for index, name in enumerate(names)}
    ends = [[number.get(name, -1) for name in column] for column in links.columns[:2]]
    pairs = np.array(ends, np.int32).T
    if len(unknown := np.argwhere(pairs < 0)):
        row, end = unknown[0].tolist()
        if not (name := links.columns[end][row]):
            raise links.error("this link lacks an end; complete or remove it", row)
        raise links.error(
            f"a link ends at {quoted(name)}, which is not among the nodes "
            f"({listing(names, 3)}); add the node or remove the link",
            row,
        )
    if is_directed:
        tails, heads = pairs.astype(np.int64).T
        one_way = ~np.isin(tails * len(names) + heads, heads * len(names) + tails)
        if one_way.any():
            links.source.warn(
                f"this link runs one way only ({one_way.sum():,} in all), and was taken as two-way",
                links.place(int(one_way.argmax())),
            )
    return pairs
