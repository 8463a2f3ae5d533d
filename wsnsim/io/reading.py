"""Reading networks, id lists and regions from files.

Each format's parser gives a `Content` of text cells, and `assemble` makes the network, so that
every format has the same checks and messages.
"""

import logging
from collections.abc import Mapping
from typing import Any

from wsnsim.errors import counted
from wsnsim.graph.connectivity import connectivity
from wsnsim.io.assembly import assemble
from wsnsim.io.content import Source
from wsnsim.io.formats import parse
from wsnsim.io.options import ReadOptions, checked_range
from wsnsim.network.network import Network, relink
from wsnsim.text import FilePath, printable, read_bytes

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
    """The network in a table, an edge list, JSON, GeoJSON, GraphML, DIMACS, TSPLIB, ns-2 or Cooja.

    Nodes at most `radio_range` metres apart are linked; a file that gives its own links or range
    needs none. `columns` maps roles to column names or numbers, as in `{"id": "mac", "x": 2}`.
    `coordinates` is `metres`, `latlon` or `lonlat`; `flatten` ignores z; `format` overrides the
    detected one. What was understood is logged at level INFO, and any guess as a warning.
    Raises InputError, with the line, for a mistake in the file.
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
    source = Source(str(path), ReadOptions.parse(options), has_range=radio_range is not None)
    return assemble(source, parse(source, read_bytes(path)), radio_range)


def has_own_links(network: Network) -> bool:
    """Whether the links of what `read_nodes` returned are given, so that no range applies."""
    return network.positions is None or (network.radio_range is None and network.link_count > 0)


def describe(network: Network) -> str:
    """One line on a linked network: how its file was read, its size and its connectivity."""
    reach = f" at range {network.radio_range:g} m" if network.radio_range else ""
    origin = f"read {network._origin}: " if network._origin else ""
    counts = f"{counted(len(network), 'node')}, {counted(network.link_count, 'link')}{reach}"
    return printable(f"{origin}{counts}, {_connectedness(network)}").replace("\n", " ")


def _connectedness(network: Network) -> str:
    if (pieces := int(network._graph.components().max()) + 1) > 1:
        return f"disconnected ({pieces:,} pieces)"
    if not 1 < len(network) <= _MOST_NODES_TESTED or network.link_count > _MOST_LINKS_TESTED:
        return "connected"
    found = connectivity(network._graph, _MOST_CONNECTIVITY_TESTED)
    return f"connectivity {found}" + " or more" * (found == _MOST_CONNECTIVITY_TESTED)
