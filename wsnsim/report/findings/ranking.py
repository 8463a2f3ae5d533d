"""Every comparison that a report makes, tested as one family with Holm's correction.

A sentence may rank two things only through `Ranking.is_ahead`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple, TypeVar

import numpy as np

from wsnsim.report.findings.replications import (
    CUTOFF_PER_RELAY,
    WEIGHT_RATIO,
    Replications,
    replications_of,
    runs_of,
)
from wsnsim.study.results.reading import Point, Results
from wsnsim.study.results.statistics import holm, paired_p_value

_Item = TypeVar("_Item")
_COSTS = ("size", "weight", WEIGHT_RATIO, "stretch", "energy_per_delivered_j")


class Entrant(NamedTuple):
    """One backbone at one sweep point."""

    point: Point
    label: str


def more_is_better(measure: str) -> bool:
    return measure not in _COSTS


class Ranking:
    """Tests each pair of backbones at a point, and each backbone between each pair of points."""

    def __init__(self, results: Results, measures: Mapping[Point, Sequence[str]]) -> None:
        self._samples: dict[tuple[str, Entrant], Replications] = {}
        self.k_against_m: list[tuple[Entrant, Entrant]] = []
        """Pairs whose k and m are each other's m and k, the one with the higher k first."""
        pairs: list[tuple[str, Entrant, Entrant]] = []
        for point, names in measures.items():
            runs = runs_of(results, point)
            mirrored = list(_mirrored(runs, point)) if "first_cutoff" in names else []
            for label, own in runs.groupby("backbone"):
                for name in [*names, CUTOFF_PER_RELAY] if mirrored else names:
                    self._samples[name, Entrant(point, label)] = replications_of(own, name)
            entrants = [Entrant(point, label) for label in point.labels]
            pairs += [(name, *pair) for name in names for pair in combinations(entrants, 2)]
            pairs += [(CUTOFF_PER_RELAY, *pair) for pair in mirrored]
            self.k_against_m += mirrored
        if not are_two_experiments(list(measures)):
            for one, other in combinations(measures, 2):
                pairs += [
                    (name, Entrant(one, first), Entrant(other, second))
                    for name in measures[one]
                    if name in measures[other]
                    for first, second in zip(one.labels, other.labels, strict=False)
                ]
        tests = {pair: test for pair in pairs if (test := self._test(*pair))}
        self.tests = len(tests)
        self._tested = set(tests)
        self._ahead = set()
        significant = holm([p_value for p_value, _ in tests.values()])
        for (pair, (_, difference)), is_real in zip(tests.items(), significant, strict=True):
            name, first_entrant, second_entrant = pair
            if is_real:
                leads = (difference > 0) == more_is_better(name)
                self._ahead.add(pair if leads else (name, second_entrant, first_entrant))

    def is_ahead(self, measure: str, one: Entrant, other: Entrant) -> bool:
        return (measure, one, other) in self._ahead

    def was_tested(self, measure: str, one: Entrant, other: Entrant) -> bool:
        return (measure, one, other) in self._tested or (measure, other, one) in self._tested

    def _test(self, measure: str, one: Entrant, other: Entrant) -> tuple[float, float] | None:
        """The p-value and the mean difference, or None where the two cannot be compared."""
        first, second = self._samples[measure, one], self._samples[measure, other]
        _, in_first, in_second = np.intersect1d(first.numbers, second.numbers, return_indices=True)
        a, b = first.values[in_first], second.values[in_second]
        # Leaving out the runs without a value would leave out the worst ones.
        if len(a) < 2 or np.isnan(a).any() or np.isnan(b).any():
            return None
        horizons = first.horizon[in_first], second.horizon[in_second]
        if (first.depends_on_horizon or second.depends_on_horizon) and not np.allclose(*horizons):
            return None
        return paired_p_value(a, b), float((a - b).mean())


def are_two_experiments(points: Sequence[Point]) -> bool:
    """Two points that differ in several keys show the effect of none of them."""
    if len(points) != 2:
        return False
    return sum(points[0].values[key] != value for key, value in points[1].values.items()) > 1


def _mirrored(runs: Any, point: Point) -> Iterator[tuple[Entrant, Entrant]]:
    demands = zip(runs["solver"], runs["k"], runs["m"], strict=True)
    labels = dict(zip(demands, runs["backbone"], strict=True))
    for (solver, k, m), label in labels.items():
        if k > m and (solver, m, k) in labels:
            yield Entrant(point, label), Entrant(point, labels[solver, m, k])


def tiers(
    best_first: Sequence[_Item], is_ahead: Callable[[_Item, _Item], bool]
) -> list[list[_Item]]:
    """Splits the items wherever all those before are ahead of all those after.

    >>> tiers([9, 5, 4, 1], lambda one, other: one - other > 2)
    [[9], [5, 4], [1]]
    """
    groups: list[list[_Item]] = []
    for place, item in enumerate(best_first):
        before, after = best_first[:place], best_first[place:]
        if all(is_ahead(one, other) for one in before for other in after):
            groups.append([])
        groups[-1].append(item)
    return groups
