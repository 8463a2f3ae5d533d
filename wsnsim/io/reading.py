"""Reading a network from a file."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from wsnsim.core.errors import counted
from wsnsim.core.escaping import printable
from wsnsim.core.files import FilePath
from wsnsim.graph.connectivity import connectivity
from wsnsim.io.assembly import assemble
from wsnsim.io.assembly.nodes import written_ids
from wsnsim.io.content import Content, Source
from wsnsim.io.formats import BY_NAME, read_content
from wsnsim.io.node_table import NodeTable, node_table
from wsnsim.io.options import ReadOptions, checked_range
from wsnsim.io.tables.column_names import LINK_ROLES
from wsnsim.io.tables.column_roles import find_roles
from wsnsim.io.unpacking import read_unpacked
from wsnsim.network.network import Network, relink

Columns = Mapping[str, str | int | None] | str

# Beyond these, finding the exact connectivity could take longer than reading the file.
_MOST_NODES_TESTED = 20_000
_MOST_LINKS_TESTED = 1_000_000
_MOST_CONNECTIVITY_TESTED = 10


def read_network(
    path: FilePath,
    radio_range: float | None = None,
    *,
    columns: Columns | None = None,
    coordinates: str | None = None,
    flatten: bool = False,
    format: str | None = None,
    links: FilePath | None = None,
    min_pdr: float | str | None = None,
    min_rssi: float | str | None = None,
    skip_invalid: bool = False,
    where: Mapping[str, str | float] | str | None = None,
) -> Network:
    """Read a network from a file, whose format is told from its content.

    The formats are tables (CSV, text or xlsx), edge lists, matrices, JSON, GeoJSON, KML, GraphML,
    GML, DIMACS, TSPLIB, NumPy and MATLAB arrays, K7 traces, and the files of ns-2, Cooja, TOSSIM,
    Castalia and BonnMotion. Any may be compressed with gzip. What was understood is logged at
    level INFO. A guess, or an option that does not apply to the file, is logged as a warning.

    Parameters
    ----------
    path
        The file.
    radio_range
        Nodes at most this many metres apart are linked. A file that gives its own links or range
        needs none.
    columns
        The column of each role, by name or by number from 1, as in `{"id": "mac", "x": 2}`. The
        roles are `id`, `x`, `y`, `z`, `lat`, `lon`, `weight`, `source`, `target`, `pdr` and
        `rssi`. The column `"none"` ignores a role.
    coordinates
        What the first two coordinates are: `metres`, `latlon` or `lonlat`.
    flatten
        Ignore z, so that distances are measured in the plane.
    format
        Overrides the detected format, as with `table`, `edges`, `adjacency` or `distances`. The
        manual's page on files lists them all.
    links
        A second file with the links, when `path` holds the nodes.
    min_pdr
        With measured links, two nodes are linked if the packet delivery ratio (PDR) of both
        directions is at least this share. Defaults to 0.5.
    min_rssi
        The signal strength in dBm at which half of the frames arrive. It selects the links of a
        file that has only strengths. Defaults to -95.
    skip_invalid
        Leave out, and list in a warning, the nodes without a position and the links to unknown
        nodes. Otherwise they are refused.
    where
        Read only the rows with these values, as in `{"noise_dbm": -20}`.

    Returns
    -------
    Network
        With the file's own ids, and positions in metres if the file has any.

    Raises
    ------
    InputError
        For a mistake in the file, with its line, or if the file needs a range and has none.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "nodes.csv")
    ...     _ = path.write_text("id,x,y\\na,0,0\\nb,3,4\\nc,9,9\\n")
    ...     read_network(path, radio_range=5)
    <Network: 3 nodes, 1 links, range 5 m>

    A measured link counts only if it is good in both directions.

    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "links.csv")
    ...     _ = path.write_text("src,dst,pdr\\na,b,0.9\\nb,a,0.8\\nb,c,0.9\\nc,b,0.2\\n")
    ...     network = read_network(path)
    >>> network.link_count, network.pdr("c", "b")
    (1, 0.2)
    """
    network = read_nodes(
        path,
        radio_range,
        columns=columns,
        coordinates=coordinates,
        flatten=flatten,
        format=format,
        links=links,
        min_pdr=min_pdr,
        min_rssi=min_rssi,
        skip_invalid=skip_invalid,
        where=where,
    )
    return _linked(network, path)


def read_with_table(
    path: FilePath, radio_range: float | None = None, **options: Any
) -> tuple[Network, NodeTable]:
    """As `read_network`, together with the file's own table of those nodes."""
    source, content = _source_and_content(path, radio_range, options)
    network = _linked(assemble(source, content), path)
    return network, node_table(source, content, network)


def _linked(network: Network, path: FilePath) -> Network:
    """What `read_nodes` gave, linked at its range if need be. It logs what was understood."""
    if not has_own_links(network):
        if network.radio_range is None:
            raise Source(str(path)).no_range_error(
                "positions", ", give a file of links, or set format to edges if its rows are links"
            )
        network = relink(network, network.radio_range)
    log = logging.getLogger("wsnsim")
    if log.isEnabledFor(logging.INFO):
        log.info("%s", describe(network))
    return network


def read_nodes(path: FilePath, radio_range: float | None = None, **options: Any) -> Network:
    """As `read_network`, but linked only where the file lists links.

    Otherwise its `radio_range` is the one given, or else the file's, or else None.
    """
    return assemble(*_source_and_content(path, radio_range, options))


def _source_and_content(
    path: FilePath, radio_range: float | None, options: dict[str, Any]
) -> tuple[Source, Content]:
    # A scenario's paths are checked against its folder. This one is simply opened.
    links = options.pop("links", None)
    stated = ReadOptions.parse(options).model_dump(exclude_none=True)
    source = Source(str(path), checked_range(radio_range), **stated)
    if links is None:
        return source, read_content(source, read_unpacked(source, path))
    source = replace(source, holds="nodes")
    return source, _content_of_two_files(source, path, links)


def _content_of_two_files(source: Source, nodes_path: FilePath, links_path: FilePath) -> Content:
    """The nodes of one file with the links of another. Each option goes to the file it suits."""
    is_link_format = source.format is not None and BY_NAME[source.format].has_only_links
    of_nodes = replace(
        source,
        columns={role: at for role, at in source.columns.items() if role not in LINK_ROLES},
        format=None if is_link_format else source.format,
    )
    of_links = replace(
        source,
        name=str(links_path),
        holds="links",
        columns={role: at for role, at in source.columns.items() if role in LINK_ROLES},
        format=source.format if is_link_format else None,
        coordinates=None,
    )
    first = read_content(of_nodes, read_unpacked(of_nodes, nodes_path))
    second = read_content(of_links, read_unpacked(of_links, links_path))
    if first.nodes is None:
        raise source.error("it lists no nodes; beside `links`, give a table of the nodes")
    if second.links is None or not (second.links or second.metric):
        raise of_links.error("it lists no links; name the columns of their ends source and target")
    if source.has_range and not second.metric:
        raise of_links.error("it gives the links, so no radio range applies; leave one of them out")
    if first.links:
        source.warn(f"its own links were replaced by those of {links_path}")
    if second.is_unlabelled and second.nodes:
        # The rows of a matrix without ids are the nodes in the order of their table.
        ids = written_ids(first.nodes, find_roles(first.nodes, needs_positions=False))
        if len(ids) != len(second.nodes):
            raise of_links.error(
                f"this matrix has {len(second.nodes):,} rows, but {source.name} has "
                f"{len(ids):,} nodes; give it a row for each, or label its rows and columns"
            )
        ends = [[ids[int(row)] for row in end] for end in second.links.columns[:2]]
        second.links.columns = [*ends, *second.links.columns[2:]]
    return replace(
        second,
        kind=f"{first.kind}; with {links_path}: {second.kind}",
        nodes=first.nodes,
        is_in_metres=first.is_in_metres,
        scale=first.scale,
        selected_by=first.selected_by + second.selected_by,
    )


def has_own_links(network: Network) -> bool:
    """Whether the links of what `read_nodes` returned are given, so that no range applies."""
    if network.positions is None or network.internal.quality or network.internal.metric:
        return True
    return network.radio_range is None and network.link_count > 0


def describe(network: Network) -> str:
    """One line on a linked network: how its file was read, its size and its connectivity."""
    reach = f" at range {network.radio_range:g} m" if network.radio_range else ""
    if quality := network.internal.quality:
        reach += f" that deliver at least {100 * quality.min_pdr:g}% each way"
    origin = f"read {network.internal.origin}: " if network.internal.origin else ""
    counts = f"{counted(len(network), 'node')}, {counted(network.link_count, 'link')}{reach}"
    return printable(f"{origin}{counts}, {connectedness(network)}").replace("\n", " ")


def connectedness(network: Network) -> str:
    """How well the network is connected, in a few words."""
    if (components := int(network.internal.graph.components().max()) + 1) > 1:
        return f"disconnected ({components:,} components)"
    if not 1 < len(network) <= _MOST_NODES_TESTED or network.link_count > _MOST_LINKS_TESTED:
        return "connected"
    found = connectivity(network.internal.graph, _MOST_CONNECTIVITY_TESTED)
    or_more = " or more" if found == _MOST_CONNECTIVITY_TESTED else ""
    return f"connectivity {found}{or_more}"
