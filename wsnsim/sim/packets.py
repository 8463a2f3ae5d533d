"""What travels: packets from end to end, and the frames that carry them over one hop."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wsnsim.sim.node import Node


class Journey:
    """What all the copies of one packet share."""

    __slots__ = ("audience", "born_s", "copies", "id", "reason", "seen", "waiting")

    def __init__(self, number: int, born_s: float, audience: "set[Node] | None") -> None:
        self.id = number
        self.born_s = born_s
        self.audience = audience
        """The nodes that a broadcast has yet to reach; None for a packet with one destination."""
        self.waiting = 1 if audience is None else len(audience)
        self.copies = 0
        self.reason = "unreached"
        """Why the latest copy to be dropped was dropped."""
        self.seen: set[int] | None = None
        """The numbers of the nodes that have sent or heard it as a broadcast."""


class Packet:
    """One copy of an application's packet, held by one node."""

    __slots__ = ("_journey", "destination", "header", "path", "size")

    def __init__(
        self,
        journey: Journey,
        path: "tuple[Node, ...]",
        destination: "Node | None",
        size: int,
        header: Any = None,
    ) -> None:
        self._journey = journey
        self.path = path
        """The nodes that this copy has visited, from its source to the one that holds it."""
        self.destination = destination
        """None for a report, which any sink may take."""
        self.size = size
        """Bytes of payload and routing header."""
        self.header = header
        """The protocol's own. The next hop gets the same object, so replace it to change it."""
        journey.copies += 1
        path[-1]._held[self] = True

    @property
    def id(self) -> int:
        """The same for every copy, and the `packet` column of the trace."""
        return self._journey.id

    @property
    def source(self) -> "Node":
        return self.path[0]

    @property
    def hops(self) -> int:
        return len(self.path) - 1

    def copy(self) -> "Packet":
        """Another copy at the same node, to send along another route."""
        return Packet(self._journey, self.path, self.destination, self.size, self.header)

    def __repr__(self) -> str:
        return f"<Packet {self.id} from {self.source.id} at {self.path[-1].id}>"


class Frame:
    """A packet or a control message on its way to one neighbour, or to all if `to` is None."""

    __slots__ = ("attempts", "content", "is_data", "size", "taken", "to")

    def __init__(self, content: Any, size: int, to: "Node | None", is_data: bool) -> None:
        self.content = content
        self.size = size
        self.to = to
        self.is_data = is_data
        self.attempts = 0
        self.taken = False
        """Whether `to` has it already, and so rejects a repeat as a duplicate."""
