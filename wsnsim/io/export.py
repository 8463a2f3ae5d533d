"""A network as plain values, ready for any format."""

import logging
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any
from urllib.parse import quote

from wsnsim.arrays import mask_of
from wsnsim.errors import InputError
from wsnsim.network.network import Network, NodeId
from wsnsim.network.projection import unproject

# This is about 0.1 micrometre, and rounds away the noise of projecting there and back.
_DEGREE_DECIMALS = 12


class Export:
    def __init__(self, network: Network, backbone: Iterable[NodeId] | None) -> None:
        self.network = network
        self.ids = [str(node) for node in network.ids]
        for name in self.ids:
            if not name or name != name.strip() or "\r" in name or "\0" in name:
                raise InputError(
                    f"the id {name[:40]!r} would not be read back the same; give ids that are not "
                    "empty and have no space around them, and no carriage return or NUL"
                )
        self.marks = None
        if backbone is not None:
            self.marks = mask_of(network._numbers_of(backbone), len(network)).tolist()
        area = network._area
        is_blocked = area and area.blocks_links and not area.obstacles.is_empty
        self.radio_range = None if is_blocked else network.radio_range
        """The range from which all the links follow; None if they have to be listed."""

    @cached_property
    def links(self) -> list[list[int]]:
        pairs: list[list[int]] = self.network._graph.edges().tolist()
        return pairs

    def nodes(self, in_degrees: bool = True) -> Iterator[dict[str, Any]]:
        """Each node's id, coordinates, weight and mark, by the names that the readers know."""
        network, positions = self.network, self.network.positions
        columns: dict[str, list[Any]] = {"id": self.ids}
        if positions is not None and network._crs and in_degrees:
            lon, lat = unproject(positions, network._crs)[:, :2].round(_DEGREE_DECIMALS).T.tolist()
            columns |= {"lat": lat, "lon": lon}
            columns |= zip("z", positions[:, 2:].T.tolist(), strict=False)
        elif positions is not None:
            columns |= zip("xyz", positions.T.tolist(), strict=False)
        columns["weight"] = network.weights.tolist()
        if self.marks is not None:
            columns["backbone"] = [int(mark) for mark in self.marks]
        for values in zip(*columns.values(), strict=True):
            yield dict(zip(columns, values, strict=True))

    def warn_of_lost_links(self) -> None:
        if self.radio_range is None:
            logging.getLogger("wsnsim").warning(
                "this format holds positions only, and these links do not follow from a range; "
                "write .graphml or .csv to keep them"
            )


def encoded_notes(node: dict[str, Any]) -> dict[str, str]:
    """What the other simulator has no place for, encoded so that it is never taken for code."""
    return {
        key: quote(str(node[key]), safe="") for key in ("id", "weight", "backbone") if key in node
    }
