"""The optional record of every event."""

from wsnsim.core.errors import InputError
from wsnsim.core.limits import MAX_TRACE_ROWS
from wsnsim.sim.clock import Clock
from wsnsim.sim.node import Frame, Node, Packet
from wsnsim.sim.results import TraceRow


class Trace:
    """One row for each event, up to a limit."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.rows: list[TraceRow] = []

    def add(
        self,
        node: Node,
        event: str,
        packet: Packet | None = None,
        peer: Node | None = None,
        detail: str = "",
    ) -> None:
        if len(self.rows) >= MAX_TRACE_ROWS:
            raise InputError(
                f"the trace passed its limit of {MAX_TRACE_ROWS:,} rows after "
                f"{self._clock.elapsed_s:.6g} seconds; shorten the duration or turn it off"
            )
        number = None if packet is None else packet.id
        other = None if peer is None else peer.id
        self.rows.append(TraceRow(self._clock.elapsed_s, node.id, event, number, other, detail))

    def add_frame(
        self, node: Node, event: str, frame: Frame, peer: Node | None, detail: str = ""
    ) -> None:
        if frame.is_data:
            self.add(node, event, frame.content, peer, detail)
        else:
            content = frame.content
            kind = content if isinstance(content, str) else type(content).__name__
            self.add(node, event, None, peer, f"{kind} {detail}".rstrip())
