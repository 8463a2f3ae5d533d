"""K7 connectivity traces: a line of JSON, then a CSV row for each burst of frames on a channel."""

import re
from dataclasses import replace

import numpy as np

from wsnsim.core.arrays import Floats, Ints, Mask
from wsnsim.core.errors import listing
from wsnsim.core.log import log
from wsnsim.io.assembly.selection import rows_with
from wsnsim.io.content import Content, Source, Table
from wsnsim.io.file_format import FileFormat
from wsnsim.io.formats.delimited_text import delimited_table
from wsnsim.io.syntax.json_document import JsonDocument, as_cell
from wsnsim.io.tables.column_roles import chosen_columns, column_called, named_column
from wsnsim.io.tables.link_values import direction_means, numbers_in, read_ratios, read_strengths
from wsnsim.io.tables.numbers import blank_cells, is_whole
from wsnsim.network.measurement_names import could_hide_dead_links, plain_name

_SIGNATURE = re.compile(r"\{.*\}[,;\s]*\n(?![ \t]*[{\[])(?=.*\bsrc\b)(?=.*\bdst\b)")
# The channels of IEEE 802.15.4 at 2.4 GHz, which are those that the simulator can hop over.
_CHANNELS = {str(number) for number in range(11, 27)}
# The format's own columns, which need no mention where they are not read.
_USUAL = {"datetime", "channel", "channels", "meanrssi", "pdr", "txcount", "transactionid"}


def read_k7(source: Source, text: str) -> Content:
    """Each direction's mean on each channel, averaged over the channels that the header lists.

    A channel on which a direction has no row delivered nothing, and so counts as 0. The
    means of the single channels are kept too, for a MAC that hops.
    """
    found = re.search(r"(?m)^[ \t]*+(\{.*\}).*", text)
    if not found:
        raise source.error("a K7 trace starts with a line of JSON that lists its channels")
    # Blank lines stand in for what is cut away, so that messages give the right line numbers.
    above = "\n" * text.count("\n", 0, found.start())
    header = JsonDocument(source, above + found[1]).value
    header = header if isinstance(header, dict) else {}
    rows, _ = delimited_table(source, above + text[found.end() :])
    selected_by = []
    for name, value in source.where.items():
        if (column := column_called(rows, name)) is not None:
            rows = rows.select(rows_with(rows, column, value))
            selected_by.append(name)
    chosen = chosen_columns(rows, ("source", "target", "pdr", "rssi"))
    roles = {
        role: named_column(rows, role) for role in ("source", "target", "pdr", "rssi")
    } | chosen
    tails, heads, ratios, strengths = roles.values()
    if tails is None or heads is None:
        raise source.error("a K7 trace needs the columns src and dst; add them to its second line")
    used = [*roles.values(), *(column_called(rows, name) for name in selected_by)]
    _mention_unread(rows, used, ratios, strengths, is_confirmed="pdr" in chosen)

    ends = zip(rows.columns[tails], rows.columns[heads], strict=True)
    numbers: dict[tuple[str, str], int] = {}
    direction = np.array([numbers.setdefault(pair, len(numbers)) for pair in ends])
    means, by_channel = _means(rows, direction, ratios, strengths, header.get("channels"))
    channel_columns = {channel: 2 + len(means) + at for at, channel in enumerate(by_channel)}
    means |= {f"ch{channel}": values for channel, values in by_channel.items()}
    names, columns = ["source", "target", *means], [list(end) for end in zip(*numbers, strict=True)]
    columns += [list(map(repr, values.tolist())) for values in means.values()]
    first_rows = np.unique(direction, return_index=True)[1]
    plain = replace(source, columns={})
    links = Table(plain, names, columns, lambda link: rows.place(int(first_rows[link])))
    nodes = _counted_nodes(plain, as_cell(header.get("node_count")), {*columns[0], *columns[1]})
    return Content(
        "K7 trace",
        nodes,
        links,
        is_directed=True,
        is_edge_list=True,
        selected_by=(*selected_by,),
        channel_columns=channel_columns,
    )


def _mention_unread(
    rows: Table,
    used: list[int | None],
    ratios: int | None,
    strengths: int | None,
    is_confirmed: bool,
) -> None:
    """Name the further columns, with a warning for any that could say a link does not work."""
    suspects, others = [], []
    for column, name in enumerate(rows.names):
        if column in used or plain_name(name) in _USUAL or not any(rows.columns[column]):
            continue
        numbers = numbers_in(rows, column)
        if not is_confirmed and could_hide_dead_links(name, numbers, ratios is not None):
            suspects.append(rows.title(column))
        else:
            others.append(rows.title(column))
    if others:
        log.info("ignored the K7 trace's %s", listing(others, 4))
    if not suspects:
        return
    outcome, confirm = "every listed link counts as perfect", "none"
    if ratios is not None:
        outcome, confirm = f"the links have only {rows.title(ratios)}", rows.names[ratios][:40]
    elif strengths is not None:
        outcome = "the strengths alone give the links"
    rows.source.warn(
        f"{listing(suspects, 4)} of this K7 trace went unread, so {outcome}; set columns to "
        f"pdr=... for the share of frames that arrive, or to pdr={confirm} to confirm"
    )


def _means(
    rows: Table, direction: Ints, ratios: int | None, strengths: int | None, listed: object
) -> tuple[dict[str, Floats], dict[int, Floats]]:
    """The ratio and the strength of each direction, from those of the columns that exist.

    Also its ratio on each channel, if there are several.
    """
    means: dict[str, Floats] = {}
    by_channel: dict[int, Floats] = {}
    was_heard = np.ones(len(rows), np.bool_)
    if ratios is not None:
        pdr = read_ratios(rows, ratios)
        rows.refuse_rows(ratios, np.isnan(pdr), "; write the share of the frames that arrived")
        channels = _rows_by_channel(rows, listed)
        total = np.zeros(direction.max() + 1)
        for channel, on_channel in channels.items():
            mean = np.nan_to_num(direction_means(np.where(on_channel, pdr, np.nan), direction))
            total += mean
            if len(channels) > 1 and channel in _CHANNELS:
                by_channel[int(channel)] = mean
        means["pdr"], was_heard = total / len(channels), pdr > 0
    if strengths is not None:
        # Where no frame arrived, the strength is only a placeholder.
        rssi = np.where(was_heard, read_strengths(rows, strengths), np.nan)
        means["rssi"] = direction_means(rssi, direction)
    return means, by_channel


def _rows_by_channel(rows: Table, listed: object) -> dict[str, Mask]:
    """The rows of each channel. A row may name several, and one that names none holds for all."""
    column = column_called(rows, "channel")
    if column is None:
        column = column_called(rows, "channels")
    if column is None:
        return {"": np.ones(len(rows), np.bool_)}
    codes: dict[str, int] = {}
    coded = np.array([codes.setdefault(cell, len(codes)) for cell in rows.columns[column]])
    named = [set(re.findall(r"(?<![.\d])\d+", cell)) for cell in codes]
    is_text = ~blank_cells(list(codes)) & np.array([not channels for channels in named])
    rows.refuse_rows(column, is_text[coded], ", which is not the number of a channel")
    used = set().union(*named)
    channels = {as_cell(channel) for channel in listed} if isinstance(listed, list) else set()
    is_selected = any(column_called(rows, name) == column for name in rows.source.where)
    if is_selected or not channels:
        channels = used or {""}
    if unlisted := sorted(used - channels):
        is_unlisted = np.array([bool(found - channels) for found in named])[coded]
        rows.source.warn(
            f"the header does not list channel {listing(unlisted)}, so such rows were ignored",
            rows.place(int(is_unlisted.argmax())),
        )
    return {
        channel: np.array([not found or channel in found for found in named])[coded]
        for channel in sorted(channels)
    }


def _counted_nodes(source: Source, count: str, named: set[str]) -> Table | None:
    """All the nodes, where the header counts some that are in no row and ids count from 0."""
    if not is_whole(count) or int(count) == len(named) or source.holds == "links":
        return None
    if all(is_whole(name) and name == str(int(name)) and int(name) < int(count) for name in named):
        return Table.of_numbered_nodes(source, 0, int(count), "node_count")
    source.warn(f"its header counts {int(count):,} nodes, but its rows name {len(named):,}")
    return None


FORMAT = FileFormat(
    "K7", "k7", read_k7, signature=lambda start, _: _SIGNATURE.match(start), has_only_links=True
)
