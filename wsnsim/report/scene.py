"""One backbone of one deployment with its failures: what maps and films show."""

from dataclasses import dataclass
from functools import cached_property

from wsnsim.arrays import Mask, Nodes, mask_of
from wsnsim.backbone.overlay import Overlay
from wsnsim.backbone.result import Backbone
from wsnsim.failures.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Scene:
    label: str
    colour: str
    overlay: Overlay
    schedule: Schedule
    deaths: Schedule | None = None
    """What happened in the packet simulation, empty batteries included."""

    @cached_property
    def order(self) -> Nodes:
        """The failure model's nodes in order, or those whose batteries ran out if it has none."""
        return (self.schedule if len(self.schedule.nodes) else self.deaths or self.schedule).order

    def failed(self, count: int) -> Mask:
        """Who is dead after the first `count` failures, or after all if there are fewer."""
        return mask_of(self.order[:count], len(self.overlay.network))

    def cut_off(self, count: int) -> int:
        alive = ~self.failed(count)
        return int(alive.sum()) - len(self.overlay.routes(alive).order)


def name_of(backbone: Backbone) -> str:
    """A label for a backbone that no scenario has named."""
    return f"({backbone.k},{backbone.m})-backbone" if backbone.valid else "Relays"
