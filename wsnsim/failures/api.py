"""Failures for callers in Python, in their own ids."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.backbone.result import Backbone
from wsnsim.core.errors import InputError
from wsnsim.core.escaping import MistakesError
from wsnsim.core.options import Options, checked_whole, dotted
from wsnsim.core.units import PositiveSeconds
from wsnsim.failures.links import as_list, is_pair, link_numbers_of
from wsnsim.failures.model import DEFAULT_DURATION_S, FailureModel, even_times, failure_models
from wsnsim.failures.schedule import NO_PEER, Schedule
from wsnsim.failures.scripted import Scripted
from wsnsim.network.network import Network, NodeId

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("time_s", "node", "event")


class _Duration(Options):
    """Checks a duration, which may be given with a unit."""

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
    """Draw which nodes or links fail, and when.

    `resilience_curves`, `cut_off` and `simulate` all accept the result, so they can be given the
    very same failures.

    Parameters
    ----------
    backbone
        The relays, and the network that they belong to.
    sink
        The id of the sink, or several ids. A sink outside the backbone joins it.
    model
        `random`, `independent`, `degree`, `load`, `length`, `quality`, `adversary`, `regional`,
        `exponential`, `weibull`, `scripted`, `none`, or the name of a registered model.
    duration
        The time over which the failures are spread: seconds, or text such as "5 min".
    seed
        One seed gives every backbone of a network the same random draws.
    **options
        The keys of a scenario's `failures` block. Every model has `of` ("nodes" or "links"),
        `among` ("all" or "backbone"), `fraction` and `sinks_fail`.

    Returns
    -------
    pandas.DataFrame
        One row per event, in order of time: `time_s`, `node` and `event`, which is "fail",
        "recover" or "join". Where links fail there is also `peer`, the link's other end, which is
        None in the row of a node.

    Raises
    ------
    InputError
        If a model, option, node or link is unknown, or the model needs positions or link qualities
        that the network does not have.

    Examples
    --------
    >>> from wsnsim import Network, find_backbone
    >>> line = Network.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], radio_range=1)
    >>> draw_failures(find_backbone(line), sink=0, model="load", fraction=0.7)
       time_s  node event
    0   100.0     1  fail
    1   200.0     2  fail
    >>> draw_failures(find_backbone(line), sink=0, model="load", of="links")
       time_s  node  peer event
    0   150.0     0     1  fail
    """
    overlay = Overlay.of(backbone, sink)
    duration_s = _Duration.parse({"duration": duration}).duration
    chosen = failure_models.create({"model": model, **options})
    schedule = as_schedule(overlay, chosen, duration_s, seed)
    return events_table(overlay.network, schedule, chosen.of == "links", chosen.sinks_fail)


def events_table(
    network: Network, schedule: Schedule, of_links: bool = False, sinks_fail: bool = False
) -> "pd.DataFrame":
    """A schedule in the user's ids. Its `attrs` keep what `as_schedule` needs to read it back."""
    import pandas as pd

    ids_of, is_link = network.internal.ids_of, schedule.of_links
    columns: dict[str, Any] = {"time_s": schedule.times_s, "node": list(ids_of(schedule.nodes))}
    if of_links or is_link.any():
        peers = [network.ids[peer] if peer >= 0 else None for peer in schedule.peers.tolist()]
        # Beside None, pandas would turn whole numbers into floats.
        columns["peer"] = peers if is_link.all() else pd.Series(peers, dtype=object)
    columns["event"] = np.select([schedule.joins, schedule.recovers], ["join", "recover"], "fail")
    table = pd.DataFrame(columns)
    table.attrs["pool"] = schedule.pool
    if sinks_fail:
        table.attrs["sinks_fail"] = True
    return table


def as_schedule(overlay: Overlay, failures: Any, duration_s: float, seed: int) -> Schedule:
    """From None, a model or its name or mapping, a table of events, or ids and pairs in order."""
    seed = checked_whole("seed", seed, 0)
    pool = None
    if failures is None or isinstance(failures, str | Mapping | FailureModel):
        model = failure_models.create(failures or "none")
    elif hasattr(failures, "columns"):
        model, pool = _script_of_table(overlay.network, failures), failures.attrs.get("pool")
    else:
        return _schedule_of_list(overlay, as_list(failures), duration_s)
    check_model(model, overlay)
    schedule = model.schedule(overlay, duration_s, seed)
    if pool is None or pool < len(schedule.first_failures):
        return schedule
    return replace(schedule, pool=pool)


def check_model(model: FailureModel, overlay: Overlay) -> None:
    """Raise InputError with everything that the model cannot do on this network."""
    network, data = overlay.network, overlay.network.internal
    data.numbers_of(model.named_nodes)
    sinks = {str(sink) for sink in data.ids_of(overlay.sinks)}
    conflicts = model.conflicts(sinks, network.positions is not None, data.quality is not None)
    if conflicts := conflicts + model.unknown_links(network):
        raise MistakesError.of(f"{dotted(path)}: {text}" for path, text in conflicts)


def _schedule_of_list(overlay: Overlay, items: list[Any], duration_s: float) -> Schedule:
    """The listed nodes and links fail in turn, at even steps."""
    network = overlay.network
    is_link = np.array([is_pair(network, item) for item in items], np.bool_)
    nodes, peers = np.full((2, len(items)), NO_PEER, np.int32)
    nodes[~is_link] = network.internal.numbers_of(compress(items, ~is_link))
    if len(sinks := np.intersect1d(nodes, overlay.sinks)):
        raise InputError(
            f"node {network.ids[sinks[0]]} is a sink, and sinks do not fail in a list of failures; "
            "use the model `scripted` with `sinks_fail`"
        )
    pool = 0
    if is_link.any():
        links = link_numbers_of(overlay, list(compress(items, is_link)))
        nodes[is_link], peers[is_link] = overlay.links[links].T
        pool += int(overlay.is_radio_link.sum())
    if not (items and is_link.all()):
        pool += len(network) - len(overlay.sinks)
    return Schedule.of(even_times(len(items), duration_s), nodes, pool, peers=peers)


def _script_of_table(network: Network, table: "pd.DataFrame") -> Scripted:
    if missing := [column for column in _COLUMNS if column not in table.columns]:
        raise InputError(
            f"a table of failures needs the column `{missing[0]}`; draw_failures makes one"
        )
    targets: list[Any] = [_id_text(network, node) for node in table["node"].tolist()]
    if "peer" in table.columns:
        peers = table["peer"].tolist()
        for row in np.flatnonzero(table["peer"].notna()).tolist():
            if peers[row] != "":
                targets[row] = targets[row], _id_text(network, peers[row])
    rows = zip(table["time_s"].tolist(), table["event"].tolist(), targets, strict=True)
    events = [{"at": time_s, str(event): [target]} for time_s, event, target in rows]
    return Scripted.parse({"events": events, "sinks_fail": table.attrs.get("sinks_fail", False)})


def _id_text(network: Network, cell: Any) -> str:
    """A column of whole numbers with empty cells comes back from a CSV file as floats."""
    is_whole = isinstance(cell, float) and cell.is_integer()
    if is_whole and str(cell) not in network.internal.number_by_id:
        return str(int(cell))
    return str(cell)
