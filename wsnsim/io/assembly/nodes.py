"""The rows of a node table: ids, positions and weights, and the rows that lack them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from wsnsim.core.arrays import Floats, Mask
from wsnsim.core.errors import counted, listing
from wsnsim.core.limits import MAX_WEIGHT
from wsnsim.io.content import MOST_LISTED, Content, Table
from wsnsim.io.tables.column_names import COORDINATES
from wsnsim.io.tables.column_roles import Roles
from wsnsim.io.tables.numbers import blank_cells, not_finite, parse_numbers, refuse_non_numbers
from wsnsim.io.tables.positions import off_the_globe, read_positions
from wsnsim.network.network import NodeId

# One match over all the ids, joined by NULs, is much faster than a match for each.
_INTEGERS = re.compile(r"(?:(?:0|-?[1-9][0-9]{0,99})\0)*+")
_POSITION_ROLES = (*COORDINATES, "z")
NUMERIC_ROLES = (*_POSITION_ROLES, "weight")


@dataclass(frozen=True)
class NodeRows:
    """The checked nodes of a file."""

    ids: list[NodeId]
    weights: Floats | None
    metres: Floats | None
    """The positions. A row is NaN for a node that has measured links but no position."""
    crs: str | None
    notes: str
    """How the columns were understood, for the line that reports it."""


def read_node_rows(
    table: Table,
    roles: Roles,
    names: list[str],
    content: Content,
    has_links: bool,
    is_measured: bool,
) -> NodeRows:
    """The nodes. One without a position is refused or skipped, unless the file gives its links."""
    values = parse_node_numbers(table, roles)
    is_placed = np.ones(len(table), np.bool_)
    if has_links:
        is_placed = ~_unplaced(table, roles, values)
    elif table.source.skip_invalid:
        is_valid = _rows_to_keep(table, roles, names, values)
        table, names = table.select(is_valid), list(compress(names, is_valid))
        values = {column: numbers[is_valid] for column, numbers in values.items()}
        is_placed = is_placed[is_valid]
    if not is_placed.all():
        roles = _announce_unplaced(table, roles, names, is_placed, is_measured)

    notes, metres, crs = _columns_used(table, roles), None, None
    if roles.keys() & {"x", "lat"}:
        placed = table.select(is_placed)
        coordinates = {at: values[at][is_placed] for at in _columns(roles, _POSITION_ROLES)}
        _refuse_unplaced(placed, roles, coordinates, has_links)
        positions = read_positions(placed, roles, coordinates, content.is_in_metres)
        metres, crs = np.full((len(table), positions.metres.shape[1]), np.nan), positions.crs
        metres[is_placed] = positions.metres * content.scale
        notes += f"; {positions.units}"
        if "z" in roles:
            notes += ", 3-D" if np.ptp(positions.metres[:, 2]) else ", z constant"
    weights = _weights(table, roles["weight"], values) if "weight" in roles else None
    return NodeRows(as_ids(names), weights, metres, crs, notes)


def parse_node_numbers(table: Table, roles: Roles) -> dict[int, Floats]:
    """The coordinates and the weights by column, with NaN for a cell that is no number."""
    angles = {roles[role]: way for role, way in (("lat", "NS"), ("lon", "EW")) if role in roles}
    return parse_numbers(table, _columns(roles, NUMERIC_ROLES), angles)


def written_ids(table: Table, roles: Roles) -> list[str]:
    """The ids as the file writes them, or the numbers from 0 if it has none."""
    return list(table.columns[roles["id"]] if "id" in roles else map(str, range(len(table))))


def as_ids(names: list[str]) -> list[NodeId]:
    """Integers if every id is written as one."""
    joined = "\0".join(names) + "\0"
    is_plain = _INTEGERS.fullmatch(joined) and joined.count("\0") == len(names)
    return list(map(int, names)) if is_plain else list(names)


def _columns(roles: Roles, wanted: Sequence[str]) -> list[int]:
    return [roles[role] for role in wanted if role in roles]


def _unplaced(table: Table, roles: Roles, values: dict[int, Floats]) -> Mask:
    """The nodes whose position is left blank. With `skip_invalid`, also those with a wrong one."""
    if table.source.skip_invalid:
        faulty = not_finite(table, values, _columns(roles, _POSITION_ROLES))
        return faulty | off_the_globe(table, roles, values)
    unplaced = np.zeros(len(table), np.bool_)
    for column in _columns(roles, COORDINATES):
        if not np.isfinite(values[column]).all():
            unplaced |= blank_cells(table.columns[column])
    return unplaced


def _announce_unplaced(
    table: Table, roles: Roles, names: list[str], is_placed: Mask, is_measured: bool
) -> Roles:
    """Warn of the nodes without a position, and return the roles that can still be used."""
    place = table.place(int(is_placed.argmin()))
    if is_measured and is_placed.any():
        unplaced = list(compress(names, ~is_placed))
        table.source.warn(
            f"no position is given for {counted(len(unplaced), 'node')} "
            f"({listing(unplaced, MOST_LISTED)}); such nodes stay, with their measured links",
            place,
        )
        return roles
    table.source.warn("this node has no position, so only the links were used", place)
    return {role: column for role, column in roles.items() if role not in _POSITION_ROLES}


def _rows_to_keep(table: Table, roles: Roles, names: list[str], values: dict[int, Floats]) -> Mask:
    """The rows that `skip_invalid` keeps. It lists the others."""
    unplaced = not_finite(table, values, _columns(roles, COORDINATES))
    unplaced |= off_the_globe(table, roles, values)
    no_height = not_finite(table, values, _columns(roles, ["z"])) & ~unplaced
    is_valid: Mask = ~(unplaced | no_height)
    if not is_valid.any():
        fix = "set flatten" if no_height.any() else "check the columns of the coordinates"
        raise table.source.error(f"none of its nodes has a whole, valid position; {fix}")
    for skipped, why in ((unplaced, "valid position"), (no_height, "height (flatten keeps them)")):
        if len(rows := np.flatnonzero(skipped).tolist()):
            shown = [f"{names[row]} ({table.place(row)})" for row in rows[:MOST_LISTED]]
            table.source.warn_of_skipped(shown, len(rows), "node", f"with no {why}")
    return is_valid


def _refuse_unplaced(
    table: Table, roles: Roles, values: dict[int, Floats], has_links: bool
) -> None:
    skip = "read such nodes without a position" if has_links else "leave such nodes out"
    fix = f"write a number there, or set skip_invalid to {skip}"
    refuse_non_numbers(table, values, _columns(roles, COORDINATES), fix)
    fix = f"give every node a height, set flatten to ignore heights, or skip_invalid to {skip}"
    refuse_non_numbers(table, values, _columns(roles, ["z"]), fix)


def _weights(table: Table, column: int, values: dict[int, Floats]) -> Floats:
    fix = "write a number there, or set columns to weight=none"
    refuse_non_numbers(table, values, [column], fix)
    weights = values[column]
    table.refuse_rows(column, weights < 0, ", and a weight cannot be negative; make it 0 or more")
    table.refuse_rows(column, weights > MAX_WEIGHT, f", over the limit of {MAX_WEIGHT:g}")
    return weights


def _columns_used(table: Table, roles: Roles) -> str:
    """Which columns were used for what, and which were ignored."""
    if not table.names and list(roles.values()) == list(range(len(table.columns))):
        return f"no header, so {' '.join(roles)}"
    used = [table.role_title(role, roles[role]) for role in ("id", *NUMERIC_ROLES) if role in roles]
    ignored = [table.title(at) for at in range(len(table.columns)) if at not in roles.values()]
    if used == ["id"] and not ignored:
        return ""
    if "id" not in roles:
        used.append("ids from 0")
    return ", ".join(used) + (f"; ignored {listing(ignored, 4)}" if ignored else "")
