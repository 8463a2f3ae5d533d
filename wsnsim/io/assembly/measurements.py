"""The packet delivery ratio (PDR) and the signal strength (RSSI) of each direction of a link."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from wsnsim.core.arrays import Floats, Ints, Mask, Nodes
from wsnsim.core.errors import InputError, listing
from wsnsim.io.assembly.links import direction_keys, has_reverse
from wsnsim.io.content import MOST_LISTED, Content, Source, Table, quoted
from wsnsim.io.tables.column_names import name_rank, split_unit
from wsnsim.io.tables.column_roles import Roles, chosen_columns, column_called, named_column
from wsnsim.io.tables.headers import SAMPLE_ROWS
from wsnsim.io.tables.link_values import direction_means, read_ratios, read_strengths
from wsnsim.io.tables.numbers import is_number, parse_numbers
from wsnsim.network.network import Network, with_internal
from wsnsim.network.quality import checked_thresholds, measured_quality
from wsnsim.network.reception import pdr_from_rssi

# Rows that differ in such a column repeat one measurement, or give further results of it.
_SAME_EXPERIMENT = re.compile(
    r".*(?:time|date|seq|chan|freq|count|lqi|snr|etx|rssi|pdr|prr|received|sent|lost).*"
    r"|t|ts|ch\d*|n|tx|rx|asn|round|sample|packets?|transactionid"
)
_OTHER_QUALITY = re.compile(r"(?:source|target)?tq|n?lq|lqi|etx|snr|(?:link)?quality|received|loss")
_PLAIN_SIGNS = str.maketrans(",\u2212", ".-")


@dataclass(frozen=True)
class Measurements:
    """One row for each direction. A value that is not known is NaN."""

    pairs: Nodes
    pdr: Floats
    rssi_dbm: Floats
    pdr_by_channel: dict[int, Floats] = field(default_factory=dict)


def measured_columns(content: Content, pairs: Nodes) -> tuple[Roles, str]:
    """The columns of `pdr` and `rssi` among the links, and words on them for the report."""
    links = content.links
    assert links is not None
    chosen = chosen_columns(links, ("pdr", "rssi"))
    found = {role: named_column(links, role) for role in ("pdr", "rssi") if role not in chosen}
    if "pdr" not in chosen and found["pdr"] is None:
        found["pdr"] = _link_quality_column(links)
    if (column := found.get("rssi")) is not None and not _may_be_dbm(links, column):
        del found["rssi"]
    found = {role: at for role, at in found.items() if at not in (*chosen.values(), *content.ends)}
    columns = {role: at for role, at in (found | chosen).items() if at is not None}
    for role, column in columns.items():
        if column in content.ends:
            raise links.source.error(f"{links.title(column)} is an end of the links, not {role}")
    if not columns and not chosen:
        _warn_of_unread_quality(links)
    if content.is_edge_list and not links.names and len(links.columns) == 3 and not chosen:
        columns = _guess_third_column(links, pairs) if content.ends == (0, 1) else {}
    used = (*content.ends, *columns.values(), *content.channel_columns.values())
    ignored = [links.title(column) for column in range(len(links.columns)) if column not in used]
    notes = [links.role_title(role, column) for role, column in columns.items()]
    if ignored:
        notes.append(f"ignored the links' {listing(ignored, 4)}")
    return columns, ", ".join(notes)


def _may_be_dbm(links: Table, column: int) -> bool:
    """A vague name such as `signal` or `gain` is a strength only if some value is negative."""
    is_vague = name_rank(links.names[column], "rssi") > 0
    return not is_vague or any(cell.startswith(("-", "\u2212")) for cell in links.columns[column])


def _warn_of_unread_quality(links: Table) -> None:
    """Point out a column which suggests that some of the listed links do not work."""
    for column, name in enumerate(links.names):
        is_known = name_rank(name, "pdr") >= 0 or name_rank(name, "rssi") >= 0
        if is_known or _OTHER_QUALITY.fullmatch(split_unit(name)[0]):
            why = "is no known measurement" if any(links.columns[column]) else "is empty"
            links.source.warn(
                f"{links.title(column)} {why}, so every listed link counts as perfect; set "
                "columns to pdr=... for a delivery ratio, or to pdr=none to confirm"
            )
            return


def _link_quality_column(links: Table) -> int | None:
    """TSCH-Sim calls the ratio `LINK_QUALITY`. Others use that name for scales such as 0 to 255."""
    column = column_called(links, "link_quality")
    if column is None:
        return None
    values = parse_numbers(links, [column], {})[column]
    return column if ((values >= 0) & (values <= 1)).all() else None


def _guess_third_column(links: Table, pairs: Nodes) -> Roles:
    """Without a header, a third column is a measurement only if the whole file looks like it."""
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
    if 2 * ((top >= 0) & (top <= 1)).sum() <= len(top) or not _most_go_both_ways(pairs):
        return {}
    values = parse_numbers(links, [2], {})[2]
    if not (is_share := (values >= 0) & (values <= 1)).all():
        source.warn(
            "column 3 is not from 0 to 1 here, so it was not taken for the delivery ratio; "
            "correct it, or set columns to pdr=none to confirm",
            links.place(int(is_share.argmin())),
        )
        return {}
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


def read_measurements(content: Content, pairs: Nodes, columns: Roles) -> Measurements:
    """Check the values, average repeats, and mirror a table that lists each pair only once."""
    links = content.links
    assert links is not None
    unknown = np.full(len(links), np.nan)
    pdr = read_ratios(links, columns["pdr"]) if "pdr" in columns else unknown
    rssi = read_strengths(links, columns["rssi"]) if "rssi" in columns else unknown
    # Loggers write a strength of 0 where nothing arrived.
    rssi = np.where((pdr == 0) & (rssi == 0), np.nan, rssi)
    is_plain = np.isnan(pdr) & np.isnan(rssi)
    if is_plain.any() and not content.is_edge_list:
        # In a graph, attributes are optional. The wired links of a mesh have no strength.
        links.source.warn(
            f"this link has no measurement ({is_plain.sum():,} in all), and counts as perfect",
            links.place(int(is_plain.argmax())),
        )
        pdr = np.where(is_plain, 1.0, pdr)
    is_used = _has_values(content, columns, pdr, rssi) & (pairs[:, 0] != pairs[:, 1])
    pairs, pdr, rssi = pairs[is_used], pdr[is_used], rssi[is_used]

    _, first, direction = np.unique(direction_keys(pairs), return_index=True, return_inverse=True)
    by_channel = {
        channel: direction_means(read_ratios(links, column)[is_used], direction)
        for channel, column in content.channel_columns.items()
    }
    if len(first) == len(pairs):
        by_channel = {channel: ratios[direction] for channel, ratios in by_channel.items()}
    if len(first) < len(pairs):
        repeated = np.column_stack([pdr, rssi])
        is_same = np.isclose(repeated, repeated[first][direction], equal_nan=True).all(axis=1)
        if not is_same.all():
            links = links.select(is_used)
            _refuse_several_experiments(links, {*content.ends, *columns.values()}, first, direction)
            links.source.warn(
                "this direction is measured more than once; the mean of each direction was used",
                links.place(int(is_same.argmin())),
            )
        pairs = pairs[first]
        pdr, rssi = direction_means(pdr, direction), direction_means(rssi, direction)
    if not content.is_directed and not has_reverse(pairs).any():
        return Measurements(np.vstack([pairs, pairs[:, ::-1]]), np.tile(pdr, 2), np.tile(rssi, 2))
    return Measurements(pairs, pdr, rssi, by_channel)


def _has_values(content: Content, columns: Roles, pdr: Floats, rssi: Floats) -> Mask:
    """The rows with a ratio or a strength. The others are refused, or skipped and listed."""
    links = content.links
    assert links is not None
    is_blank = np.isnan(pdr) & np.isnan(rssi)
    if is_blank.any() and (is_blank.all() or not links.source.skip_invalid):
        role, column = next(iter(columns.items()))
        fix = f"set skip_invalid to leave such links out, or columns to {role}=none to ignore it"
        links.refuse_rows(column, is_blank, f"; write a number there, {fix}")
    if rows := np.flatnonzero(is_blank).tolist():
        shown = [links.place(row) for row in rows[:MOST_LISTED]]
        links.source.warn_of_skipped(shown, len(rows), "link", "with no measurement")
    return ~is_blank


def _refuse_several_experiments(links: Table, used: set[int], first: Ints, direction: Ints) -> None:
    """Refuse repeats that a setting tells apart, such as a noise level or a transmit power.

    A setting varies among the rows of a direction, and has no more values than a direction has
    rows. A mean over its values would describe no network that ever existed.
    """
    most_rows = np.bincount(direction).max()
    for column, name in enumerate(links.names):
        if column in used or _SAME_EXPERIMENT.fullmatch(split_unit(name)[0]):
            continue
        codes: dict[str, int] = {}
        coded = np.array([codes.setdefault(cell, len(codes)) for cell in links.columns[column]])
        if len(codes) <= most_rows and (coded != coded[first][direction]).any():
            values = [quoted(value) for value in codes]
            raise links.source.error(
                f"it holds one network for each {links.title(column)} ({listing(values, 8)}); "
                f"choose one by setting where, as in {name[:40]}={next(iter(codes))[:40]}"
            )


def with_measurements(
    nodes: Network, measured: Measurements, source: Source, content: Content
) -> Network:
    """The nodes, linked at the user's thresholds, or else at those that the file was saved with."""
    try:
        saved = (content.settings.get(key) for key in ("min_pdr", "min_rssi"))
        numbers = (float(cell.translate(_PLAIN_SIGNS)) if cell else None for cell in saved)
        min_pdr, min_rssi = checked_thresholds(*numbers)
    except (ValueError, InputError):
        raise source.error("its own min_pdr or min_rssi is not valid; correct it") from None
    pdr: Floats | None = measured.pdr
    if source.min_rssi is not None:
        # Ratios that were only computed from the strengths must follow the new threshold.
        if np.allclose(measured.pdr, pdr_from_rssi(measured.rssi_dbm, min_rssi), atol=1e-12):
            pdr = None
        min_rssi = source.min_rssi
    # `measured_quality` warns of a `min_rssi` that selects no link, which a saved one need not.
    is_needed = source.min_rssi is not None or np.isnan(measured.pdr).any()
    senders, receivers = measured.pairs.T
    quality = measured_quality(
        nodes.ids,
        senders,
        receivers,
        pdr,
        measured.rssi_dbm,
        source.min_pdr or min_pdr,
        min_rssi if is_needed else None,
    )
    quality = replace(quality, min_rssi=min_rssi)
    quality = quality.with_channels(senders, receivers, measured.pdr_by_channel)
    return with_internal(nodes, graph=quality.links(), quality=quality)
