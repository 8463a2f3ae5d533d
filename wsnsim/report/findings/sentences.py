"""The report's sentences. Whatever they rank has passed a test of `ranking`."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, permutations
from typing import Any, TypeVar

from wsnsim.core.errors import counted, listing
from wsnsim.report.findings.estimates import ByMeasure, mean_text, measure_named
from wsnsim.report.findings.ranking import (
    Entrant,
    Ranking,
    are_two_experiments,
    more_is_better,
    tiers,
)
from wsnsim.report.findings.replications import CUTOFF_PER_RELAY, WEIGHT_RATIO, rival_solvers
from wsnsim.report.selection import key_name, point_title, shared_label, value_text
from wsnsim.study.results.reading import Point, Results

_Item = TypeVar("_Item")
_MOST_NAMED = 4
_MOST_TIERS = 7
_LIFETIMES = ("first_death_s", "first_cutoff_s")
_DELIVERY = ("data_yield", "delivered")


def ranked_measures(found: ByMeasure, shown: Sequence[str]) -> list[str]:
    """Those of the table's measures at one point that its sentences may rank.

    Three flatter a dying network and are left out: the delivery ratio, the total energy, and the
    time until half are dead, which leaves that are cut off and asleep put off for ever.
    """
    present = [measure for measure in shown if measure in found]

    def first_of(*measures: str) -> list[str]:
        return [measure for measure in measures if measure in present][:1]

    wanted = [
        *first_of(WEIGHT_RATIO, "weight", "size"),
        *("stretch", "first_cutoff", "sink_reachability_area"),
        *first_of(*_DELIVERY),
        *("energy_per_delivered_j", *_LIFETIMES),
    ]
    return [measure for measure in wanted if measure in present]


class Findings:
    """The sentences about some sweep points, or about the one point of a plain study."""

    def __init__(
        self, results: Results, estimates: dict[Point, ByMeasure], shown: Sequence[str]
    ) -> None:
        self._results, self._estimates = results, estimates
        self._measures = {
            point: ranked_measures(found, shown) for point, found in estimates.items()
        }
        self.ranking = Ranking(results, self._measures)

    def sentences(self) -> list[str]:
        points = list(self._estimates)
        if len(points) == 1:
            (point,) = points
            found = [*self._at_point(point), *self._falling_apart(point), *self._guarantees(point)]
        elif are_two_experiments(points):
            found = list(self._two_experiments(points))
        else:
            found = [*self._along_sweep(points), *self._over_sweep(points)]
        if points and not self.ranking.tests and max(at.replications for at in points) == 1:
            found.append("One replication cannot show a difference, so nothing is ranked.")
        return [*found, *_cautions(self._results)]

    def _at_point(self, point: Point) -> Iterator[str]:
        undecided = []
        for measure in self._measures[point]:
            entrants = [Entrant(point, label) for label in self._estimates[point][measure]]
            if order := self._order(measure, entrants, lambda entrant: entrant.label):
                yield f"{self._title(measure)}: {order}."
            elif any(self.ranking.was_tested(measure, *pair) for pair in combinations(entrants, 2)):
                undecided.append(self._title(measure).lower())
        if undecided:
            yield f"No difference between the backbones was shown in: {'; '.join(undecided)}."
        yield from self._nearer_the_optimum(point)
        yield from self._k_against_m(point)

    def _two_experiments(self, points: list[Point]) -> Iterator[str]:
        first, second = (list(self._at_point(point)) for point in points)
        yield from (sentence for sentence in first if sentence in second)
        for point, own, others in ((points[0], first, second), (points[1], second, first)):
            title = point_title(self._results, point)
            yield from (f"[{title}] {sentence}" for sentence in own if sentence not in others)

    def _nearer_the_optimum(self, point: Point) -> Iterator[str]:
        """What solvers of one problem gain by a backbone of lower weight."""
        solvers = [Entrant(point, label) for label in rival_solvers(self._results, point)]
        is_ahead = self.ranking.is_ahead
        pairs = [pair for pair in permutations(solvers, 2) if is_ahead(WEIGHT_RATIO, *pair)]
        parts = []
        for measure in self._measures[point]:
            better = sum(is_ahead(measure, nearer, further) for nearer, further in pairs)
            worse = sum(is_ahead(measure, further, nearer) for nearer, further in pairs)
            if measure != WEIGHT_RATIO and (better or worse):
                counts = {"better": better, "worse": worse}
                verdict = " and ".join(f"{word} in {n}" for word, n in counts.items() if n)
                parts.append(f"{verdict} for {self._title(measure).lower()}")
        if pairs:
            start = f"In {counted(len(pairs), 'pair')} of solvers, one is nearer the optimum."
            yield f"{start} It is {'; '.join(parts) or 'not shown to do better or worse'}."

    def _k_against_m(self, point: Point) -> Iterator[str]:
        pairs = [pair for pair in self.ranking.k_against_m if pair[0].point is point]
        for high_k, high_m in pairs[:_MOST_NAMED]:
            verdicts = []
            for measure in ("first_cutoff", CUTOFF_PER_RELAY):
                if self.ranking.is_ahead(measure, high_k, high_m):
                    verdicts.append("the higher k survives more failures")
                elif self.ranking.is_ahead(measure, high_m, high_k):
                    verdicts.append("the higher m survives more failures")
                else:
                    verdicts.append("no difference was shown")
            yield (
                f"A higher k ({high_k.label}) or a higher m ({high_m.label})? Until the first "
                f"cut-off, {verdicts[0]}. Per relay, {verdicts[1]}."
            )

    def _along_sweep(self, points: list[Point]) -> Iterator[str]:
        """How each backbone changes from point to point."""
        places = range(min(max((len(point.labels) for point in points), default=0), _MOST_NAMED))
        keys = self._results.internal.sweep_keys
        by = key_name(self._results, keys[0]) if len(keys) == 1 else "sweep point"
        by_measure: dict[str, list[str]] = {}
        for measure in self._measures_of(points):
            for place in places:
                entrants = [
                    Entrant(point, label)
                    for point in points
                    for label in point.labels[place : place + 1]
                    if label in self._estimates[point].get(measure, {})
                ]
                if order := self._order(measure, entrants, self._point_name):
                    subject = f"{self._title(measure)} by {by}, for {shared_label(place, points)}"
                    by_measure.setdefault(measure, []).append(f"{subject}: {order}.")
        chosen = list(by_measure)
        if len(places) > 1:
            # With several backbones, the measures that say most have to do.
            telling = [name for name in (*_DELIVERY, "first_cutoff") if name in by_measure][:1]
            telling += [name for name in _LIFETIMES if name in by_measure]
            chosen = telling or chosen[:1]
        for measure in chosen:
            yield from by_measure[measure]
        if not chosen and self.ranking.tests:
            yield "No difference between the sweep points was shown."

    def _over_sweep(self, points: list[Point]) -> Iterator[str]:
        """The order of the backbones, as far as it holds at every point."""
        for measure in self._measures_of(points):
            contested = [point for point in points if measure in self._measures[point]]
            if order := self._order_at_all(measure, contested):
                if len(contested) == 1:
                    where = f"with {point_title(self._results, contested[0])}"
                elif len(contested) == len(self._results.internal.points):
                    where = "at every sweep point"
                else:
                    where = f"at all {len(contested)} sweep points that have it in the table"
                yield f"{self._title(measure)}, {where}: {order}."

    def _order_at_all(self, measure: str, points: list[Point]) -> str:
        def is_ahead(one: int, other: int) -> bool:
            return all(
                self.ranking.is_ahead(
                    measure, Entrant(point, point.labels[one]), Entrant(point, point.labels[other])
                )
                for point in points
            )

        places = range(min(len(point.labels) for point in points))
        best_first = sorted(places, key=lambda one: -sum(is_ahead(one, other) for other in places))
        return _chain(measure, best_first, is_ahead, lambda place: shared_label(place, points))

    def _order(self, measure: str, entrants: list[Entrant], name: Callable[[Entrant], str]) -> str:
        """The entrants with their means, as far as the tests rank them."""
        rows = {one: self._estimates[one.point][measure][one.label] for one in entrants}

        def with_mean(entrant: Entrant) -> str:
            at_least = "≥ " if rows[entrant].censored else ""
            return f"{name(entrant)} ({at_least}{mean_text(measure, rows[entrant])})"

        def is_ahead(one: Entrant, other: Entrant) -> bool:
            return self.ranking.is_ahead(measure, one, other)

        best_first = sorted(rows, key=lambda one: rows[one].mean, reverse=more_is_better(measure))
        return _chain(measure, best_first, is_ahead, with_mean)

    def _point_name(self, entrant: Entrant) -> str:
        if len(entrant.point.values) > 1:
            return f"[{point_title(self._results, entrant.point)}]"
        ((key, value),) = entrant.point.values.items()
        return value_text(self._results, key, value)

    def _measures_of(self, points: list[Point]) -> list[str]:
        return list(dict.fromkeys(name for point in points for name in self._measures[point]))

    def _title(self, measure: str) -> str:
        named = measure_named(self._results, list(self._estimates), measure)
        return f"{named.title} ({named.unit})" if named.unit in ("s", "J") else named.title

    def _falling_apart(self, point: Point) -> Iterator[str]:
        """Reads the mean curves, in the scenario's order. It ranks nothing."""
        rows = self._results.internal.rows_at(self._results.curves, point)
        rows = rows[(rows["metric"] == "sink_reachability") & (rows["n"] == point.replications)]
        shares = rows[rows["mean"] < 0.5].groupby("backbone", sort=False)["failed_fraction"].min()
        parts = [f"{share:.0%} with {label}" for label, share in shares.items()]
        if parts:
            on_average = "on average " if point.replications > 1 else ""
            never = " The others do not get that far." if len(parts) < len(point.labels) else ""
            yield (
                f"Most live nodes are cut off {on_average}once this share has failed: "
                f"{listing(parts, _MOST_TIERS)}.{never}"
            )

    def _guarantees(self, point: Point) -> Iterator[str]:
        """A valid (k,m)-backbone keeps every live node a route through min(k, m) - 1 failures."""
        if "first_cutoff" not in self._measures[point]:
            return
        rows: Any = self._results.internal.rows_at(self._results.backbones, point)
        proven = rows[["k", "m"]].min(axis=1).where(rows["valid"].astype(bool), 0).fillna(0) - 1
        safe = proven.groupby(rows["backbone"], sort=False).min()
        parts = [
            f"any {counted(count, 'failure')} with {listing(list(safe.index[safe == count]), 4)}"
            for count in sorted(set(safe[safe > 0]))
        ]
        if parts:
            yield f"Everybody is guaranteed a route after {'; and after '.join(parts)}."


def _chain(
    measure: str,
    best_first: Sequence[_Item],
    is_ahead: Callable[[_Item, _Item], bool],
    name: Callable[[_Item], str],
) -> str:
    """Like `a > b, c > d`. Empty if no item is ahead of another."""
    groups = tiers(best_first, is_ahead)
    if len(groups) < 2:
        # The items overlap, but the one that leads the most may still be ahead of some.
        behind = {
            one: [other for other in best_first if is_ahead(one, other)] for one in best_first
        }
        if not any(behind.values()):
            return ""
        leader = max(behind, key=lambda one: len(behind[one]))
        groups = [[leader], behind[leader]]
    texts = [listing([name(item) for item in group], _MOST_NAMED) for group in groups]
    if len(texts) > _MOST_TIERS:
        texts = [*texts[:3], "...", *texts[-2:]]
    return (" > " if more_is_better(measure) else " < ").join(texts)


def _cautions(results: Results) -> Iterator[str]:
    rows = results.backbones
    asked = rows[rows["k"].notna()]
    for label, valid in asked["valid"].astype(bool).groupby(asked["backbone"], sort=False):
        if not valid.all():
            runs = f"{(~valid).sum():,} of {counted(len(valid), 'run')}"
            yield f"{label} is not a valid backbone for its k and m in {runs}."
    if count := len(results.infeasible):
        yield f"{counted(count, 'replication')} could not be run; infeasible.csv gives the reasons."
