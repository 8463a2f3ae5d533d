"""Unslotted IEEE 802.15.4 at 2.4 GHz: its options, and the MAC that each node gets."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from wsnsim.core.options import Whole, mistakes
from wsnsim.core.units import TIME
from wsnsim.sim.mac.base import TYPICAL_HOP_S, Link, LinkLayer, connect_radios, link_models
from wsnsim.sim.mac.csma_ca import CsmaCa, CsmaOptions
from wsnsim.sim.mac.low_power import LowPowerCsma
from wsnsim.sim.mac.phase_lock import SHORTEST_INTERVAL_S
from wsnsim.sim.mac.service import MacService
from wsnsim.sim.model import UnusedOption
from wsnsim.sim.node import Frame, Node
from wsnsim.sim.phy.ieee802154 import ACK_WAIT_S, MAX_MAC_PAYLOAD, airtime_s


@link_models.register("csma")
class Csma(Link):
    """Unslotted IEEE 802.15.4 at 250 kb/s: backoff, clear-channel assessment, acknowledgements
    and retries, with half-duplex radios and collisions at each receiver."""

    retries: Annotated[Whole, Field(ge=0, le=7)] = 3
    """Further attempts after a missing acknowledgement (macMaxFrameRetries)."""
    max_backoffs: Annotated[Whole, Field(ge=0, le=5)] = 4
    """Further backoffs after finding the channel busy (macMaxCSMABackoffs)."""
    min_backoff_exponent: Annotated[Whole, Field(ge=0, le=8)] = 3
    """The first backoff is under 2 to this power periods of 320 us (macMinBE)."""
    max_backoff_exponent: Annotated[Whole, Field(ge=3, le=8)] = 5
    """A busy channel raises the exponent up to this (macMaxBE)."""
    queue: Annotated[Whole, Field(ge=1, le=1_000_000)] = 16
    """The frames that a node can hold for sending, the one under way included."""
    wake_interval: Annotated[float, Field(gt=0, le=3600), TIME] | None = None
    """Turns on low-power listening: a receiver samples the channel this often, and a sender
    repeats its frame until the receiver wakes."""
    wake_duration: Annotated[float, Field(ge=0.001), TIME] = 0.002
    """How long the radio is on for each sample. It must span the gap between two repeats."""
    phase_lock: bool = True
    """With `wake_interval`, a sender learns when each neighbour wakes and sleeps until just before
    then, as in ContikiMAC. Without it, a sender starts to repeat its frame at once."""

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.min_backoff_exponent > self.max_backoff_exponent:
            advice = f"it cannot exceed max_backoff_exponent, {self.max_backoff_exponent}"
            raise mistakes([(("min_backoff_exponent",), advice)])
        if self.wake_interval is not None and self.wake_interval <= self.wake_duration:
            advice = f"it must be longer than wake_duration, {self.wake_duration:g} s"
            raise mistakes([(("wake_interval",), advice)])
        return self

    def unused_options(self, duration_s: float) -> Iterator[UnusedOption]:
        yield from super().unused_options(duration_s)
        if self.wake_interval is None:
            yield "wake_duration", "it applies only with `wake_interval`"
        if (self.wake_interval or 0) < SHORTEST_INTERVAL_S:
            shortest_ms = SHORTEST_INTERVAL_S * 1e3
            yield "phase_lock", f"it applies only with a `wake_interval` from {shortest_ms:g} ms"
        if self.max_backoff_exponent > self.min_backoff_exponent + self.max_backoffs:
            highest = self.min_backoff_exponent + self.max_backoffs
            if highest <= type(self).model_fields["max_backoff_exponent"].default:
                yield "max_backoff_exponent", f"`max_backoffs` ends the exponent at {highest}"

    @property
    def hop_time_s(self) -> float:
        return TYPICAL_HOP_S + (self.wake_interval or 0)

    def build(self, service: MacService) -> LinkLayer:
        channel = connect_radios(service, self)
        if self.wake_interval:
            longest_frame_s = airtime_s(MAX_MAC_PAYLOAD) + ACK_WAIT_S
            channel.allow_for(self.wake_interval + 2 * longest_frame_s)
        return _Macs(service, CsmaOptions(*(getattr(self, key) for key in CsmaOptions._fields)))


class _Macs:
    """One MAC for each node."""

    def __init__(self, service: MacService, options: CsmaOptions) -> None:
        kind, rng = LowPowerCsma if options.wake_interval else CsmaCa, service.world.rng("backoff")
        self._macs: list[CsmaCa] = []
        self._macs += [
            kind(service, node, options, self._macs, rng) for node in service.world.nodes
        ]

    def start(self) -> None:
        """A MAC does nothing until it is given a frame."""

    def send(self, node: Node, frame: Frame) -> None:
        self._macs[node.number].send(frame)

    def silence(self, node: Node) -> None:
        self._macs[node.number].silence()
