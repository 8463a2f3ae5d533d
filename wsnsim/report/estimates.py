"""The summary's means and intervals, looked up by point, backbone and measure."""

import math
from collections import Counter
from typing import Any, NamedTuple

from wsnsim.errors import InputError, suggest
from wsnsim.report.wording import rounded
from wsnsim.study.measures import MEASURES, Measure
from wsnsim.study.results import Point, Results
from wsnsim.study.statistics import tally

WEIGHT_RATIO = "weight_ratio"
_PROVEN = 1 + 1e-9


class SummaryRow(NamedTuple):
    mean: float
    low: float
    high: float
    """The 95% interval, which is NaN after a single replication."""
    n: int = 1
    censored: int = 0
    """Runs that ended before the event. With any, the mean is a lower bound."""


ByMeasure = dict[str, dict[str, SummaryRow]]
"""By measure and then by label, for the measures that have a value."""


def estimates_at(results: Results, point: Point) -> ByMeasure:
    return estimates_by_point(results, [point])[point]


def estimates_by_point(results: Results, points: list[Point]) -> dict[Point, ByMeasure]:
    """In one pass over the summary."""
    keys = list(results._sweep_keys)
    found: dict[Point, ByMeasure] = {point: {} for point in points}
    by_values = {tuple(point.values[key] for key in keys): found[point] for point in points}
    columns = [*keys, "backbone", "measure", "mean", "ci_low", "ci_high", "n", "censored"]
    for row in results.summary[columns].dropna(subset="mean").itertuples(index=False, name=None):
        *values, label, measure, mean, low, high, n, censored = row
        measures = by_values.get(tuple(None if value != value else value for value in values))
        if measures is not None and math.isfinite(mean):
            unseen = 0 if censored != censored else int(censored)
            measures.setdefault(measure, {})[label] = SummaryRow(mean, low, high, int(n), unseen)
    return found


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
    """
    if math.isnan(estimate.mean):
        return ""
    text, spread = "≥ " * bool(estimate.censored) + mean_text(measure, estimate), _spread(estimate)
    if not spread:
        return text
    like = _scale(measure, estimate)
    half = f"{100 * spread:.1f}" if is_share(measure) else rounded(spread, like)
    return f"{text} ± {half if half.strip('0.') else f'<{half[:-1]}1'}"


def _scale(measure: str, estimate: SummaryRow) -> float:
    """The number whose three digits set the decimals. A count of nodes needs one at most."""
    least = 10 if MEASURES[measure].unit == "nodes" else 0
    return max(estimate.mean, 10 * _spread(estimate), least)


def _spread(estimate: SummaryRow) -> float:
    """The interval's longer side, as a bound may have clipped the other; 0 if it has none."""
    spread = max(estimate.high - estimate.mean, estimate.mean - estimate.low)
    return spread if 1e-12 * estimate.mean < spread < math.inf else 0.0


def axis_title(measure: Measure) -> str:
    spoken_for = not measure.unit or measure.title.startswith("Failures")
    return measure.title if spoken_for else f"{measure.title} ({measure.unit})"


def rivals(results: Results, point: Point) -> Any:
    """The rows of `results.backbones` that answer the commonest (k,m), or that have no k."""
    rows = results._at(results.backbones, point)
    demands = Counter(rows[["k", "m"]].dropna().itertuples(index=False, name=None))
    if not demands:
        return rows[:0]
    k, m = demands.most_common(1)[0][0]
    return rows[((rows["k"] == k) & (rows["m"] == m)) | rows["k"].isna()]


def weight_ratios(results: Results, point: Point) -> tuple[dict[str, SummaryRow], Measure]:
    """Each rival's weight over its deployment's best lower bound, and what to call that."""
    rows = rivals(results, point)
    asked = rows[rows["k"].notna()]
    bound = asked.groupby("replication")["lower_bound"].max()
    lightest = asked[asked["valid"].astype(bool)].groupby("replication")["weight"].min()
    proven = bool((lightest.reindex(bound.index) <= bound * _PROVEN).all())
    ratios = (rows["weight"] / rows["replication"].map(bound[bound > 0])).dropna()
    found = {label: _averaged(values) for label, values in ratios.groupby(rows["backbone"])}
    return found, Measure(f"Weight over the {'optimum' if proven else 'best lower bound'}")


def _averaged(values: Any) -> SummaryRow:
    mean, low, high, n = tally(values.to_frame()).student(0)
    return SummaryRow(mean[0], low[0], high[0], int(n[0]))
