"""Failures for callers in Python, in their own ids."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.backbone.result import Backbone
from wsnsim.core.errors import InputError
from wsnsim.core.escaping import MistakesError
from wsnsim.core.options import NodeName, Options, checked_whole, dotted, walk
from wsnsim.core.units import PositiveSeconds
from wsnsim.failures.model import DEFAULT_DURATION_S, FailureModel, failure_models
from wsnsim.failures.schedule import Schedule
from wsnsim.network.network import Network, NodeId

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("time_s", "node", "event")


class _Span(Options):
    duration: PositiveSeconds


def draw_failures(
    backbone: Backbone,
    sink: NodeId | Iterable[NodeId],
    model: str = "random",
    *,
    duration: float | str = DEFAULT_DURATION_S,
    seed: int = 0,
    **options: Any,
) -> "pd.DataFrame":
    """Who fails and when: a table of `time_s`, `node` and `event` (`fail` or `recover`).

    `model` and its `options` are those of a scenario's `failures` block. One seed gives every
    backbone of a network the same random draws.

    >>> from wsnsim import Network, find_backbone
    >>> line = Network.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], radio_range=1)
    >>> draw_failures(find_backbone(line), sink=0, model="load", fraction=0.7)
       time_s  node event
    0   100.0     1  fail
    1   200.0     2  fail
    """
    overlay = Overlay.of(backbone, sink)
    duration_s = _Span.parse({"duration": duration}).duration
    schedule = as_schedule(overlay, {"model": model, **options}, duration_s, seed)
    return events_table(overlay.network, schedule)


def events_table(network: Network, schedule: Schedule) -> "pd.DataFrame":
    import pandas as pd

    actions = np.where(schedule.recovers, "recover", "fail")
    cells = (schedule.times_s, list(network.internal.ids_of(schedule.nodes)), actions)
    table = pd.DataFrame(dict(zip(_COLUMNS, cells, strict=True)))
    table.attrs["pool"] = schedule.pool
    return table


def as_schedule(overlay: Overlay, failures: Any, duration_s: float, seed: int) -> Schedule:
    """From None, a model's name or mapping, a table of events, or ids in order of failure."""
    seed = checked_whole("seed", seed, 0)
    if failures is None or isinstance(failures, str | Mapping | FailureModel):
        return _run(failure_models.create(failures or "none"), overlay, duration_s, seed)
    if hasattr(failures, "columns"):
        if missing := [column for column in _COLUMNS if column not in failures.columns]:
            raise InputError(
                f"a table of failures needs the column `{missing[0]}`; draw_failures makes one"
            )
        rows = zip(*(failures[column].tolist() for column in _COLUMNS), strict=True)
        events = [{"at": time_s, str(event): node} for time_s, node, event in rows]
        pool = failures.attrs.get("pool")
    else:
        nodes = overlay.network.internal.ids_of(overlay.network.internal.numbers_of(failures))
        step_s = duration_s / (len(nodes) + 1)
        events = [{"at": step_s * place, "fail": node} for place, node in enumerate(nodes, 1)]
        pool = None
    schedule = _run(failure_models.create("scripted", events=events), overlay, duration_s, seed)
    if pool is None or pool < len(schedule.order):
        return schedule
    return replace(schedule, pool=pool)


def _run(model: FailureModel, overlay: Overlay, duration_s: float, seed: int) -> Schedule:
    network = overlay.network
    network.internal.numbers_of([value for _, value in walk(model) if isinstance(value, NodeName)])
    sinks = {str(sink) for sink in network.internal.ids_of(overlay.sinks)}
    if conflicts := model.conflicts(sinks, network.positions is not None):
        raise MistakesError.of(f"{dotted(path)}: {text}" for path, text in conflicts)
    return model.schedule(overlay, duration_s, seed)
