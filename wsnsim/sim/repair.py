"""Changing the backbone during a run. It is computed centrally, and costs no frames."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from wsnsim.core.arrays import Floats, Mask, nodes_of
from wsnsim.core.registry import Registry
from wsnsim.core.units import PositiveSeconds, Seconds
from wsnsim.graph.routes import route_tree
from wsnsim.sim.election import elect, sturdiness
from wsnsim.sim.model import SimulationModel, UnusedOption
from wsnsim.sim.node import Node

if TYPE_CHECKING:
    from wsnsim.sim.engine import Simulation

_DEARER_PER_HOP = 4.0
_FARTHEST_HOPS = 30
_LEAST_CHARGE = 1e-9


class RepairRecord(NamedTuple):
    """One row of `Outcome.repairs`."""

    time_s: float
    k: int
    m: int
    size: int
    promoted: int
    demoted: int
    stranded: int


class Repair(SimulationModel):
    promotes: ClassVar[bool] = True
    """Whether a leaf may become a relay."""

    def start(self, sim: "Simulation") -> None:
        """Arrange for whatever changes the backbone later."""

    def rounds(self, duration_s: float) -> float:
        """How many repairs are due whatever fails."""
        return 0


repair_models: Registry[Repair] = Registry("repair model", [], default="none")


@repair_models.register("none")
class NoRepair(Repair):
    """The backbone stays as it was chosen."""

    promotes = False


@repair_models.register("local")
class LocalRepair(Repair):
    """Once a failure is detected, leaves near it join the backbone until it is whole again. The
    other relays stay. Computed centrally."""

    delay: Seconds = 5.0
    """How long a failure or a recovery goes undetected."""

    def start(self, sim: "Simulation") -> None:
        sim.watchers.append(_Detector(sim, self.delay).watch)

    def unused_options(self, duration_s: float) -> Iterator[UnusedOption]:
        if self.delay > duration_s:
            yield "model", "the run ends before any failure is detected; shorten `delay`"


class _Detector:
    def __init__(self, sim: "Simulation", delay_s: float) -> None:
        self._sim, self._delay_s = sim, delay_s
        self._alive = sim.alive.copy()
        """As far as is known."""
        self._news: dict[int, bool] = {}

    def watch(self, node: Node) -> None:
        self._sim.clock.after(self._delay_s, self._detect, node, node._life)

    def _detect(self, node: Node, life: int) -> None:
        # What is undone within the delay goes unnoticed.
        if node._life != life or node.alive == self._alive[node]:
            return
        if not self._news:
            # Once all that is detected at this instant is known.
            self._sim.clock.after(0, self._repair)
        self._alive[node] = self._news[node.number] = node.alive

    def _repair(self) -> None:
        sim, news, self._news = self._sim, self._news, {}
        overlay, everyone = sim.overlay, np.ones_like(self._alive)
        hops = route_tree(overlay.graph, everyone, everyone, np.array(list(news), np.int32)).hops
        weights = _DEARER_PER_HOP ** np.where(hops < 0, _FARTHEST_HOPS, hops).clip(
            0, _FARTHEST_HOPS
        )
        # Among the equally near, the lighter.
        weights *= 1 + overlay.network.weights / (overlay.network.weights.max() or 1)
        if any(news.values()):
            # A node is back, so stand-ins may stand down. Those still needed are the first choice.
            weights[sim.relays] = 0
            _install(sim, self._alive, overlay.relays, weights)
        else:
            _install(sim, self._alive, sim.relays, weights)


@repair_models.register("reelect")
class Reelection(Repair):
    """Every `interval` the backbone is chosen anew among the live nodes, each weight divided by
    the share of its charge that the node has left. Computed centrally."""

    interval: PositiveSeconds = 60.0
    """The time between elections."""

    def start(self, sim: "Simulation") -> None:
        overlay = sim.overlay
        # A backbone of all nodes is there to be compared with, and has no leaves to take turns.
        kept = overlay.relays if overlay.relays.all() else overlay.is_sink

        def hold(round_number: int) -> None:
            if round_number:
                charges = np.array([_share_left(node) for node in sim.nodes])
                _install(sim, sim.alive, kept, overlay.network.weights / charges)
            if (next_s := (round_number + 1) * self.interval) < sim.settings.duration:
                sim.clock.after(next_s - sim.clock.now, hold, round_number + 1)

        hold(0)

    def rounds(self, duration_s: float) -> float:
        return duration_s / self.interval

    def unused_options(self, duration_s: float) -> Iterator[UnusedOption]:
        if self.interval >= duration_s:
            yield "model", "the run ends before the first election; shorten `interval`"


def _share_left(node: Node) -> float:
    meter = node._meter
    return 1.0 if node.is_sink else max(meter.remaining_j() / meter.capacity_j, _LEAST_CHARGE)


def _install(sim: "Simulation", alive: Mask, kept: Mask, weights: Floats) -> None:
    """Hold an election, and record it if it changes anything."""
    ranking, order = sim.ranking, sim.ranking.order
    chosen, demand, stranded = elect(ranking.overlay, alive[order], kept[order], weights[order])
    relays = chosen[ranking.rank]
    promoted, demoted = nodes_of(relays & ~sim.relays), nodes_of(sim.relays & ~relays & alive)
    size = int(relays.sum())
    record = RepairRecord(sim.clock.now, *demand, size, len(promoted), len(demoted), stranded)
    last = sim.repairs[-1] if sim.repairs else None
    before = (last.k, last.m, last.stranded) if last else (sim.overlay.k, sim.overlay.m, 0)
    if record.promoted or record.demoted or (*demand, stranded) != before:
        sim.repairs.append(record)
    sim.set_relays(relays)


def repair_totals(sim: "Simulation") -> dict[str, float]:
    wanted = sim.overlay.k, sim.overlay.m
    records = sim.repairs
    lowest = min([wanted, *((record.k, record.m) for record in records)], key=sturdiness)
    degraded_s = (r.time_s for r in records if (r.k, r.m) != wanted or r.stranded)
    repairing = not isinstance(sim.settings.repair, NoRepair)
    return {
        "repairs": sum(bool(record.promoted or record.demoted) for record in records),
        "lowest_k": lowest[0] if repairing else math.nan,
        "lowest_m": lowest[1] if repairing else math.nan,
        "first_degraded_s": next(degraded_s, math.nan),
    }
