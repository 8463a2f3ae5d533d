"""Unslotted IEEE 802.15.4 at 2.4 GHz: its options, and the radios that they set up."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from wsnsim.core.options import Whole, mistakes
from wsnsim.core.units import DECIBEL, TIME, Metres, Share
from wsnsim.sim.links import standard
from wsnsim.sim.links.channel import Channel
from wsnsim.sim.links.low_power import LowPowerMac
from wsnsim.sim.links.mac import Mac
from wsnsim.sim.links.model import Link, LinkModel, link_models
from wsnsim.sim.model import UnusedOption
from wsnsim.sim.node import Node
from wsnsim.sim.packets import Frame

if TYPE_CHECKING:
    from wsnsim.sim.engine import Simulation

_TYPICAL_HOP_S = 0.005


@link_models.register("csma")
class Csma(LinkModel):
    """Unslotted IEEE 802.15.4 at 250 kb/s: backoff, clear-channel assessment, acknowledgements
    and retries, with half-duplex radios and collisions at each receiver."""

    largest_payload = standard.MAX_MAC_PAYLOAD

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
    interference_range: Metres | None = None
    """How far a frame busies the channel and spoils others. Never less than the radio range."""
    capture: bool = False
    """Let the frame that a receiver began with survive later ones, as far as its strength allows.
    By default any overlap spoils both."""
    loss: Share = 0.0
    """The chance that a receiver misses a frame or an acknowledgement, whatever the distance."""
    shadowing: Annotated[float, Field(ge=0, le=100), DECIBEL] = 0.0
    """The standard deviation of log-normal shadowing, which makes loss grow with distance."""
    fade_margin: Annotated[float, Field(ge=-100, le=100), DECIBEL] = 0.0
    """With `shadowing`, the mean signal's excess over the sensitivity at the edge of the range.
    At 0, half of the frames are lost there."""
    path_loss_exponent: Annotated[float, Field(gt=0, le=10)] = 3.0
    """How fast a signal fades with distance, for `shadowing` and `capture`."""
    wake_interval: Annotated[float, Field(gt=0, le=3600), TIME] | None = None
    """Turns on low-power listening: a receiver samples the channel this often, and a sender
    repeats its frame until the receiver wakes."""
    wake_duration: Annotated[float, Field(ge=0.001), TIME] = 0.002
    """How long the radio is on for each sample. It must span the gap between two repeats."""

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
        if not self.shadowing:
            yield "fade_margin", "it applies only with `shadowing`"
        if not self.shadowing and not self.capture:
            yield "path_loss_exponent", "it applies only with `shadowing` or `capture`"
        if self.wake_interval is None:
            yield "wake_duration", "it applies only with `wake_interval`"
        if self.max_backoff_exponent > self.min_backoff_exponent + self.max_backoffs:
            highest = self.min_backoff_exponent + self.max_backoffs
            if highest <= type(self).model_fields["max_backoff_exponent"].default:
                yield "max_backoff_exponent", f"`max_backoffs` ends the exponent at {highest}"

    @property
    def hop_time_s(self) -> float:
        return _TYPICAL_HOP_S + (self.wake_interval or 0)

    def build(self, sim: "Simulation") -> Link:
        return _Radios(sim, self)


class _Radios:
    def __init__(self, sim: "Simulation", options: Csma) -> None:
        interval_s = options.wake_interval
        self.listening_duty = options.wake_duration / interval_s if interval_s else 1.0
        channel, random = Channel(sim, options), sim.random("backoff")
        kind = LowPowerMac if interval_s else Mac
        self._macs: list[Mac] = []
        self._macs += [kind(sim, node, options, channel, self._macs, random) for node in sim.nodes]

    def send(self, node: Node, frame: Frame) -> None:
        self._macs[node.number].send(frame)

    def silence(self, node: Node) -> None:
        self._macs[node.number].silence()
