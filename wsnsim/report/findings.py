"""Plain sentences computed from the comparison's numbers."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from wsnsim.errors import counted, listing
from wsnsim.report.estimates import ByMeasure, SummaryRow, estimates_by_point, mean_text
from wsnsim.report.selection import point_title, shared_label
from wsnsim.study.measures import MEASURES
from wsnsim.study.results import Point, Results

_MOST_STEPS = 4
"""With more backbones than this, only the smallest and the sturdiest get a sentence."""
# For each measure: whether more is better, what the best does, and how its value is given.
_CONTESTS = {
    "size": (False, "is the smallest", "{} nodes"),
    "weight": (False, "is the lightest", "weight {}"),
    "first_cutoff": (True, "keeps everybody connected longest", "until failure {}"),
    "sink_reachability_area": (True, "keeps the most nodes connected", "{}"),
    "delivery_ratio": (True, "has the best delivery", "{}"),
    "energy_j": (False, "uses the least energy", "{} J"),
    "first_cutoff_s": (True, "lives longest before a node is cut off", "{} s"),
}
_OF_FAILURES = ("first_cutoff", "sink_reachability_area")


def shown_measures(results: Results, estimates: dict[Point, ByMeasure]) -> list[str]:
    """The comparison's columns: those of its measures that say something in this study."""
    present = {measure for found in estimates.values() for measure in found}
    if (results.backbones["weight"] == results.backbones["size"]).all():
        present.discard("weight")
    if not has_failures(results):
        present -= set(_OF_FAILURES)
    if not batteries_ran_out(results):
        present.discard("first_cutoff_s")
    return [measure for measure in _CONTESTS if measure in present]


def has_failures(results: Results) -> bool:
    return bool((results.survival["failed"] > 0).any())


def batteries_ran_out(results: Results, point: Point | None = None) -> bool:
    deaths = results._at(results.recoveries, point) if point else results.recoveries
    return bool((deaths["cause"] == "battery").any())


def compared_estimates(results: Results, points: list[Point]) -> dict[Point, ByMeasure]:
    """The estimates, less those of survival at the points where nothing fails."""
    estimates = estimates_by_point(results, points)
    for found in estimates.values():
        if all(row.censored and not row.mean for row in found["first_cutoff"].values()):
            for measure in _OF_FAILURES:
                found.pop(measure, None)
    return estimates


def findings(
    results: Results, estimates: dict[Point, ByMeasure], measures: list[str]
) -> Iterator[str]:
    if len(estimates) == 1:
        ((point, found),) = estimates.items()
        yield from _size_and_survival(results, point, found, "first_cutoff" in measures)
        if "first_cutoff" in measures:
            yield from _guarantees(results._at(results.backbones, point))
        for measure in measures:
            if measure not in ("size", *_OF_FAILURES):
                yield from _best_and_next(results, point, measure, found[measure])
    elif estimates:
        several = len(results._points[0].labels) > 1
        varying = [measure for measure in measures if varies(measure, estimates)]
        # With several backbones, one measure has to do: a gain rather than a cost.
        gains = [measure for measure in varying if _CONTESTS[measure][0]]
        for measure in (gains or varying)[:1] if several else varying:
            for place in range(min(len(results._points[0].labels), _MOST_STEPS)):
                yield from _best_point(results, measure, place, estimates)
        for measure in measures * several:
            yield from _winner_over_points(results, measure, estimates)
    yield from _cautions(results)


def _size_and_survival(
    results: Results, point: Point, found: ByMeasure, with_failures: bool
) -> Iterator[str]:
    sizes, lasts = found["size"], found.get("first_cutoff", {}) if with_failures else {}
    labels = sorted(sizes, key=lambda label: sizes[label].mean)
    smallest = labels[0]
    if len(labels) > _MOST_STEPS or not lasts:
        ranked = lasts or sizes
        labels = list(dict.fromkeys([smallest, max(labels, key=lambda name: ranked[name].mean)]))
    nodes = results._at(results.backbones, point)["nodes"].mean()
    tied = sum(size.mean == sizes[smallest].mean for size in sizes.values()) > 1
    rank = "has" if len(sizes) == 1 or tied else "is the smallest, with"
    text = f"{smallest} {rank} {mean_text('size', sizes[smallest])} of the {nodes:,.0f} nodes"
    typically = "on average " * (point.replications > 1)
    cut_offs = results._at(results.survival, point).groupby("backbone")["first_cutoff"].count()

    def lasting(label: str, verb: str) -> str:
        return _lasting(lasts[label], verb, ever_cut_off=cut_offs[label] > 0)

    if not lasts:
        yield f"{text} {typically}".strip() + "."
    else:
        yield f"{text}, and {typically}{lasting(smallest, 'keeps everybody connected')}."
    for before, label in pairwise(labels):
        ratio = sizes[label].mean / sizes[smallest].mean
        growth = f"{ratio:.1f} times as many" if ratio >= 1.2 else f"{ratio - 1:.0%} more"
        text = f"{label} has {mean_text('size', sizes[label])} nodes"
        text += f" ({growth})" * (ratio >= 1.005)
        if lasts:
            text += f" and {lasting(label, 'holds')}"
            lead = _lead(results, point, "first_cutoff", label, before, lasts)
            if lead is not None:
                verdicts = {1: "clearly longer than", -1: "clearly less long than"}
                text += f", {verdicts.get(lead, 'too close to tell from')} {before}"
        yield f"{text}."


def _lasting(estimate: SummaryRow, verb: str, ever_cut_off: bool) -> str:
    count = mean_text("first_cutoff", estimate)
    if not ever_cut_off:
        return f"{verb} through all {count} failures" if estimate.mean > 1 else f"{verb} throughout"
    if estimate.mean == 0:
        return "leaves a node cut off before any fails"
    return f"{verb} until failure {count}{' or later' * bool(estimate.censored)}"


def _guarantees(rows: Any) -> Iterator[str]:
    """A valid (k,m)-backbone keeps every live node a route through min(k, m) - 1 failures."""
    proven = rows[["k", "m"]].min(axis=1).where(rows["valid"].astype(bool), 0).fillna(0) - 1
    safe = proven.groupby(rows["backbone"], sort=False).min()
    parts = [
        f"any {counted(count, 'failure')} with {listing(list(safe.index[safe == count]), 4)}"
        for count in sorted(set(safe[safe > 0]))
    ]
    if parts:
        yield f"Everybody is guaranteed a route after {'; and after '.join(parts)}."


def _best_and_next(
    results: Results, point: Point, measure: str, found: dict[str, SummaryRow]
) -> Iterator[str]:
    more_is_better, feat, _ = _CONTESTS[measure]
    labels = sorted(found, key=lambda label: found[label].mean, reverse=more_is_better)
    values = [_value(measure, found[label]) for label in labels]
    if values[0] == values[-1]:
        return
    last = f"; last is {labels[-1]} ({values[-1]})" * (len(labels) > 2)
    if tied := labels[1 : values.count(values[0])]:
        yield f"{labels[0]} {feat} ({values[0]}), level with {listing(tied, 3)}{last}."
        return
    lead = _lead(results, point, measure, labels[0], labels[1], found)
    verdict = "ahead of" if lead is None else "clearly ahead of" if lead else "not clearly ahead of"
    yield f"{labels[0]} {feat} ({values[0]}), {verdict} {labels[1]} ({values[1]}){last}."


def _lead(
    results: Results, point: Point, measure: str, one: str, other: str, found: dict[str, SummaryRow]
) -> int | None:
    """The sign of one minus other: 0 if its paired 95% interval holds zero, None if unknown."""
    if min(found[one], found[other], key=lambda estimate: estimate.mean).censored:
        return None  # The lesser mean is only a lower bound.
    rows = results._at(results.differences, point)
    rows = rows[rows["measure"] == measure].dropna(subset=["ci_low", "ci_high"])
    for sign, first, second in ((1, one, other), (-1, other, one)):
        for row in rows[(rows["backbone"] == first) & (rows["versus"] == second)].itertuples():
            return sign * (int(row.ci_low > 0) - int(row.ci_high < 0))
    return None


def _winner_over_points(
    results: Results, measure: str, estimates: dict[Point, ByMeasure]
) -> Iterator[str]:
    more_is_better, feat, _ = _CONTESTS[measure]
    contested = {point: found[measure] for point, found in estimates.items() if measure in found}
    wins: dict[int, list[Point]] = {}
    for point, found in contested.items():
        means = {label: estimate.mean for label, estimate in found.items()}
        best = (max if more_is_better else min)(means.values())
        if len(leaders := [label for label in means if means[label] == best]) == 1:
            wins.setdefault(point.labels.index(leaders[0]), []).append(point)
    if wins:
        place, won = max(wins.items(), key=lambda item: len(item[1]))
        if len(won) == len(estimates):
            where = "at every sweep point"
        elif len(contested) == 1:
            where = f"with {point_title(results, won[0])}"
        else:
            where = f"at {len(won):,} of {len(contested):,} sweep points"
        yield f"{shared_label(place, won)} {feat} {where}."


def _best_point(
    results: Results, measure: str, place: int, estimates: dict[Point, ByMeasure]
) -> Iterator[str]:
    """Where in the sweep the backbone at this place of the list does best, and worst."""
    more_is_better, _, _ = _CONTESTS[measure]
    along = _along(measure, place, estimates)
    ranked = sorted(along, key=lambda point: along[point].mean, reverse=more_is_better)
    values = [_value(measure, along[point]) for point in ranked]
    if len(set(values)) > 1:
        best, worst = (point_title(results, point) for point in (ranked[0], ranked[-1]))
        yield (
            f"{MEASURES[measure].title}: {shared_label(place, ranked)} does best with {best} "
            f"({values[0]}), and worst with {worst} ({values[-1]})."
        )


def varies(measure: str, estimates: dict[Point, ByMeasure]) -> bool:
    """Whether the sweep changes the measure for any backbone."""
    return any(
        len({row.mean for row in _along(measure, place, estimates).values()}) > 1
        for place in range(max(len(point.labels) for point in estimates))
    )


def _along(measure: str, place: int, estimates: dict[Point, ByMeasure]) -> dict[Point, SummaryRow]:
    return {
        point: found[measure][label]
        for point, found in estimates.items()
        for label in point.labels[place : place + 1]
        if label in found.get(measure, {})
    }


def _value(measure: str, estimate: SummaryRow) -> str:
    text = _CONTESTS[measure][2].format(mean_text(measure, estimate))
    return f"{text} or more" if estimate.censored else text


def _cautions(results: Results) -> Iterator[str]:
    rows = results.backbones
    asked = rows[rows["k"].notna()]
    for label, valid in asked["valid"].astype(bool).groupby(asked["backbone"], sort=False):
        if not valid.all():
            runs = f"{(~valid).sum():,} of {counted(len(valid), 'run')}"
            yield f"{label} is not a valid backbone for its k and m in {runs}."
    if count := len(results.infeasible):
        yield f"{counted(count, 'replication')} could not be run; infeasible.csv gives the reasons."
