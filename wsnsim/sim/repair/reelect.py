"""Choosing the whole backbone anew at intervals, so that nodes take turns at relaying."""

from collections.abc import Iterator

import numpy as np

from wsnsim.core.units import PositiveSeconds
from wsnsim.sim.model import UnusedOption
from wsnsim.sim.node import Node
from wsnsim.sim.repair.base import Repair, install_backbone, repair_models
from wsnsim.sim.results import RepairRow
from wsnsim.sim.world import World

_LEAST_CHARGE = 1e-9


@repair_models.register("reelect")
class Reelection(Repair):
    """Every `interval` the backbone is chosen anew among the live nodes, each weight divided by
    the share of its charge that the node has left. Computed centrally."""

    interval: PositiveSeconds = 60.0
    """The time between elections."""

    def start(self, world: World) -> list[RepairRow]:
        overlay, clock = world.overlay, world.clock
        repairs: list[RepairRow] = []
        # A backbone of all nodes is there to be compared with, and has no leaves to take turns.
        kept = overlay.relays if overlay.relays.all() else overlay.is_sink

        def plan(round_number: int) -> None:
            if (time_s := round_number * self.interval) < world.duration_s:
                clock.appoint(time_s - clock.elapsed_s, elect, round_number)

        def elect(round_number: int) -> None:
            weights = overlay.network.weights / np.array([_charge_left(n) for n in world.nodes])
            install_backbone(world, world.topology.graph, world.alive, kept, weights, repairs)
            plan(round_number + 1)

        plan(1)
        return repairs

    def rounds(self, duration_s: float) -> float:
        return duration_s / self.interval

    def unused_options(self, duration_s: float) -> Iterator[UnusedOption]:
        if self.interval >= duration_s:
            yield "model", "the run ends before the first election; shorten `interval`"


def _charge_left(node: Node) -> float:
    meter = node.internal.radio.meter
    return 1.0 if node.is_sink else max(meter.remaining_j() / meter.capacity_j, _LEAST_CHARGE)
