"""The TSCH schedules: in which cells a node listens, and in which it may send to whom.

Time is counted in slots from the start of the run, by the absolute slot number (ASN).
"""

import math
import zlib
from itertools import combinations
from typing import NamedTuple, Protocol

from wsnsim.sim.node import Node

# Orchestra's channel offsets. The unicast cells share those that are left.
_BEACON_OFFSET, _COMMON_OFFSET, _FIRST_UNICAST_OFFSET = 0, 1, 2


class Cell(NamedTuple):
    """One slot of a slotframe, which repeats for ever, on one channel offset."""

    slotframe: int
    slot_offset: int
    channel_offset: int

    def first_from(self, asn: int) -> int:
        """The first slot of this cell that is not before `asn`."""
        return asn + (self.slot_offset - asn) % self.slotframe


class Schedule(Protocol):
    """A schedule that each node can work out alone. All its cells are shared."""

    def listening_cells(self, node: Node) -> tuple[Cell, ...]:
        """Where two fall in one slot, the node listens in the first."""

    def cell_to(self, addressee: Node | None) -> Cell:
        """The cell for frames to this node, or for broadcasts."""


class Minimal:
    """RFC 8180: a single cell, in which every node listens unless it has something to send."""

    def __init__(self, slotframe: int) -> None:
        self._cell = Cell(slotframe, 0, 0)

    def listening_cells(self, node: Node) -> tuple[Cell, ...]:
        return (self._cell,)

    def cell_to(self, addressee: Node | None) -> Cell:
        return self._cell


class Orchestra:
    """Receiver-based Orchestra (Duquennoy, Al Nahas, Landsiedel and Watteyne, SenSys 2015).

    Each node has a unicast cell that follows from its address, in which all its neighbours send
    to it. Broadcasts use a cell that is common to all, and a third slotframe is for beacons.
    """

    def __init__(self, unicast: int, common: int, beacon: int, channels: int) -> None:
        self._unicast, self._beacon = unicast, beacon
        self._common_cell = Cell(common, 0, _COMMON_OFFSET)
        self._unicast_offsets = max(1, channels - _FIRST_UNICAST_OFFSET)

    def listening_cells(self, node: Node) -> tuple[Cell, ...]:
        # A real node listens in the beacon cell of its time source. Beacons are not sent here, so
        # any slot serves to take the time.
        beacon_cell = Cell(self._beacon, _address(node) % self._beacon, _BEACON_OFFSET)
        return beacon_cell, self.cell_to(node), self._common_cell

    def cell_to(self, addressee: Node | None) -> Cell:
        if addressee is None:
            return self._common_cell
        address = _address(addressee)
        channel_offset = _FIRST_UNICAST_OFFSET + address % self._unicast_offsets
        return Cell(self._unicast, address % self._unicast, channel_offset)


def _address(node: Node) -> int:
    """What Orchestra hashes: the node's id, or a checksum of an id that is text."""
    return node.id if isinstance(node.id, int) else zlib.crc32(str(node.id).encode())


def share_of_slots(cells: tuple[Cell, ...]) -> float:
    """The share of all slots that have at least one of these cells, by inclusion and exclusion."""
    share = 0.0
    for count in range(1, len(cells) + 1):
        for group in combinations(cells, count):
            if all(_ever_meet(one, other) for one, other in combinations(group, 2)):
                share += (-1) ** (count + 1) / math.lcm(*(cell.slotframe for cell in group))
    return share


def _ever_meet(one: Cell, other: Cell) -> bool:
    return (one.slot_offset - other.slot_offset) % math.gcd(one.slotframe, other.slotframe) == 0
