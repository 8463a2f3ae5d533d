"""Percentiles in bounded memory."""

import copy
import math
from collections import Counter
from collections.abc import Mapping
from typing import TypeVar

_BINS_PER_E = 1000
_SMALLEST = 1e-9


Key = TypeVar("Key")


def apportion(total: int, weights: Mapping[Key, float]) -> dict[Key, int]:
    """Split a whole number in proportion to the weights, so that the parts add up to it.

    >>> apportion(10, {"a": 1, "b": 1, "c": 1})
    {'a': 3, 'b': 4, 'c': 3}
    """
    parts, whole = {}, math.fsum(weights.values())
    given, weight_so_far = 0, 0.0
    for key, weight in weights.items():
        weight_so_far += weight
        parts[key] = round(total * weight_so_far / whole) - given
        given += parts[key]
    return parts


class Histogram:
    """Counts positive values in bins 0.1% wide. The mean and the extremes are exact.

    >>> latencies = Histogram()
    >>> for value in range(1, 101):
    ...     latencies.add(value)
    >>> round(latencies.percentile(95)), latencies.mean
    (95, 50.5)
    """

    def __init__(self) -> None:
        self._bins: Counter[int] = Counter()
        self._count, self._sum = 0, 0.0
        self._least, self._most = math.inf, 0.0

    def add(self, value: float) -> None:
        self._bins[round(math.log(value if value > _SMALLEST else _SMALLEST) * _BINS_PER_E)] += 1
        self._count += 1
        self._sum += value
        if value < self._least:
            self._least = value
        if value > self._most:
            self._most = value

    def copy(self) -> "Histogram":
        twin = copy.copy(self)
        twin._bins = self._bins.copy()
        return twin

    def extrapolate(self, since: "Histogram", count: int) -> None:
        """Add so many values, spread like those that have been added since that copy."""
        if not (measured := self._count - since._count):
            return
        for index, added in apportion(count, self._bins - since._bins).items():
            self._bins[index] += added
        self._sum += (self._sum - since._sum) * count / measured
        self._count += count

    @property
    def mean(self) -> float:
        return self._sum / self._count if self._count else math.nan

    def percentile(self, percent: int) -> float:
        """The smallest value that this share of all values do not exceed; NaN if there are none."""
        seen = 0
        for index in sorted(self._bins):
            seen += self._bins[index]
            if seen * 100 >= percent * self._count:
                return min(max(math.exp(index / _BINS_PER_E), self._least), self._most)
        return math.nan
