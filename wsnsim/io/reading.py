"""Reading a network from a file."""

import logging
from collections.abc import Mapping
from typing import Any

from wsnsim.core.errors import counted
from wsnsim.core.escaping import printable
from wsnsim.core.files import FilePath, read_bytes
from wsnsim.graph.connectivity import connectivity
from wsnsim.io.assembly import assemble
from wsnsim.io.content import Source
from wsnsim.io.formats import read_content
from wsnsim.io.options import ReadOptions, checked_range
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
) -> Network:
    """Read a network from a file, whose format is told from its content.

    The formats are tables (CSV, text or xlsx), edge lists, JSON, GeoJSON, GraphML, DIMACS,
    TSPLIB, ns-2 and Cooja. What was understood is logged at level INFO. A guess, or an option
    that does not apply to the file, is logged as a warning.

    Parameters
    ----------
    path
        The file.
    radio_range
        Nodes at most this many metres apart are linked. A file that gives its own links or range
        needs none.
    columns
        The column of each role, by name or by number from 1, as in `{"id": "mac", "x": 2}`. The
        roles are `id`, `x`, `y`, `z`, `lat`, `lon`, `weight`, `source` and `target`.
    coordinates
        What the first two coordinates are: `metres`, `latlon` or `lonlat`.
    flatten
        Ignore z, so that distances are measured in the plane.
    format
        Overrides the detected format: `table`, `edges`, `json`, `graphml`, `dimacs`, `tsplib`,
        `ns2` or `cooja`.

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
    """
    network = read_nodes(
        path, radio_range, columns=columns, coordinates=coordinates, flatten=flatten, format=format
    )
    if not has_own_links(network):
        if network.radio_range is None:
            raise Source(str(path)).error(
                "it gives positions but no radio range; give one in metres (--range, or "
                "radio_range in Python), or set format to edges if its rows are links"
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
    radio_range = checked_range(radio_range)
    stated = ReadOptions.parse(options).model_dump(exclude_none=True)
    source = Source(str(path), has_range=radio_range is not None, **stated)
    return assemble(source, read_content(source, read_bytes(path)), radio_range)


def has_own_links(network: Network) -> bool:
    """Whether the links of what `read_nodes` returned are given, so that no range applies."""
    return network.positions is None or (network.radio_range is None and network.link_count > 0)


def describe(network: Network) -> str:
    """One line on a linked network: how its file was read, its size and its connectivity."""
    reach = f" at range {network.radio_range:g} m" if network.radio_range else ""
    origin = f"read {network.internal.origin}: " if network.internal.origin else ""
    counts = f"{counted(len(network), 'node')}, {counted(network.link_count, 'link')}{reach}"
    return printable(f"{origin}{counts}, {_connectedness(network)}").replace("\n", " ")


def _connectedness(network: Network) -> str:
    if (components := int(network.internal.graph.components().max()) + 1) > 1:
        return f"disconnected ({components:,} pieces)"
    if not 1 < len(network) <= _MOST_NODES_TESTED or network.link_count > _MOST_LINKS_TESTED:
        return "connected"
    found = connectivity(network.internal.graph, _MOST_CONNECTIVITY_TESTED)
    or_more = " or more" if found == _MOST_CONNECTIVITY_TESTED else ""
    return f"connectivity {found}{or_more}"
