"""The best survival at each number of relays."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.find import require_network
from wsnsim.backbone.problem import Problem, checked_demand
from wsnsim.core.arrays import Mask, mask_of, nodes_of
from wsnsim.core.errors import InputError
from wsnsim.core.options import checked_whole, one_or_many
from wsnsim.network.network import Network, NodeId
from wsnsim.planning.goals import smallest_backbone, starts_of_size
from wsnsim.planning.planner import Planner
from wsnsim.planning.survivable import SurvivalOptions

if TYPE_CHECKING:
    import pandas as pd

_EFFORT_PER_SIZE = 0.25
_NEAR_CEILING = 0.001
_SIZE_GROWTH = 1.04


def survival_frontier(
    network: Network,
    sink: NodeId | Iterable[NodeId],
    k: int = 1,
    m: int | None = None,
    *,
    objective: str = "sink_reachability",
    failures: str | Mapping[str, Any] | None = None,
    duration: float | str | None = None,
    sizes: Iterable[int] | None = None,
    seed: int = 0,
) -> "pd.DataFrame":
    """Find what each further relay buys: the most survivable (k,m)-backbone of each size.

    Each size starts from the backbone before it, and gets a quarter of the effort that the
    `survivable` solver would give it.

    Parameters
    ----------
    sink
        The id of the sink, or the ids of several. They are in every backbone.
    m
        Defaults to `k`.
    objective
        The metric to raise: `sink_reachability` or `intact`.
    failures
        A failure model's name or mapping. By default each node fails with a probability of 20%.
    duration
        For failures with times of their own, the moment at which survival counts.
    sizes
        The numbers of relays to try, sinks included. By default they run from the smallest backbone
        found until survival is within 0.1 points of the most that any backbone has. Up to 50 that
        is every size, and beyond it they are about 4% apart.
    seed
        It fixes the result.

    Returns
    -------
    pandas.DataFrame
        One row per size: `size`, `weight`, `sink_reachability`, `intact` and `nodes`, a tuple of
        ids. `ci_low` and `ci_high` are the objective's 95% interval, and `ceiling` is its value
        when every node relays. All are measured on the same draws, which the search never saw.

    Raises
    ------
    InfeasibleError
        If the network has no such backbone, or none was found of one of the `sizes`.
    InputError
        If an argument is not valid, or the failures depend on the backbone.

    Examples
    --------
    A second relay between the sink and the far node makes its loss five times as rare.

    >>> diamond = Network.from_points([(0, 0), (1, 1), (1, -1), (2, 0)], radio_range=1.5)
    >>> survival_frontier(diamond, sink=0)[["size", "intact"]].round(1)
       size  intact
    0     2     0.8
    1     3     1.0
    """
    import pandas as pd

    require_network(network)
    given = {"objective": objective, "failures": failures, "duration": duration}
    options = SurvivalOptions.parse({key: one for key, one in given.items() if one is not None})
    sinks = network.internal.numbers_of(sink)  # type: ignore[arg-type]
    if not len(sinks):
        raise InputError("name at least one sink")
    if sizes is not None:
        sizes = sorted({checked_whole("each size", size, 1) for size in one_or_many(sizes)})
        if not sizes:
            raise InputError("`sizes` is empty; list some, or leave it out")
    required = mask_of(sinks, len(network))
    problem = Problem(network, *checked_demand(k, m), required, checked_whole("seed", seed, 0))
    planner = Planner(problem, sinks, options.objective, options.failures, options.duration)
    backbones = _until_no_gain(planner) if sizes is None else _of_sizes(planner, sizes)
    table = pd.DataFrame([_row(planner, relays) for relays in backbones])
    # Sizes beyond the largest backbone all give that one.
    table = table.drop_duplicates("size", keep="last", ignore_index=True)
    # With these, a figure can measure other backbones on the same draws.
    table.attrs = {"sinks": list(network.internal.ids_of(sinks)), "seed": seed, **dict(options)}
    return table


def _until_no_gain(planner: Planner) -> Iterator[Mask]:
    most = max(map(planner.selection_mean, planner.problem.maximal_backbones))
    relays = smallest_backbone(planner, Deadline())
    size = int(relays.sum())
    while True:
        relays = _grown(planner, [relays], size)
        yield relays
        if planner.selection_mean(relays) >= most - _NEAR_CEILING:
            return
        size = max(size + 1, math.floor(size * _SIZE_GROWTH))


def _of_sizes(planner: Planner, sizes: list[int]) -> Iterator[Mask]:
    starts = starts_of_size(planner, sizes[0], Deadline())
    for size in sizes:
        starts = [_grown(planner, starts, size)]
        yield starts[0]


def _grown(planner: Planner, starts: list[Mask], size: int) -> Mask:
    return planner.best_within(planner.limit_of_size(size), starts, Deadline(), _EFFORT_PER_SIZE)


def _row(planner: Planner, relays: Mask) -> dict[str, Any]:
    found, survival = planner.report_outcomes(relays), planner.report(relays)
    return {
        "size": int(relays.sum()),
        "weight": float(planner.problem.weight_of(relays)),
        "sink_reachability": float(found.sink_reachability.mean()),
        "intact": float(found.intact.mean()),
        "ci_low": survival.ci_low,
        "ci_high": survival.ci_high,
        "ceiling": survival.ceiling,
        "nodes": planner.problem.network.internal.ids_of(nodes_of(relays)),
    }
