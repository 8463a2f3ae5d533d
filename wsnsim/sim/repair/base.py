"""What every repair model provides, and the list of them."""

from typing import ClassVar

from wsnsim.core.arrays import Floats, Mask
from wsnsim.core.registry import Registry
from wsnsim.graph.csr import Graph
from wsnsim.sim.model import SimulationModel
from wsnsim.sim.repair.completion import complete_backbone
from wsnsim.sim.results import RepairRow
from wsnsim.sim.world import World


class Repair(SimulationModel):
    """A rule for when to change the backbone, and which nodes to prefer."""

    promotes: ClassVar[bool] = True
    """Whether a leaf may become a relay."""

    def start(self, world: World) -> list[RepairRow] | None:
        """Set the timers, and return the list that the repairs will be added to."""
        return None

    def rounds(self, duration_s: float) -> float:
        """How many repairs are due whatever fails."""
        return 0


repair_models: Registry[Repair] = Registry(
    "repair model", ["wsnsim.sim.repair.local", "wsnsim.sim.repair.reelect"], default="none"
)


@repair_models.register("none")
class NoRepair(Repair):
    """The backbone stays as it was chosen."""

    promotes = False


def install_backbone(
    world: World, graph: Graph, alive: Mask, kept: Mask, weights: Floats, repairs: list[RepairRow]
) -> None:
    """Complete `kept` to a backbone and switch to it. Add a row if that changes anything."""
    ranking, order = world.ranking, world.ranking.order
    chosen, demand, stranded = complete_backbone(
        ranking.overlay_on(graph), alive[order], kept[order], weights[order]
    )
    relays = chosen[ranking.rank] | world.overlay.is_sink
    promoted, demoted = (
        int((relays & ~world.relays).sum()),
        int((world.relays & ~relays & alive).sum()),
    )
    before = world.overlay.k, world.overlay.m, 0
    if repairs:
        before = repairs[-1].k, repairs[-1].m, repairs[-1].stranded
    if promoted or demoted or (*demand, stranded) != before:
        size = int(chosen.sum())
        repairs.append(RepairRow(world.clock.elapsed_s, *demand, size, promoted, demoted, stranded))
    world.set_backbone(relays, graph)
