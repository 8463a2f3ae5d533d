"""The packet delivery ratio (PDR) and the signal strength (RSSI) of each direction of a link."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from wsnsim.core.arrays import Floats, Ints, Mask, Nodes
from wsnsim.core.errors import InputError, listing
from wsnsim.io.assembly.link_columns import Measured
from wsnsim.io.assembly.links import direction_keys, has_reverse
from wsnsim.io.content import MOST_LISTED, Content, Source, Table, quoted
from wsnsim.io.tables.column_names import split_unit
from wsnsim.io.tables.link_values import direction_means
from wsnsim.io.tables.numbers import is_number
from wsnsim.network.edge_measures import with_measured_channels
from wsnsim.network.network import Network, with_internal
from wsnsim.network.quality import checked_thresholds, measured_quality
from wsnsim.network.reception import pdr_from_rssi

# Rows that differ in such a column repeat one measurement, or give further results of it.
_SAME_EXPERIMENT = re.compile(
    r".*(?:time|date|seq|chan|freq|count|lqi|snr|etx|rssi|pdr|prr|received|sent|lost).*"
    r"|t|ts|ch\d*|n|tx|rx|asn|round|sample|packets?|transactionid"
)
_PLAIN_SIGNS = str.maketrans(",\u2212", ".-")


@dataclass(frozen=True)
class Measurements:
    """One row for each direction. A value that is not known is NaN."""

    pairs: Nodes
    pdr: Floats
    rssi_dbm: Floats
    pdr_by_channel: dict[int, Floats] = field(default_factory=dict)


def read_measurements(content: Content, pairs: Nodes, found: dict[str, Measured]) -> Measurements:
    """Average repeats, and mirror a table that lists each pair only once."""
    links = content.links
    assert links is not None
    pdr, rssi = _one_way(content, found, "pdr", "rssi")
    is_plain = np.isnan(pdr) & np.isnan(rssi)
    if is_plain.any() and not content.is_edge_list:
        # In a graph, attributes are optional. The wired links of a mesh have no strength.
        links.source.warn(
            f"this link has no measurement ({is_plain.sum():,} in all), and counts as perfect",
            links.place(int(is_plain.argmax())),
        )
        pdr = np.where(is_plain, 1.0, pdr)
    is_used = _has_values(content, found, pdr, rssi) & (pairs[:, 0] != pairs[:, 1])
    by_channel = found["pdr"].by_channel if "pdr" in found else {}
    # Each row of `values` has the ratio, the strength, and then the ratio on each channel.
    values = np.column_stack([pdr, rssi, *by_channel.values()])
    rows = np.flatnonzero(is_used)
    pairs, values = pairs[rows], values[rows]
    _, first, direction = np.unique(direction_keys(pairs), return_index=True, return_inverse=True)
    if _differing(values, first, direction).any():
        used = {*content.ends, *(at for measured in found.values() for at in measured.columns)}
        _refuse_several_experiments(links.select(is_used), used, first, direction)
        if "pdr" not in found:
            _count_heard_rows(links.source, values, direction)

    if found.keys() & {"reverse pdr", "reverse rssi"}:
        pdr, rssi = _one_way(content, found, "reverse pdr", "reverse rssi")
        pdr = np.where(is_plain & np.isnan(rssi) & np.isnan(pdr), 1.0, pdr)
        back = np.column_stack([pdr, rssi, *[pdr] * len(by_channel)])[rows]
        is_given = ~np.isnan(back).all(axis=1)
        pairs = np.vstack([pairs, pairs[is_given, ::-1]])
        values, rows = np.vstack([values, back[is_given]]), np.append(rows, rows[is_given])
        keys = direction_keys(pairs)
        _, first, direction = np.unique(keys, return_index=True, return_inverse=True)
    elif not content.is_directed and not has_reverse(pairs).any():
        pairs, values = _averaged(links, rows, pairs, values, first, direction)
        return _measurements(
            np.vstack([pairs, pairs[:, ::-1]]), np.tile(values, (2, 1)), by_channel
        )
    return _measurements(*_averaged(links, rows, pairs, values, first, direction), by_channel)


def _measurements(pairs: Nodes, values: Floats, channels: Iterable[int]) -> Measurements:
    pdr, rssi, *ratios = values.T
    return Measurements(pairs, pdr, rssi, dict(zip(channels, ratios, strict=True)))


def _one_way(
    content: Content, found: dict[str, Measured], ratio: str, strength: str
) -> tuple[Floats, Floats]:
    """Each row's ratio and strength. Loggers write a strength of 0 where they have none."""
    links = content.links
    assert links is not None
    unknown = np.full(len(links), np.nan)
    pdr, rssi = (found[role].values if role in found else unknown for role in (ratio, strength))
    is_zero = (rssi == 0) & (not content.has_true_zeros)
    is_unheard = is_zero & np.isnan(pdr)
    if is_unheard.any():
        links.source.warn(
            f"a strength of 0 ({is_unheard.sum():,} in all) was taken to mean that nothing was "
            "heard; if it was, write its strength in dBm, as in -70",
            links.place(int(is_unheard.argmax())),
        )
    # A graph that wsnsim wrote may hold a true 0 dBm, beside a ratio that is above 0.
    is_placeholder = is_zero if content.is_edge_list else is_zero & ~(pdr > 0)
    return np.where(is_unheard, 0.0, pdr), np.where(is_placeholder, np.nan, rssi)


def _count_heard_rows(source: Source, values: Floats, direction: Ints) -> None:
    """Give the strengths their ratios where a direction has unheard rows too, for a fair mean."""
    pdr, rssi = values[:, 0], values[:, 1]
    is_missing = np.isnan(pdr) & ~np.isnan(direction_means(pdr, direction))[direction]
    pdr[is_missing] = pdr_from_rssi(rssi[is_missing], checked_thresholds(None, source.min_rssi)[1])


def _differing(values: Floats, first: Ints, direction: Ints) -> Mask:
    """The rows that measure a direction again, with another result than its first row."""
    if len(first) == len(values):
        return np.zeros(len(values), np.bool_)
    is_same = np.isclose(values[:, :2], values[first, :2][direction], equal_nan=True)
    return np.asarray(~is_same.all(axis=1))


def _averaged(
    links: Table, rows: Ints, pairs: Nodes, values: Floats, first: Ints, direction: Ints
) -> tuple[Nodes, Floats]:
    """Each direction once, with the means of its values. `rows` are their places in `links`."""
    if len(first) == len(pairs):
        return pairs, values
    if (differs := _differing(values, first, direction)).any():
        links.source.warn(
            "this direction is measured more than once; the mean of each direction was used",
            links.place(int(rows[differs.argmax()])),
        )
    return pairs[first], np.column_stack([direction_means(one, direction) for one in values.T])


def _has_values(content: Content, found: dict[str, Measured], pdr: Floats, rssi: Floats) -> Mask:
    """The rows with a ratio or a strength. The others are refused, or skipped and listed."""
    links = content.links
    assert links is not None
    is_blank = np.isnan(pdr) & np.isnan(rssi)
    if is_blank.any() and (is_blank.all() or not links.source.skip_invalid):
        role, measured = next(iter(found.items()))
        fix = f"set skip_invalid to leave such links out, or columns to {role}=none to ignore it"
        # Of two counts, the second is at fault if the first is there: no frame was sent.
        first, last = measured.columns[0], measured.columns[-1]
        if is_number(links.columns[first][int(is_blank.argmax())]) and first != last:
            links.refuse_rows(last, is_blank, f", so the link has no measurement; {fix}")
        links.refuse_rows(first, is_blank, f"; write a number there, {fix}")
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
    quality = with_measured_channels(quality, measured.pairs, measured.pdr_by_channel)
    return with_internal(nodes, graph=quality.links(), quality=quality)
