"""Writing a network, with its backbone marked, so that `read_network` gives it back."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from wsnsim.core.errors import InputError
from wsnsim.core.files import FilePath, writing
from wsnsim.io.file_format import Export
from wsnsim.io.formats import FORMATS, one_of
from wsnsim.network.network import Network, NodeId


def write_network(
    network: Network, path: FilePath, backbone: Iterable[NodeId] | Any = None
) -> None:
    """Save a network in the format that the file's extension names.

    `read_network` gives back the same ids, weights, positions and links, with the delivery ratio
    and the strength of each direction. Only an ns-2 file cannot list links, and loses those that
    follow from no range, with a warning.

    Parameters
    ----------
    network
        The network to save.
    path
        Ends in `.csv`, `.graphml`, `.geojson`, `.tcl` (positions for ns-2 and ns-3) or `.csc`
        (Cooja). A file that is already there is replaced only once the new one is complete.
    backbone
        A `Backbone`, or a list of ids, to mark in the file.

    Raises
    ------
    InputError
        If the extension is unknown, the format needs positions and the network has none, an id is
        not in the network or would not read back the same, or the file cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> pair = Network.from_points([(0, 0), (3, 4)], radio_range=5)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_network(pair, f"{folder}/pair.csv", backbone=[1])
    ...     print(Path(folder, "pair.csv").read_text(), end="")
    id,x,y,weight,backbone,radio_range
    0,0.0,0.0,1.0,0,5.0
    1,3.0,4.0,1.0,1,5.0
    """
    if not isinstance(network, Network):
        raise InputError(f"expected a Network to write, not {type(network).__name__}")
    target = Path(path).expanduser()
    lines = writer_for(network, target)(Export(network, getattr(backbone, "nodes", backbone)))
    if network.internal.quality and len(network.internal.backhaul) > 1:
        logging.getLogger("wsnsim").warning(
            "%s holds the radio links only, and not the wires between the sinks", target
        )
    with replacing(target) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        stream.writelines(f"{line}\n" for line in lines)


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Gives a file to write, which takes the place of `target` only once it is complete."""
    draft = target.with_name(f".{target.name[:100]}.part")
    with writing(target):
        try:
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def writer_for(network: Network, target: Path) -> Callable[[Export], Iterator[str]]:
    """The writer for a file's extension. Refuses one that is unknown or cannot hold the network."""
    for known in FORMATS:
        if known.write and target.suffix.lower() in known.suffixes:
            if known.needs_positions and network.positions is None:
                raise InputError(
                    f"{target} needs positions, and this network has only links; write .graphml "
                    "or .csv"
                )
            return known.write
    endings = [f"{known.suffixes[0]} ({known.title})" for known in FORMATS if known.suffixes]
    raise InputError(f"cannot tell the format of {target}; end its name in {one_of(endings)}")
