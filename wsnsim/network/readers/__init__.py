"""Reading networks, id lists and regions from files."""

from collections.abc import Mapping
from typing import Any

import shapely

from wsnsim.network.network import Network, relink, unlinked
from wsnsim.text import FilePath, read_text


def read_nodes(
    path: FilePath,
    *,
    columns: Mapping[str, str | int] | None = None,
    coordinates: str | None = None,
    flatten: bool = False,
    format: str | None = None,
) -> Network:
    """The file's nodes, with links only where the file lists them."""
    rows = [line.replace(",", " ").split() for line in read_text(path).strip().splitlines()]
    names = rows.pop(0) if "x" in rows[0] else ["id", "x", "y"]
    table = dict(zip(names, zip(*rows, strict=True), strict=True))
    ids = [int(name) if name.isdigit() else name for name in table[names[0]]]
    axes = [table[axis] for axis in "xyz"[: 3 - flatten] if axis in table]
    return unlinked(list(zip(*axes, strict=True)), table.get("weight"), ids)


def read_network(path: FilePath, radio_range: float, **options: Any) -> Network:
    return relink(read_nodes(path, **options), radio_range)


def has_own_links(network: Network) -> bool:
    """Whether the links of what `read_nodes` returned are given, so that no range applies."""
    return network.positions is None or (network.radio_range is None and network.link_count > 0)


def describe(network: Network) -> str:
    return f"{len(network):,} nodes, {network.link_count:,} links"


def read_ids(path: FilePath) -> list[str]:
    return read_text(path).split()


def parse_geometry(text: str) -> tuple[Any, bool]:
    is_json = text.lstrip().startswith("{")
    return (shapely.from_geojson if is_json else shapely.from_wkt)(text), is_json


def read_geometry(path: FilePath) -> tuple[Any, bool]:
    return parse_geometry(read_text(path))
