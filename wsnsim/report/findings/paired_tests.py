"""Every comparison that a report makes, tested as one family with Holm's correction.

A sentence may rank two things only through `Ranking.is_ahead`.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from wsnsim.report.findings.replications import (
    CUTOFF_PER_RELAY,
    WEIGHT_RATIO,
    Replications,
    replications_of,
    runs_of,
)
from wsnsim.study.results.reading import Point, Results
from wsnsim.study.results.statistics import holm, paired_p_value

_COSTS = ("size", "weight", WEIGHT_RATIO, "stretch", "energy_per_delivered_j")


class Variant(NamedTuple):
    """One backbone at one sweep point."""

    point: Point
    label: str


def more_is_better(measure: str) -> bool:
    return measure not in _COSTS


class Ranking:
    """Tests each pair of backbones at a point, and each backbone between each pair of points."""

    def __init__(self, results: Results, measures: Mapping[Point, Sequence[str]]) -> None:
        self._samples: dict[tuple[str, Variant], Replications] = {}
        self.k_against_m: list[tuple[Variant, Variant]] = []
        """Pairs whose k and m are each other's m and k, the one with the higher k first."""
        pairs: list[tuple[str, Variant, Variant]] = []
        for point, names in measures.items():
            runs = runs_of(results, point)
            mirrored = list(_mirrored(runs, point)) if "first_cutoff" in names else []
            for label, own in runs.groupby("backbone"):
                for name in [*names, CUTOFF_PER_RELAY] if mirrored else names:
                    self._samples[name, Variant(point, label)] = replications_of(own, name)
            variants = [Variant(point, label) for label in point.labels]
            pairs += [(name, *pair) for name in names for pair in combinations(variants, 2)]
            pairs += [(CUTOFF_PER_RELAY, *pair) for pair in mirrored]
            self.k_against_m += mirrored
        if not are_two_experiments(list(measures)):
            for one, other in combinations(measures, 2):
                pairs += [
                    (name, Variant(one, first), Variant(other, second))
                    for name in measures[one]
                    if name in measures[other]
                    for first, second in zip(one.labels, other.labels, strict=False)
                ]
        tests = {pair: test for pair in pairs if (test := self._test(*pair))}
        self.tests = len(tests)
        self._tested = set(tests)
        self._ahead = set()
        significant = holm([p_value for p_value, _ in tests.values()])
        for (pair, (_, difference)), is_significant in zip(tests.items(), significant, strict=True):
            name, left, right = pair
            if is_significant:
                leads = (difference > 0) == more_is_better(name)
                self._ahead.add(pair if leads else (name, right, left))

    def is_ahead(self, measure: str, one: Variant, other: Variant) -> bool:
        return (measure, one, other) in self._ahead

    def was_tested(self, measure: str, one: Variant, other: Variant) -> bool:
        return (measure, one, other) in self._tested or (measure, other, one) in self._tested

    def _test(self, measure: str, one: Variant, other: Variant) -> tuple[float, float] | None:
        """The p-value and the mean difference, or None where the two cannot be compared."""
        first, second = self._samples[measure, one], self._samples[measure, other]
        _, in_first, in_second = np.intersect1d(first.numbers, second.numbers, return_indices=True)
        a, b = first.values[in_first], second.values[in_second]
        # Leaving out the runs without a value would leave out the worst ones.
        if len(a) < 2 or not np.isfinite(a + b).all():
            return None
        horizons = first.horizon[in_first], second.horizon[in_second]
        # Of two runs of different lengths, the longer would win merely by being longer.
        if (first.depends_on_horizon or second.depends_on_horizon) and not np.allclose(*horizons):
            return None
        return paired_p_value(a, b), float((a - b).mean())


def are_two_experiments(points: Sequence[Point]) -> bool:
    """Two points that differ in several keys show the effect of none of them."""
    if len(points) != 2:
        return False
    return sum(points[0].values[key] != value for key, value in points[1].values.items()) > 1


def _mirrored(runs: pd.DataFrame, point: Point) -> Iterator[tuple[Variant, Variant]]:
    """Pairs of backbones such as (2,1) and (1,2), from the same solver."""
    demands = zip(runs["solver"], runs["k"], runs["m"], strict=True)
    labels = dict(zip(demands, runs["backbone"], strict=True))
    for (solver, k, m), label in labels.items():
        if k > m and (solver, m, k) in labels:
            yield Variant(point, label), Variant(point, labels[solver, m, k])
