"""From the text cells that a format's reader found to a checked network.

The steps are `selection` (the option `where`), `nodes`, `links`, `link_columns` (what each row
measures), and `measurements` (the quality of each direction).
"""

from dataclasses import replace

import numpy as np

from wsnsim.core.limits import MAX_COORDINATE
from wsnsim.io.assembly.link_columns import measured_columns
from wsnsim.io.assembly.links import link_pairs, neighbour_lists, nodes_of_links, warn_of_one_way
from wsnsim.io.assembly.measurements import read_measurements, with_measurements
from wsnsim.io.assembly.nodes import read_node_rows, written_ids
from wsnsim.io.assembly.selection import selected
from wsnsim.io.content import Content, Source, Table, quoted
from wsnsim.io.tables.column_names import LINK_ROLES, METRES_PER_UNIT, split_unit
from wsnsim.io.tables.column_roles import Roles, find_roles
from wsnsim.io.tables.positions import with_degrees_settled
from wsnsim.network.network import Network, from_links, relink, with_internal


def assemble(source: Source, content: Content) -> Network:
    """The file's network. It has either the file's own links or, where known, a range."""
    content = selected(source, content)
    table = content.nodes or nodes_of_links(source, content)
    roles = find_roles(table, needs_positions=content.links is None)
    if content.links is None:
        content = neighbour_lists(content, table, roles)
    _warn_of_unused_options(source, content, roles)
    roles = with_degrees_settled(table, roles)
    content, radio_range = _links_or_range(source, content, roles)

    names = written_ids(table, roles)
    measurements, link_notes = None, ""
    pairs = np.empty((0, 2), np.int32)
    if content.links:
        content, pairs = link_pairs(content, names)
        columns, link_notes = measured_columns(content, pairs)
        if columns:
            measurements = read_measurements(content, pairs, columns)
        elif content.is_directed:
            warn_of_one_way(content, pairs)
    if measurements is None:
        for option, stated in (("min_pdr", source.min_pdr), ("min_rssi", source.min_rssi)):
            if stated is not None:
                source.warn(f"no link quality was read from it, so {option} has no effect")

    has_links = bool(content.links) or content.metric is not None
    nodes = read_node_rows(table, roles, names, content, has_links, measurements is not None)
    network = from_links(
        nodes.ids, [] if measurements else pairs, nodes.weights, nodes.metres, allow_unplaced=True
    )
    origin = "; ".join(filter(None, [content.kind, link_notes, nodes.notes]))
    network = with_internal(
        network,
        crs=nodes.crs,
        origin=f"{source.name} ({origin})",
        metric=content.metric,
    )
    if measurements:
        return with_measurements(network, measurements, source, content)
    if network.positions is None:
        return network
    radio_range = radio_range or _own_range(source, content, table, roles)
    if has_links and radio_range:
        return _by_range_if_it_agrees(network, radio_range)
    return replace(network, radio_range=radio_range)


def _links_or_range(source: Source, content: Content, roles: Roles) -> tuple[Content, float | None]:
    """Settle whether the user's range gives the links, and return that range if it does."""
    if source.radio_range is None or content.metric:
        return content, None
    if not roles.keys() & {"x", "lat"}:
        source.warn("it has links and no positions, so the radio range was not used")
        return content, None
    if content.links:
        source.warn("its own links were replaced by those in range; give no range to keep them")
    radio_range = source.radio_range
    if content.rounds_distances_up and radio_range >= 1:
        # A distance that is rounded up is in range only if it is within the range's whole part.
        radio_range = float(int(radio_range))
    return replace(content, links=None), radio_range


def _warn_of_unused_options(source: Source, content: Content, roles: Roles) -> None:
    used: set[str] = set(roles) if content.nodes else set()
    if content.links:
        used |= set(LINK_ROLES) if content.is_edge_list else {"pdr", "rssi"}
    for role, column in source.columns.items():
        if role not in used and str(column).lower() != "none":
            source.warn(f"its {role} was not read from column {column}; take it out of columns")
    if not roles.keys() & {"x", "lat"}:
        for option, stated in (("coordinates", source.coordinates), ("flatten", source.flatten)):
            if stated:
                source.warn(f"it has no positions, so the option {option} has no effect")
    if source.format == "table" and content.is_edge_list and source.holds is None:
        source.warn("columns names the ends of links, so it was read as edges and not as a table")


def _by_range_if_it_agrees(network: Network, radio_range: float) -> Network:
    """A file may have both links and a range. The links count, and the range if it gives them."""
    ranged = relink(network, radio_range)
    agrees = np.array_equal(ranged.internal.graph.edges(), network.internal.graph.edges())
    return ranged if agrees else network


def _own_range(source: Source, content: Content, table: Table, roles: Roles) -> float | None:
    """The range in the file's settings, or in a column that gives all nodes the same."""
    if source.holds == "nodes":
        return None
    written, factor = content.settings.get("radio_range"), 1.0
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
