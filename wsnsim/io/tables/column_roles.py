"""Which column of a table holds what: as the user chose, by name, or by its values."""

import re
from collections.abc import Sequence
from dataclasses import replace

from wsnsim.core.errors import listing, suggest
from wsnsim.io.content import Table, quoted
from wsnsim.io.tables.column_names import COORDINATES, columns_for, name_rank
from wsnsim.io.tables.headers import SAMPLE_ROWS
from wsnsim.io.tables.numbers import is_number, is_whole

Roles = dict[str, int]
"""The number of the column, from 0, that holds each role such as `id` or `x`."""

_SET_COLUMNS = "set columns, as in id=1,x=2,y=3, by name or number"
_ENDS_IN_ID = re.compile(r"(?:[\W_](?i:id)|[a-z]I[dD])$")
_TIME = re.compile(r"(?i)t|time.{0,10}")
_NEEDED_EVEN_IF_EMPTY = (*COORDINATES, "linked_to", "heard_by", "heard_pdr", "heard_rssi")
_FOUND_BY_NAME = (*_NEEDED_EVEN_IF_EMPTY, "z", "weight", "radio_range", "backbone")
_THRESHOLDS = ("min_pdr", "min_rssi")


def find_roles(table: Table, needs_positions: bool) -> Roles:
    """The column of each role that has one."""
    chosen = chosen_columns(table, ("id", "x", "y", "z", "lat", "lon", "weight"))
    if table.names:
        found = {role: named_column(table, role) for role in _FOUND_BY_NAME if role not in chosen}
        found = {role: at for role, at in found.items() if at not in chosen.values()}
        if found.get("heard_by") is not None:
            found |= {role: named_column(table, role) for role in _THRESHOLDS}
    else:
        found = dict(_guess_roles(table, chosen))
    roles = {role: at for role, at in (found | chosen).items() if at is not None}
    _keep_one_pair(table, roles, chosen)
    if needs_positions and not roles.keys() & {"x", "lat", "linked_to", "heard_by"}:
        titles = listing([table.title(column) for column in range(len(table.columns))], 20)
        raise table.source.error(
            f"found no columns x and y, lat and lon, or source and target among {titles}; "
            f"name them so, or {_SET_COLUMNS}"
        )
    if table.source.flatten:
        roles.pop("z", None)
    if "id" not in roles | chosen and (column := _id_column(table, roles)) is not None:
        roles["id"] = column
    if "id" in roles and (fault := _id_fault(table, roles["id"])):
        fix = "give each node an id of its own, or set columns to id=none to number them from 0"
        if not table.names and not table.source.has_range:
            fix += "; if the rows are links, set format to edges"
        elif times := [name for name in table.names if _TIME.fullmatch(name)]:
            fix += f"; for the positions at one time, set where, as in {times[0]}=0"
        raise table.error(f"{fault[0]}; {fix}", fault[1])
    return roles


def chosen_columns(table: Table, roles: tuple[str, ...]) -> dict[str, int | None]:
    """The `columns` option for some roles, as column numbers."""
    chosen: dict[str, int | None] = {}
    unnamed = replace(table, names=[])
    for role, choice in table.source.columns.items():
        if role not in roles:
            continue
        name = str(choice).strip()
        column = None
        if choice is not None:
            # A number counts the columns, even where a column has that number as its name.
            column = column_called(table if isinstance(choice, str) else unnamed, name)
        if column is None and name.lower() != "none":
            hint = f"give a number from 1 to {len(table.columns)}"
            if table.names and not is_whole(name):
                hint = suggest(name, table.names)
            raise table.source.error(f"it has no column {quoted(name)} for {role}; {hint}")
        if column is not None and column in chosen.values():
            raise table.source.error(f"columns gives {table.title(column)} two roles; keep one")
        chosen[role] = column
    return chosen


def column_called(table: Table, name: str) -> int | None:
    """The column with this name in any case, or with this number from 1."""
    folded = [known.casefold() for known in table.names]
    if name.casefold() in folded:
        return table.names.index(name) if name in table.names else folded.index(name.casefold())
    return int(name) - 1 if is_whole(name) and 1 <= int(name) <= len(table.columns) else None


def named_column(table: Table, role: str) -> int | None:
    """The likeliest column for a role. An empty one counts only where the role is needed."""
    found = columns_for(table.names, role)
    filled = [column for column in found if any(table.columns[column])]
    if len(filled) > 1:
        best, next_best = filled[:2]
        is_tie = name_rank(table.names[best], role) == name_rank(table.names[next_best], role)
        if is_tie and list(table.columns[best]) != list(table.columns[next_best]):
            raise table.source.error(
                f"columns {best + 1} and {next_best + 1}, {table.title(best)} and "
                f"{table.title(next_best)}, could both be {role}; rename one, or set columns to "
                f"{role}={best + 1}"
            )
    return next(iter(filled or (found if role in _NEEDED_EVEN_IF_EMPTY else [])), None)


def _keep_one_pair(table: Table, roles: Roles, chosen: dict[str, int | None]) -> None:
    """Leave in `roles` either x and y, or lat and lon, or neither."""
    pairs = [pair for pair in (("x", "y"), ("lat", "lon")) if roles.keys() >= set(pair)]
    wanted = [pair for pair in (("x", "y"), ("lat", "lon")) if roles.keys() & chosen & set(pair)]
    said = table.source.coordinates
    if wanted:
        pairs = [pair for pair in pairs if pair in wanted]
    pairs = [pair for pair in pairs if any(table.columns[roles[pair[0]]])] or pairs[:1]
    if len(pairs) == 2 and said is None:
        table.source.warn(
            "it has both x, y and latitude, longitude, and x, y were used; set coordinates to "
            "latlon for the others, or to metres to confirm"
        )
    kept = pairs[-1 if said in ("latlon", "lonlat") else 0] if pairs else ()
    if not kept and wanted:
        raise table.source.error(f"columns needs both {' and '.join(wanted[0])}")
    for role in set(COORDINATES) - set(kept):
        roles.pop(role, None)
    if not kept:
        roles.pop("z", None)


def _id_column(table: Table, roles: Roles) -> int | None:
    """The first candidate that is complete and unique, or else the first, to be refused."""
    free = [at for at in range(len(table.columns)) if at not in roles.values()]
    named = [at for at in columns_for(table.names, "id") if at in free]
    others = [at for at in columns_for(table.names, "label") if at in free]
    others += [at for at in free if table.names and _ENDS_IN_ID.search(table.names[at])]
    if free[:1] == [0] and all(is_whole(c) or not is_number(c) for c in table.columns[0][:50]):
        others.append(0)
    if len(named) == 1:
        return named[0]
    # A row counter must not hide a repeated id, so `others` count only if none is named as an id.
    usable = (at for at in named or others if not _id_fault(table, at))
    if not named:
        return next(usable, None)
    column = next(usable, named[0])
    if column != named[0] and any(table.columns[named[0]]):
        fault, row = _id_fault(table, named[0]) or ("", 0)
        table.source.warn(f"{fault}, so the ids come from {table.title(column)}", table.place(row))
    return column


def _id_fault(table: Table, column: int) -> tuple[str, int] | None:
    """What is wrong with the first missing or repeated id, and its row; None if all are sound."""
    cells = table.columns[column]
    distinct = set(cells)
    if len(distinct) == len(cells) and "" not in distinct:
        return None
    rows: dict[str, int] = {}
    for row, cell in enumerate(cells):
        if not cell:
            return f"the id in {table.title(column)} is missing", row
        if rows.setdefault(cell, row) != row:
            return f"duplicate id {quoted(cell)}, first on {table.place(rows[cell])}", row
    return None


def is_id_like(cells: Sequence[str]) -> bool:
    """Distinct integers, or a numbering with a few faults, which are then refused."""
    sample = [cell.removeprefix("-") for cell in cells[:SAMPLE_ROWS] if cell]
    # A serial number such as 001e06 is a number only by accident.
    if not all(re.fullmatch(r"\d+|0\d\w+", cell) or not is_number(cell) for cell in sample):
        return _counts_up(sample)
    distinct = set(cells)
    if len(distinct) == len(cells):
        return True
    numbers = [int(cell) for cell in distinct if is_whole(cell)]
    is_dense = bool(numbers) and max(numbers) - min(numbers) < 2 * len(cells)
    return is_dense and len(cells) - len(distinct) <= max(1, len(cells) // 5)


def _counts_up(cells: Sequence[str]) -> bool:
    """0, 1, 2... or 1, 2, 3..., also as NumPy and MATLAB save them: 1.000e+00."""
    try:
        values = [float(cell.replace(",", ".")) for cell in cells[:SAMPLE_ROWS]]
    except ValueError:
        return False
    return len(values) > 2 and any(values == list(range(n, n + len(values))) for n in (0, 1))


def _guess_roles(table: Table, chosen: dict[str, int | None]) -> Roles:
    """The roles in a table without a header: `x y`, `id x y`, `x y z` or `id x y z`."""
    source = table.source
    free = [at for at, cells in enumerate(table.columns) if any(cells)]
    free = [at for at in free if at not in chosen.values()]
    numeric = [at for at in free if _is_numeric(table.columns[at][:SAMPLE_ROWS])]
    has_pair = bool(chosen.keys() & set(COORDINATES))
    roles = {}
    if "id" not in chosen and free:
        is_spare = free[0] == 0 if has_pair else len(numeric) > 2
        if free[0] not in numeric or (is_spare and is_id_like(table.columns[free[0]])):
            roles["id"] = free[0]
            numeric = [at for at in numeric if at != free[0]]
    if has_pair:
        return roles
    has_z = len(numeric) == 3 and "z" not in chosen
    # Rows of `id time x y` at time 0 would otherwise pass for `id x y z`.
    is_timed = has_z and "id" in roles and set(table.columns[numeric[0]]) <= {"0", "0.0"}
    if not 2 <= len(numeric) <= 3 or is_timed:
        raise source.error(
            f"it has no header, and its {len(table.columns)} columns are not plainly `x y`, "
            f"`id x y` or `id x y z`; add a header, or {_SET_COLUMNS}"
        )
    roles |= zip("xyz", numeric if has_z else numeric[:2], strict=False)
    doubt = ""
    if has_z and not source.flatten:
        doubt = "if that is wrong, add a header or " + _SET_COLUMNS
    elif "id" not in roles and not source.format and len(free) == 2:
        if all(is_whole(cell) for at in free for cell in table.columns[at][:SAMPLE_ROWS]):
            doubt = "if it lists links, set format to edges"
        elif _counts_up(table.columns[free[0]]):
            doubt = "if the first column holds ids, a coordinate is missing"
    if doubt:
        source.warn(f"it has no header and was read as `{' '.join(roles)}`; {doubt}")
    return roles


def _is_numeric(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(map(is_number, filled)) >= len(filled)
