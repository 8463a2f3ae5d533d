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
from wsnsim.failures.links import link_numbers_of, split_nodes_and_links
from wsnsim.failures.model import DEFAULT_DURATION_S
from wsnsim.network.network import NodeId
from wsnsim.resilience.curves import survival
from wsnsim.resilience.metric import DEFAULT_METRICS, MetricName

if TYPE_CHECKING:
    import pandas as pd


class _Request(Options):
    """Checks the keywords of `resilience_curves`."""

    metrics: Annotated[tuple[MetricName, ...], BeforeValidator(one_or_many)]
    sensing_range: Metres | None


def resilience_curves(
    backbone: Backbone,
    sink: NodeId | Iterable[NodeId],
    failures: Any = "random",
    *,
    seed: int = 0,
    metrics: Iterable[str] = DEFAULT_METRICS,
    sensing_range: float | None = None,
) -> "pd.DataFrame":
    """Compute what still works after each failure of one run, exactly.

    The first failure of each node or link is applied, one at a time. Recoveries and joins matter
    only to `simulate`. No packet is sent: a node counts as connected if a route exists.

    Parameters
    ----------
    backbone
        The relays, and the network that they belong to.
    sink
        The id of the sink, or several ids. A sink outside the backbone joins it.
    failures
        A failure model's name, a mapping like a scenario's `failures` block, a table from
        `draw_failures`, or a list in order of failure: ids for nodes, and pairs of ids for links.
    seed
        The seed of the failure model.
    metrics
        Any of `sink_reachability`, `intact`, `largest_component`, `coverage` and `stretch`, and of
        those added with `register_metric`. Defaults to these five.
    sensing_range
        In metres, for `coverage`. Defaults to half the radio range.

    Returns
    -------
    pandas.DataFrame
        One row per number of failures from 0: `failed`, `failed_fraction` of all that could fail,
        and a column for each metric, which is NaN where the metric does not apply. Past 512
        failures the rows thin out, to 256 per doubling.

    Raises
    ------
    InputError
        If a metric, model, option, node or link is unknown, or a sink fails without `sinks_fail`.

    Examples
    --------
    >>> from wsnsim import Network, find_backbone
    >>> line = Network.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], radio_range=1)
    >>> curves = resilience_curves(find_backbone(line), sink=0, failures=[2, 3])
    >>> curves["sink_reachability"].tolist()
    [1.0, 0.5, 1.0]
    >>> curves = resilience_curves(find_backbone(line), sink=0, failures=[(2, 3), (0, 1)])
    >>> curves["sink_reachability"].round(2).tolist()
    [1.0, 0.67, 0.0]
    """
    import pandas as pd

    overlay = Overlay.of(backbone, sink)
    request = _Request.parse({"metrics": metrics, "sensing_range": sensing_range})
    schedule = as_schedule(overlay, failures, DEFAULT_DURATION_S, seed)
    radius = request.sensing_range or (overlay.network.radio_range or 0) / 2
    run = survival(overlay, schedule, request.metrics, radius)
    shares = run.counts / max(run.pool, 1)
    table = pd.DataFrame({"failed": run.counts, "failed_fraction": shares, **run.values})
    table.attrs["what_fails"] = schedule.what_fails
    return table


def cut_off(
    backbone: Backbone,
    sink: NodeId | Iterable[NodeId],
    failed: Any = (),
    *,
    sinks_fail: bool = False,
) -> tuple[NodeId, ...]:
    """List the live nodes that have no route to a sink after some failures.

    A route may pass only through live nodes of the backbone, over links that have not failed.

    Parameters
    ----------
    backbone
        The relays, and the network that they belong to.
    sink
        The id of the sink, or several ids. A sink outside the backbone joins it.
    failed
        A list of ids for nodes, and pairs of ids for links. Or a table from `draw_failures`, of
        which every failure is applied and no recovery, as at the end of a resilience curve.
    sinks_fail
        Whether a list may name sinks. A table remembers whether it was drawn with this option.

    Returns
    -------
    tuple
        Their ids, in the network's order. Failed nodes are not among them.

    Raises
    ------
    InputError
        If a node or link is not in the network, or a sink fails without `sinks_fail`.

    Examples
    --------
    >>> from wsnsim import Network, find_backbone
    >>> line = Network.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], radio_range=1)
    >>> cut_off(find_backbone(line), sink=0, failed=[1])
    (2, 3)
    >>> cut_off(find_backbone(line), sink=0, failed=[(2, 3)])
    (3,)
    """
    overlay = Overlay.of(backbone, sink)
    network = overlay.network
    if hasattr(failed, "columns"):
        if sinks_fail:
            failed = failed.copy()
            failed.attrs["sinks_fail"] = True
        schedule = as_schedule(overlay, failed, DEFAULT_DURATION_S, 0)
        nodes = schedule.order
        links = np.column_stack([schedule.nodes, schedule.peers])
        links = links[schedule.of_links & ~schedule.recovers]
    else:
        ids, pairs = split_nodes_and_links(network, failed)
        nodes = network.internal.numbers_of(ids)
        links = overlay.links[link_numbers_of(overlay, pairs)] if pairs else nodes[:0]
        if overlay.is_sink[nodes].any() and not sinks_fail:
            raise InputError("sinks do not fail; leave them out of `failed`, or set `sinks_fail`")
    alive = ~mask_of(nodes, len(network))
    return network.internal.ids_of(nodes_of(alive & (overlay.routes(alive, links).hops < 0)))
