"""What a file format provides, and the plain values that its writer is given."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np

from wsnsim.core.arrays import mask_of
from wsnsim.core.errors import InputError
from wsnsim.io.content import Content, Source
from wsnsim.network.links import pairs_in_range
from wsnsim.network.network import Network, NodeId, placed
from wsnsim.network.projection import unproject

# Twelve decimals of a degree are about 0.1 micrometre. That rounds away the noise of
# projecting there and back.
_DEGREE_DECIMALS = 12


@dataclass(frozen=True)
class FileFormat:
    """How to recognise, read and write one kind of file. A format gives the fields that apply."""

    title: str
    """What messages call it."""
    name: str | None = None
    """The value of the option `format` that asks for it."""
    read: Callable[[Source, Any], Content] | None = None
    """Takes the file's text, or its bytes if the format has `magic`."""
    magic: bytes | None = None
    """The signature of a binary format: its first bytes."""
    xml_root: str | None = None
    """The signature of an XML format: the name of its outermost element."""
    signature: Callable[[str, str], object] | None = None
    """The signature of any other: a test of the text's `first_content` and the whole text."""
    fits: Callable[[Source, str], bool] | None = None
    """For a format of bare numbers, which has no signature: whether the whole text fits it."""
    has_only_links: bool = False
    """True if it has no positions, so that it can only be the format of the file in `links`."""
    node_marks: Mapping[str, int] = field(default_factory=dict)
    """Strings, and how often each occurs per node. Counting them refuses a huge file quickly."""
    write: Callable[["Export"], Iterator[str]] | None = None
    """Yields the file's lines."""
    suffixes: tuple[str, ...] = ()
    """The extensions that are written in this format, the usual one first."""
    needs_positions: bool = True
    """False if it can be written for a network that has only links."""


class Direction(NamedTuple):
    """A measured direction between two node numbers. `rssi` is None where it is unknown."""

    sender: int
    receiver: int
    pdr: float
    rssi: float | None

    @property
    def attributes(self) -> dict[str, float]:
        """The known measurements, under the names that the readers know."""
        return {"pdr": self.pdr} if self.rssi is None else {"pdr": self.pdr, "rssi": self.rssi}


class Export:
    """A network and its backbone as plain Python values, ready for any format's writer."""

    def __init__(self, network: Network, backbone: Iterable[NodeId] | None) -> None:
        self.network = network
        self.ids = [str(node) for node in network.ids]
        for name in self.ids:
            if not name or name != name.strip() or "\r" in name or "\0" in name:
                raise InputError(
                    f"the id {name[:40]!r} would not be read back the same; give ids that are not "
                    "empty and have no space around them, and no carriage return or NUL"
                )
        self.in_backbone = None
        if backbone is not None:
            self.in_backbone = mask_of(network.internal.numbers_of(backbone), len(network)).tolist()
        area, self.quality = network.internal.area, network.internal.quality
        is_listed = self.quality or (area and area.has_walls) or len(network.internal.backhaul) > 1
        self.radio_range = None if is_listed else network.radio_range
        """The range from which all the links follow; None if they have to be listed."""

    @property
    def settings(self) -> dict[str, float]:
        """The range or the thresholds from which a reader gets the same links."""
        if self.quality:
            return {"min_pdr": self.quality.min_pdr, "min_rssi": self.quality.min_rssi}
        return {"radio_range": self.radio_range} if self.radio_range else {}

    @cached_property
    def range_in_metres(self) -> float | None:
        """`radio_range` for a format without degrees: None if the flat map gives other links."""
        network = self.network
        if not self.radio_range or not network.internal.crs or network.positions is None:
            return self.radio_range
        on_the_map = pairs_in_range(network.positions, self.radio_range)
        return self.radio_range if len(on_the_map) == network.link_count else None

    def directions(self) -> Iterator[Direction]:
        """Every direction that was heard. A plain link is two perfect directions."""
        if not (quality := self.quality):
            for tail, head in self.links:
                yield Direction(tail, head, 1.0, None)
                yield Direction(head, tail, 1.0, None)
            return
        rssi = np.full(len(quality.pdr), np.nan) if quality.rssi_dbm is None else quality.rssi_dbm
        columns = (quality.senders, quality.receivers, quality.pdr, rssi)
        for sender, receiver, pdr, dbm in zip(*(part.tolist() for part in columns), strict=True):
            yield Direction(sender, receiver, pdr, None if math.isnan(dbm) else dbm)

    @cached_property
    def links(self) -> list[list[int]]:
        """Each link once, as the numbers of its two nodes."""
        pairs: list[list[int]] = self.network.internal.graph.edges().tolist()
        return pairs

    def nodes(self, in_degrees: bool = True) -> Iterator[dict[str, Any]]:
        """Each node's id, coordinates, weight and `backbone` flag, by the readers' column names.

        The coordinates of a node without a position are None.
        """
        network, positions = self.network, self.network.positions
        columns: dict[str, list[Any]] = {"id": self.ids}
        if positions is not None and network.internal.crs and in_degrees:
            lon, lat = (
                unproject(positions, network.internal.crs)[:, :2].round(_DEGREE_DECIMALS).T.tolist()
            )
            columns |= {"lat": lat, "lon": lon}
            columns |= zip("z", positions[:, 2:].T.tolist(), strict=False)
        elif positions is not None:
            columns |= zip("xyz", positions.T.tolist(), strict=False)
        if positions is not None:
            for number in np.flatnonzero(~placed(network)).tolist():
                for axis in columns.keys() - {"id"}:
                    columns[axis][number] = None
        columns["weight"] = network.weights.tolist()
        if self.in_backbone is not None:
            columns["backbone"] = [int(mark) for mark in self.in_backbone]
        for values in zip(*columns.values(), strict=True):
            yield dict(zip(columns, values, strict=True))


def encoded_notes(node: dict[str, Any]) -> dict[str, str]:
    """What ns-2 and Cooja have no place for, percent-encoded so that it is never taken for code."""
    return {
        key: quote(str(node[key]), safe="") for key in ("id", "weight", "backbone") if key in node
    }
