"""Which columns of a table of links hold its measurements, and their values row by row."""

from dataclasses import dataclass, field

import numpy as np

from wsnsim.core.arrays import Floats, Nodes
from wsnsim.core.errors import listing
from wsnsim.io.assembly.links import direction_keys
from wsnsim.io.content import Content, Table
from wsnsim.io.tables.column_names import name_rank
from wsnsim.io.tables.column_roles import chosen_columns, named_column
from wsnsim.io.tables.headers import SAMPLE_ROWS
from wsnsim.io.tables.link_values import (
    are_percentages,
    numbers_in,
    read_ratios,
    read_strengths,
    stated_values,
)
from wsnsim.io.tables.numbers import is_number, parse_numbers
from wsnsim.network.measurement_names import (
    RSSI_NAMES,
    Recipe,
    channel_recipes,
    could_hide_dead_links,
    is_loss,
    named_like,
    of_one_way,
    ratio_recipes,
)

# A ratio that is rounded to whole percent still counts as the mean of its channels.
_ROUNDING = 0.01


@dataclass
class Measured:
    """One measure of each row of links, and the columns that it comes from."""

    values: Floats
    columns: tuple[int, ...]
    note: str
    """Words on it for the line that reports the file."""
    by_channel: dict[int, Floats] = field(default_factory=dict)


def measured_columns(content: Content, pairs: Nodes) -> tuple[dict[str, Measured], str]:
    """What the links give of `pdr`, `rssi`, `reverse pdr` and `reverse rssi`, and words on it."""
    links = content.links
    assert links is not None
    chosen = chosen_columns(links, ("pdr", "rssi"))
    for role, column in chosen.items():
        if column is not None and column in content.ends:
            raise links.source.error(f"{links.title(column)} is an end of the links, not {role}")
    taken = (*content.ends, *chosen.values(), *content.channel_columns.values())
    free = [column for column in range(len(links.columns)) if column not in taken]
    if content.is_edge_list and not links.names and content.ends == (0, 1) and not chosen:
        chosen = _guess_third_column(links, pairs) if len(links.columns) == 3 else {}
    names = {at: links.names[at] for at in free if links.names and any(links.columns[at])}
    found = _find(links, names, chosen)
    if "pdr" in found:
        for channel, column in content.channel_columns.items():
            found["pdr"].by_channel[channel] = read_ratios(links, column)

    used = {column for measured in found.values() for column in measured.columns}
    ignored = [column for column in free if column not in used]
    if "pdr" not in chosen:
        _warn_of_unread(links, ignored, found, pairs)
    notes = [measured.note for measured in found.values()]
    if ignored:
        notes.append(f"ignored the links' {listing(list(map(links.title, ignored)), 4)}")
    return found, ", ".join(notes)


def _find(
    links: Table, names: dict[int, str], chosen: dict[str, int | None]
) -> dict[str, Measured]:
    """The measures in the columns that the user chose, or else in those with these names."""
    forward, reverse = of_one_way(names, is_reverse=False), of_one_way(names, is_reverse=True)
    columns = {role: named_column(links, role) for role in ("pdr", "rssi") if role not in chosen}
    columns = {role: column if column in names else None for role, column in columns.items()}
    if "rssi" not in chosen:
        likely = [] if columns["rssi"] is None else [columns["rssi"]]
        columns["rssi"] = _strength_column(links, [*likely, *named_like(forward, *RSSI_NAMES)])
    columns |= chosen

    recipes = [] if "pdr" in chosen else list(ratio_recipes(forward))
    if (column := columns["pdr"]) is not None:
        quantity = "loss" if links.names and is_loss(links.names[column]) else "pdr"
        recipes = [Recipe(quantity, (column,), is_certain=True)]
    reverse_recipes = list(ratio_recipes(reverse))
    found: dict[str, Measured] = {}
    if pdr := _ratios(links, "pdr", recipes, reverse_recipes):
        found["pdr"] = pdr
        _add_channels(links, pdr, names)
        if back := _ratios(links, "reverse pdr", reverse_recipes, recipes):
            found["reverse pdr"] = back
    if (column := columns["rssi"]) is not None:
        found["rssi"] = _strengths(links, "rssi", column)
        column = _strength_column(links, named_like(reverse, *RSSI_NAMES))
        # A strength must not stand in for a ratio that the row of the other direction gives.
        if column is not None and ("pdr" not in found or "reverse pdr" in found):
            found["reverse rssi"] = _strengths(links, "reverse rssi", column)
    return found


def _ratios(
    links: Table, role: str, recipes: list[Recipe], other_way: list[Recipe]
) -> Measured | None:
    """The delivery ratios by the first recipe that the values fit."""
    for recipe in recipes:
        if recipe.is_certain:
            # One column alone may hold too few large values to show that they are percentages.
            peers = [at for other in other_way[:1] if other.is_certain for at in other.columns]
            peers += recipe.columns
            in_percent = len(peers) > 1 and are_percentages(links, peers)
            values = [read_ratios(links, column, in_percent) for column in recipe.columns]
        else:
            values = stated_values(links, recipe.columns)
            if not values or not recipe.fits(values):
                _refuse_mistakes_among_shares(links, recipe)
                continue
            if recipe.quantity in ("pdr", "loss") and are_percentages(links, recipe.columns):
                values = [read_ratios(links, column) for column in recipe.columns]
        note = _note(links, role, recipe)
        return Measured(recipe.ratios(values), recipe.columns, note, recipe.by_channel(values))
    return None


def _refuse_mistakes_among_shares(links: Table, recipe: Recipe) -> None:
    """Where most values are fractions, the few others are faults and not another scale."""
    numbers = np.concatenate([numbers_in(links, column) for column in recipe.columns])
    if 2 * ((numbers > 0) & (numbers < 1)).sum() > len(numbers):
        for column in recipe.columns:
            read_ratios(links, column)


def _note(links: Table, role: str, recipe: Recipe) -> str:
    first, last = links.title(recipe.columns[0]), links.title(recipe.columns[-1])
    if recipe.quantity == "pdr" and len(recipe.columns) == 1:
        return links.role_title(role, recipe.columns[0])
    formulas = {
        "pdr": f"the mean of {first} to {last}",
        "loss": f"1 - {first}",
        "received": f"{first} / {last}",
        "lost": f"1 - {first} / {last}",
    }
    return f"{role} from {formulas[recipe.quantity]}"


def _add_channels(links: Table, pdr: Measured, names: dict[int, str]) -> None:
    """Keep the ratios of single channels that stand beside their mean."""
    for recipe in () if pdr.by_channel else channel_recipes(names):
        values = stated_values(links, recipe.columns)
        if len(values) < 2:
            continue
        if not recipe.fits(values):
            values = [percent / 100 for percent in values]
        is_mean = np.allclose(recipe.ratios(values), pdr.values, atol=_ROUNDING, equal_nan=True)
        if is_mean and recipe.fits(values):
            pdr.by_channel = recipe.by_channel(values)
            pdr.columns += recipe.columns
            pdr.note += f" on {len(values)} channels"
            return


def _strength_column(links: Table, candidates: list[int]) -> int | None:
    """A vague name such as `signal` or `gain` is a strength only if some value is negative."""
    for column in candidates:
        name = links.names[column]
        is_plain = name_rank(name, "rssi") == 0 or "rss" in name.lower()
        if is_plain or any(cell.startswith(("-", "\u2212")) for cell in links.columns[column]):
            return column
    return None


def _strengths(links: Table, role: str, column: int) -> Measured:
    return Measured(read_strengths(links, column), (column,), links.role_title(role, column))


def _warn_of_unread(
    links: Table, ignored: list[int], found: dict[str, Measured], pairs: Nodes
) -> None:
    """Point out the columns which could say that some of the listed links do not work."""
    suspects = []
    for column in ignored:
        numbers = numbers_in(links, column)
        name = links.names[column] if links.names else ""
        if name:
            is_suspect = could_hide_dead_links(name, numbers, "pdr" in found)
            is_suspect &= not found or any(links.columns[column]) or name_rank(name, "pdr") >= 0
        else:
            # Without a name, the first column counts the rows, and another is usually a weight.
            varies = column > 0 and not found and len(numbers) > 0 and bool(np.ptp(numbers))
            is_suspect = varies and (numbers.max() <= 1 or _most_go_both_ways(pairs))
        if is_suspect:
            suspects.append(column)
    if not suspects:
        return
    why = "is no known measurement" if any(links.columns[suspects[0]]) else "is empty"
    if len(suspects) > 1:
        why += f" (nor was {listing(list(map(links.title, suspects[1:])), 3)} read)"
    outcome, confirm = "every listed link counts as perfect", "none"
    if "pdr" in found:
        outcome = f"the links have only {found['pdr'].note}"
        column, *others = found["pdr"].columns
        confirm = "" if others else links.names[column][:40]
    elif found:
        outcome = "the strengths alone give the links"
    fix = f"or to pdr={confirm} to confirm" if confirm else "or remove it"
    links.source.warn(
        f"{links.title(suspects[0])} {why}, so {outcome}; set columns to pdr=... if it is the "
        f"share of frames that arrive, {fix}"
    )


def _guess_third_column(links: Table, pairs: Nodes) -> dict[str, int | None]:
    """Without a header, a third column is a measurement only if the whole file looks like it.

    The result is like the option `columns`. It has no `pdr` only if no warning was given.
    """
    source = links.source
    if source.min_pdr is not None or source.min_rssi is not None:
        is_negative = links.columns[2][0].startswith(("-", "\u2212"))
        return {"rssi" if is_negative or source.min_pdr is None else "pdr": 2}
    sample = links.columns[2][:SAMPLE_ROWS]
    if not all(map(is_number, sample)):
        return {}
    top = parse_numbers(links.rows(0, SAMPLE_ROWS), [2], {})[2]
    if (top < 0).all():
        source.warn("column 3 was ignored; if it is a strength in dBm, set columns to rssi=3")
        return {"pdr": None}
    if 2 * ((top >= 0) & (top <= 1)).sum() <= len(top) or not _most_go_both_ways(pairs):
        return {}
    values = parse_numbers(links, [2], {})[2]
    if not (is_share := (values >= 0) & (values <= 1)).all():
        source.warn(
            "column 3 is not from 0 to 1 here, so it was not taken for the delivery ratio; "
            "correct it, or set columns to pdr=none to confirm",
            links.place(int(is_share.argmin())),
        )
        return {"pdr": None}
    if (values == 1).all():
        return {}
    source.warn(
        "it has no header, and column 3 was taken for the delivery ratio of each direction; set "
        "columns to pdr=3 to confirm it, or to pdr=none to ignore it"
    )
    return {"pdr": 2}


def _most_go_both_ways(pairs: Nodes) -> bool:
    """Measurements list half or more of their pairs both ways. A weighted graph does not."""
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    unordered = np.column_stack([np.minimum(*pairs.T), np.maximum(*pairs.T)])
    directions, links = (
        np.count_nonzero(np.diff(np.sort(direction_keys(rows)))) + 1 for rows in (pairs, unordered)
    )
    return bool(2 * (directions - links) >= links)
