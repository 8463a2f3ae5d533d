"""Percentiles in bounded memory."""

import math
from collections import Counter

_BINS_PER_E = 1000
_SMALLEST = 1e-9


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
        self._bins[round(math.log(max(value, _SMALLEST)) * _BINS_PER_E)] += 1
        self._count += 1
        self._sum += value
        self._least, self._most = min(self._least, value), max(self._most, value)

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
