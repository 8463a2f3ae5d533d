"""One simulation for a caller in Python."""

import logging
from collections.abc import Iterable
from typing import Any

from wsnsim.backbone.overlay import Overlay
from wsnsim.backbone.result import Backbone
from wsnsim.failures.api import as_schedule
from wsnsim.network.network import NodeId
from wsnsim.sim.results import Outcome
from wsnsim.sim.routing.base import Routing
from wsnsim.sim.run import run_simulation
from wsnsim.sim.settings import SimulationSettings


def simulate(
    backbone: Backbone,
    sink: NodeId | Iterable[NodeId],
    failures: Any = None,
    *,
    seed: int = 0,
    **settings: Any,
) -> Outcome:
    """Send packets through a backbone while nodes fail, and account for every one.

    `failures` is None, a failure model's name or mapping, a table from `draw_failures`, or ids in
    order of failure. `settings` are the keys of a scenario's `simulation` block: `duration`,
    `link`, `routing`, `traffic`, `energy`, `repair`, `poll_interval`, `clock_drift`, `window` and
    `trace`.
    `routing` may also be a subclass of `Routing`, or an instance of one.
    One seed gives every backbone of a network the same traffic and the same failure draws.

    Raises InputError for a wrong setting or an unknown id.

    >>> from wsnsim import Network, find_backbone
    >>> line = Network.from_points([(0, 0), (1, 0), (2, 0)], radio_range=1)
    >>> outcome = simulate(find_backbone(line), sink=0, failures=[1], routing="static")
    >>> outcome.totals["delivered"], outcome.drops
    (30, {'no_ack': 15})
    """
    overlay = Overlay.of(backbone, sink)
    if isinstance(protocol := settings.get("routing"), type) and issubclass(protocol, Routing):
        settings["routing"] = protocol.parse({})
    checked = SimulationSettings.parse(settings)
    schedule = as_schedule(overlay, failures, checked.duration, seed)
    log = logging.getLogger("wsnsim")
    for warning in checked.warnings():
        log.warning("%s", warning)
    record = run_simulation(overlay, schedule, checked, seed)
    for warning in record.warnings:
        log.warning("%s", warning)
    return Outcome(record.totals, record.drops, record)
