"""The summary's means and intervals, looked up by point, backbone and measure."""

import math
from typing import Any, NamedTuple

from wsnsim.core.errors import InputError, suggest
from wsnsim.report.findings.replications import (
    WEIGHT_RATIO,
    best_lower_bounds,
    replications_of,
    rivals,
    runs_of,
)
from wsnsim.report.findings.wording import rounded
from wsnsim.study.results.measures import MEASURES, Measure
from wsnsim.study.results.reading import Point, Results
from wsnsim.study.results.statistics import FEWEST_RELIABLE, tally

UNRELIABLE = "?"
_PROVEN = 1 + 1e-9


class SummaryRow(NamedTuple):
    mean: float
    low: float
    high: float
    """The 95% interval, which is NaN after a single replication."""
    n: int = 1
    censored: int = 0
    """Runs that ended before the event. With any, the mean is a lower bound."""
    reliable: bool = True

    @property
    def is_doubtful(self) -> bool:
        """Whether to mark it. A single replication claims no interval in the first place."""
        return self.n > 1 and not self.reliable


ByMeasure = dict[str, dict[str, SummaryRow]]
"""By measure and then by label, for the measures that have a value."""


def estimates_at(results: Results, point: Point) -> ByMeasure:
    return estimates_by_point(results, [point])[point]


def estimates_by_point(results: Results, points: list[Point]) -> dict[Point, ByMeasure]:
    """In one pass over the summary."""
    keys = list(results.internal.sweep_keys)
    found: dict[Point, ByMeasure] = {point: {} for point in points}
    by_values = {tuple(point.values[key] for key in keys): found[point] for point in points}
    columns = [*keys, "backbone", "measure", "mean", "ci_low", "ci_high", "n", "censored"]
    summary = with_reliability(results.summary)[[*columns, "reliable"]].dropna(subset="mean")
    for row in summary.itertuples(index=False, name=None):
        *values, label, measure, mean, low, high, n, censored, reliable = row
        measures = by_values.get(tuple(None if value != value else value for value in values))
        if measures is not None and math.isfinite(mean):
            unseen = 0 if censored != censored else int(censored)
            estimate = SummaryRow(mean, low, high, int(n), unseen, bool(reliable))
            measures.setdefault(measure, {})[label] = estimate
    return found


def with_reliability(table: Any) -> Any:
    """The summary or the curves, with a column `reliable` even if the folder saved none.

    Without it, an interval is doubted if it has no width or was cut at a bound.
    """
    if "reliable" in table:
        return table
    below, above = table["mean"] - table["ci_low"], table["ci_high"] - table["mean"]
    is_whole = (below > 0) & ((above - below).abs() <= 1e-6 * below)
    if "metric" in table:
        is_whole |= table["metric"] == "intact"  # Wilson's interval is lopsided by design.
    return table.assign(reliable=is_whole & (table["n"] >= FEWEST_RELIABLE))


def check_measure(measure: str, known: list[str]) -> None:
    if measure not in known:
        raise InputError(f"these results have no measure `{measure}`; {suggest(measure, known)}")


def is_share(measure: str) -> bool:
    return measure == "gap" or (measure in MEASURES and MEASURES[measure].most == 1)


def mean_text(measure: str, estimate: SummaryRow) -> str:
    """The mean, to no more digits than its interval supports. 100% is exactly that."""
    mean, spread = estimate.mean, _spread(estimate)
    if is_share(measure):
        return "100%" if mean == 1 else f"{min(mean, 0.999) if mean < 1 else mean:.1%}"
    if not spread and mean == round(mean):
        return rounded(mean, like=max(mean, 100))
    return rounded(mean, like=_scale(measure, estimate))


def with_interval(measure: str, estimate: SummaryRow) -> str:
    """A table's cell.

    >>> with_interval("size", SummaryRow(7.667, 3.24, 12.094))
    '7.7 ± 4.4'
    >>> with_interval("delivery_ratio", SummaryRow(0.719, 0.143, 1, n=3, reliable=False))
    '71.9% (14.3 to 100)?'
    """
    if math.isnan(estimate.mean):
        return ""
    text = mean_text(measure, estimate)
    if estimate.censored:
        text = f"≥ {text}"
    mark = UNRELIABLE if estimate.is_doubtful else ""
    if not (spread := _spread(estimate)):
        return f"{text} {mark}".strip()

    def number(value: float) -> str:
        if is_share(measure):
            return "100" if value == 1 else f"{100 * value:.1f}"
        return rounded(value, _scale(measure, estimate))

    below, above = estimate.mean - estimate.low, estimate.high - estimate.mean
    if number(below) != number(above) and not math.isclose(below, above):
        return f"{text} ({number(estimate.low)} to {number(estimate.high)}){mark}"
    half = number(spread)
    return f"{text} ± {half if half.strip('0.') else f'<{half[:-1]}1'}{mark}"


def _scale(measure: str, estimate: SummaryRow) -> float:
    """The number whose three digits set the decimals. A count of nodes needs one at most."""
    least = 10 if measure in MEASURES and MEASURES[measure].unit == "nodes" else 0
    return max(estimate.mean, 10 * _spread(estimate), least)


def _spread(estimate: SummaryRow) -> float:
    """The interval's longer side, as a bound may have clipped the other; 0 if it has none."""
    spread = max(estimate.high - estimate.mean, estimate.mean - estimate.low)
    return spread if 1e-12 * estimate.mean < spread < math.inf else 0.0


def axis_title(measure: Measure) -> str:
    spoken_for = not measure.unit or measure.title.startswith("Failures")
    return measure.title if spoken_for else f"{measure.title} ({measure.unit})"


def estimates_from_runs(results: Results, point: Point, measure: str) -> dict[str, SummaryRow]:
    """By label, for a measure that the summary does not hold."""
    found = {}
    for label, runs in runs_of(results, point).groupby("backbone", sort=False):
        values = replications_of(runs, measure).values
        mean, low, high, n, reliable = (one[0] for one in tally(values[:, None]).student(0))
        if measure == WEIGHT_RATIO and runs["optimal"].all() and (values <= _PROVEN).all():
            mean, low, high, reliable = 1.0, 1.0, 1.0, True  # Whatever the rounding of weights.
        if n:
            found[label] = SummaryRow(mean, low, high, int(n), reliable=bool(reliable))
    return found


def measure_named(results: Results, points: list[Point], measure: str) -> Measure:
    """The weight ratio is named after the optimum only if that was proved at all the points."""
    if measure != WEIGHT_RATIO:
        return MEASURES[measure]
    proven = all(_optimum_is_proven(rivals(results, point)) for point in points)
    return Measure(f"Weight over the {'optimum' if proven else 'best lower bound'}")


def _optimum_is_proven(compared: Any) -> bool:
    bound = best_lower_bounds(compared)
    valid = compared[compared["k"].notna() & compared["valid"].astype(bool)]
    lowest_weight = valid.groupby("replication")["weight"].min()
    return bool((lowest_weight.reindex(bound.index) <= bound * _PROVEN).all())
