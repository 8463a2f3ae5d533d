"""Writing a network, with its backbone marked, so that `read_network` gives it back."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from wsnsim.errors import InputError
from wsnsim.io.export import Export
from wsnsim.io.formats.cooja import cooja_lines
from wsnsim.io.formats.delimited_text import csv_lines
from wsnsim.io.formats.geojson import geojson_lines
from wsnsim.io.formats.graphml import graphml_lines
from wsnsim.io.formats.ns2 import ns2_lines
from wsnsim.network.network import Network, NodeId
from wsnsim.text import FilePath, writing

Writer = Callable[[Export], Iterator[str]]

_WRITERS: dict[str, Writer] = {
    ".csv": csv_lines,
    ".graphml": graphml_lines,
    ".geojson": geojson_lines,
    ".tcl": ns2_lines,
    ".ns2": ns2_lines,
    ".ns_movements": ns2_lines,
    ".csc": cooja_lines,
}


def write_network(
    network: Network, path: FilePath, backbone: Iterable[NodeId] | Any = None
) -> None:
    """Save a network in the format that the file's extension names.

    That is `.csv`, `.graphml`, `.geojson`, `.tcl` (positions for ns-2 and ns-3) or `.csc` (Cooja).
    `backbone`, a Backbone or a list of ids, is marked in the file. A file that is already there
    is replaced only once the new one is complete.
    """
    if not isinstance(network, Network):
        raise InputError(f"expected a Network to write, not {type(network).__name__}")
    target = Path(path).expanduser()
    lines = writer_for(network, target)(Export(network, getattr(backbone, "nodes", backbone)))
    draft = target.with_name(f".{target.name[:100]}.part")
    with writing(target):
        try:
            with draft.open("w", encoding="utf-8", newline="") as stream:
                stream.writelines(f"{line}\n" for line in lines)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def writer_for(network: Network, target: Path) -> Writer:
    """Raises InputError if the file's format is unknown or cannot hold the network."""
    writer = _WRITERS.get(target.suffix.lower())
    if writer is None:
        raise InputError(
            f"cannot tell the format of {target}; end its name in .csv, .graphml, .geojson, "
            ".tcl (ns-2 and ns-3) or .csc (Cooja)"
        )
    if network.positions is None and writer not in (csv_lines, graphml_lines):
        raise InputError(
            f"{target} needs positions, and this network has only links; write .graphml or .csv"
        )
    return writer
