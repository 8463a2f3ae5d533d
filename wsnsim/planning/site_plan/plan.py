"""The plan of one site, from its network and its sinks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.backbone.result import Backbone, BackboneData
from wsnsim.core.arrays import Floats, Mask, Nodes, mask_of, nodes_of
from wsnsim.core.errors import InputError
from wsnsim.core.log import log, muted
from wsnsim.graph.routes import RouteTree
from wsnsim.network.changes import with_backhaul
from wsnsim.network.network import Network, subnetwork
from wsnsim.planning.site_plan.choices import MAX_LINKS, MAX_NODES, Choice, Choices
from wsnsim.planning.site_plan.gain import Gain, gain_of
from wsnsim.planning.site_plan.relays import tolerant_relays
from wsnsim.planning.site_plan.shortfall import Shortfall, shortfall_of
from wsnsim.resilience.weak_points import dependants, weak_points

if TYPE_CHECKING:
    import pandas as pd

_SLOW_FROM_NODES = 1_000


@dataclass(frozen=True, eq=False)
class BatteryLife:
    """How long each battery lasts, by a simulation of the plan."""

    seconds: Floats
    """NaN for a sink, which has mains power, and for a node without a route."""
    delivery_ratio: float
    rounds: int
    """How many reports of each node were simulated."""
    assumptions: str


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user asks of a plan."""

    k: int = 2
    relays: int | None = None
    """How many relays to use, sinks included; the lightest set if None."""
    pairs: bool = False
    """Whether pairs of failures are weak points too."""
    more_relays: bool = True
    """Whether to work out what more relays would buy."""
    failure_probability: float = 0.2
    seed: int = 0
    battery_life: Callable[[Overlay, int], BatteryLife] | None = None
    """Takes the relays and the seed. The caller supplies it, as the simulator is a higher layer."""


@dataclass(frozen=True, eq=False)
class SitePlan:
    """Who relays in a site as it stands, where it is weak, and how it could be better."""

    request: Request
    overlay: Overlay
    choices: list[Choice]
    """By size, for the nodes that have a route. It is empty if survival was left out."""
    chosen: Choice | None
    """The one of `choices` that `overlay` uses."""
    weak_points: "pd.DataFrame"
    """Worst first: `failed`, `cut_off`, and how many are `unavoidable` even if all nodes relay."""
    shortfall: Shortfall | None
    """None if the site is k-connected."""
    battery_life: BatteryLife | None
    left_out: list[str]
    """What the site was too large for, as sentences."""
    extended: "SitePlan | None" = None
    """The plan of the site with the new nodes of its `shortfall`."""
    gain: Gain | None = None
    """This plan beside `extended`. None if there is none, or its survival was left out."""

    @property
    def network(self) -> Network:
        return self.overlay.network

    @cached_property
    def routes(self) -> RouteTree:
        return self.overlay.routes()

    @cached_property
    def dependants(self) -> Nodes:
        """How many others lose their route if each node alone fails, a sink included."""
        counts, sinks = dependants(self.overlay).copy(), self.overlay.sinks
        routed = np.count_nonzero(self.routes.hops >= 0)
        for sink in sinks:
            alive = ~mask_of(sinks[sinks == sink], len(self.network))
            counts[sink] = routed - 1 - np.count_nonzero(self.overlay.routes(alive).hops >= 0)
        return counts

    @cached_property
    def roles(self) -> list[str]:
        """Each node is a `sink`, a `relay`, a `leaf` that forwards nothing, or `unreachable`."""
        kinds = [self.overlay.is_sink, self.overlay.relays, self.routes.hops >= 0]
        roles: list[str] = np.select(kinds, ["sink", "relay", "leaf"], "unreachable").tolist()
        return roles


def plan_site(network: Network, sinks: Nodes, request: Request) -> SitePlan:
    """Plan the site as it stands. If new nodes would make it k-connected, plan that site too."""
    everyone = Overlay(network, np.ones(len(network), np.bool_), sinks)
    served = nodes_of(everyone.routes().hops >= 0)
    if len(network) >= _SLOW_FROM_NODES:
        log.info("choosing the relays of %s nodes", f"{len(network):,}")
    left_out: list[str] = []
    relays, choices, chosen = _relays(network, served, sinks, request, left_out)
    overlay = replace(everyone, relays=mask_of(served[relays], len(network)))
    try:
        weak = _weak_points(overlay, everyone, 2 if request.pairs else 1)
    except InputError as error:
        left_out.append(f"Pairs of failures: {str(error).partition('; ')[0]}.")
        request, weak = replace(request, pairs=False), _weak_points(overlay, everyone, 1)
    shortfall = shortfall_of(network, sinks, request.k, request.seed)
    battery_life = None
    if request.battery_life and len(served) > len(sinks):
        try:
            battery_life = request.battery_life(overlay, request.seed)
        except InputError as error:
            left_out.append(f"Battery life: {error}.")
    plan = SitePlan(request, overlay, choices, chosen, weak, shortfall, battery_life, left_out)
    if shortfall is None or shortfall.larger is None:
        return plan
    # The choice among numbers of relays is one for the site as it stands.
    extended = plan_site(shortfall.larger, sinks, replace(request, relays=None, more_relays=False))
    gain = None
    if extended.chosen and len(network) > len(sinks):
        gain = gain_of(overlay, extended.overlay, request.failure_probability, request.seed)
    return replace(plan, extended=extended, gain=gain)


def _relays(
    network: Network, served: Nodes, sinks: Nodes, request: Request, left_out: list[str]
) -> tuple[Mask, list[Choice], Choice | None]:
    """The relays among the nodes that have a route, all the choices, and the chosen one."""
    if len(served) == len(sinks):
        if request.relays is not None:
            log.warning("no node reaches a sink, so --relays has no effect")
        return np.ones(len(served), np.bool_), [], None
    part = network if len(served) == len(network) else subnetwork(network, served)
    sinks = np.searchsorted(served, sinks).astype(np.int32)
    if part.internal.graph.components().any():
        # A node needs only one of the sinks, so a wire between them changes nobody's fate.
        part = with_backhaul(part, sinks)
    is_too_large = len(part) > MAX_NODES or part.link_count > MAX_LINKS
    limit = f"sites of up to {MAX_NODES:,} nodes and {MAX_LINKS:,} links"
    if is_too_large and request.relays is not None:
        raise InputError(f"--relays works for {limit}; leave it out, or raise k for more relays")
    lightest = tolerant_relays(part, sinks, request.k, request.seed)
    if is_too_large:
        left_out.append(f"Survival, and what more relays would buy, are worked out for {limit}.")
        return lightest, [], None
    choices = Choices(
        part,
        sinks,
        request.k,
        lightest,
        request.failure_probability,
        request.seed,
        request.more_relays,
    )
    chosen = choices.rows[0] if request.relays is None else choices.of_size(request.relays)
    return chosen.relays, choices.rows, chosen


def _weak_points(overlay: Overlay, everyone: Overlay, order: int) -> "pd.DataFrame":
    sinks = overlay.network.internal.ids_of(overlay.sinks)
    with muted():  # The plan itself says which nodes have no route.
        table, of_site = (weak_points(backbone_of(o), sinks, order) for o in (overlay, everyone))
    unavoidable = dict(zip(of_site["failed"], of_site["cut_off"], strict=True))
    return table.assign(unavoidable=[unavoidable.get(failed, 0) for failed in table["failed"]])


def backbone_of(overlay: Overlay) -> Backbone:
    """The relays, for functions that take a backbone. No claim is made about its quality."""
    weight = float(overlay.network.weights[overlay.relays].sum())
    data = BackboneData(overlay.relays, meets_bound=False)
    return Backbone(overlay.network, 1, 1, "plan", weight, 0.0, False, (), data)
