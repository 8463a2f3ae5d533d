"""The worst case: an attacker who knows the network, and cuts it where that is cheapest."""

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Nodes
from wsnsim.core.errors import InputError
from wsnsim.core.limits import MAX_ADVERSARY_WORK
from wsnsim.failures.link_cuts import attack_links
from wsnsim.failures.model import FailureModel, failure_models, node_priorities
from wsnsim.failures.node_cuts import attack_nodes


@failure_models.register("adversary")
class Adversary(FailureModel):
    """Removes the fewest nodes, or links, that cut a live node off from the sinks, and repeats.

    When no cut is left, it takes the rest by routing load.
    """

    def rank(self, overlay: Overlay, pool: Nodes, count: int, seed: int) -> Nodes:
        size = len(overlay.network)
        # Each cut costs one search and cuts a node off, so no more than `size` cuts are made.
        refuse_too_many_failures(min(count, size), size)
        if self.of == "links":
            order = node_priorities(overlay, seed).argsort(kind="stable").astype(pool.dtype)
            return attack_links(overlay, pool, count, order, self.among == "all")
        return attack_nodes(overlay, pool, count, self.sinks_fail)

    @property
    def depends_on_backbone(self) -> bool:
        return True


def refuse_too_many_failures(count: int, nodes: int) -> None:
    if count * nodes > MAX_ADVERSARY_WORK:
        raise InputError(
            f"the adversary searches the whole network for each cut, so on {nodes:,} nodes it "
            f"is limited to {MAX_ADVERSARY_WORK // nodes:,} failures; lower `fraction` or use "
            "the model `load`"
        )
