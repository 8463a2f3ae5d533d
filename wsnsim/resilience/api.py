"""Resilience for callers in Python, in their own ids."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from wsnsim.backbone.overlay import Overlay
from wsnsim.backbone.result import Backbone
from wsnsim.core.arrays import mask_of, nodes_of
from wsnsim.core.errors import InputError
from wsnsim.core.options import Options, one_or_many
from wsnsim.core.units import Metres
from wsnsim.failures.api import as_schedule
from wsnsim.failures.model import DEFAULT_DURATION_S
from wsnsim.network.network import NodeId
from wsnsim.resilience.curves import METRICS, survival
from wsnsim.resilience.metric import MetricName

if TYPE_CHECKING:
    import pandas as pd

Metric = MetricName


class _Request(Options):
    metrics: Annotated[tuple[Metric, ...], BeforeValidator(one_or_many)]
    sensing_range: Metres | None


def resilience_curves(
    backbone: Backbone,
    sink: NodeId | Iterable[NodeId],
    failures: Any = "random",
    *,
    seed: int = 0,
    metrics: Iterable[str] = METRICS,
    sensing_range: float | None = None,
) -> "pd.DataFrame":
    """The metrics after each failure of one run: `failed`, `failed_fraction` and a column each.

    `failures` is a model's name, a mapping like a scenario's `failures` block, a table from
    `draw_failures`, or ids in order of failure. `sensing_range` defaults to half the radio range.
    Past 512 failures the rows thin out.

    >>> from wsnsim import Network, find_backbone
    >>> line = Network.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], radio_range=1)
    >>> curves = resilience_curves(find_backbone(line), sink=0, failures=[2, 3])
    >>> curves["sink_reachability"].tolist()
    [1.0, 0.5, 1.0]
    """
    import pandas as pd

    overlay = Overlay.of(backbone, sink)
    request = _Request.parse({"metrics": metrics, "sensing_range": sensing_range})
    schedule = as_schedule(overlay, failures, DEFAULT_DURATION_S, seed)
    reach_m = request.sensing_range or (overlay.network.radio_range or 0) / 2
    run = survival(overlay, schedule, request.metrics, reach_m)
    shares = run.counts / max(run.pool, 1)
    return pd.DataFrame({"failed": run.counts, "failed_fraction": shares, **run.values})


def cut_off(
    backbone: Backbone, sink: NodeId | Iterable[NodeId], failed: Iterable[NodeId] = ()
) -> tuple[NodeId, ...]:
    """The live nodes with no route to a sink over the live backbone.

    >>> from wsnsim import Network, find_backbone
    >>> line = Network.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], radio_range=1)
    >>> cut_off(find_backbone(line), sink=0, failed=[1])
    (2, 3)
    """
    overlay = Overlay.of(backbone, sink)
    network = overlay.network
    alive = ~mask_of(network.internal.numbers_of(failed), len(network))
    if not np.all(alive[overlay.sinks]):
        raise InputError("sinks do not fail; leave them out of `failed`")
    return network.internal.ids_of(nodes_of(alive & (overlay.routes(alive).hops < 0)))
