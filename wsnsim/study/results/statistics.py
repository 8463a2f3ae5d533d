"""Means over independent replications, their 95% confidence intervals, and paired tests."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from wsnsim.core.arrays import Floats, Ints, Mask

SIGNIFICANCE = 0.05
FEWEST_RELIABLE = 5
"""Fewer replications than this say nothing about the shape of their distribution."""

_UPPER_TAIL = 1 - SIGNIFICANCE / 2
_Z = float(special.ndtri(_UPPER_TAIL))
_ROUNDING = 1e-12
"""Values that differ by less than this share of their size count as equal."""


class Estimate(NamedTuple):
    """One entry per quantity. NaN where there are too few values."""

    mean: Floats
    ci_low: Floats
    ci_high: Floats
    n: Ints
    reliable: Mask
    """False where the interval cannot be trusted to cover the true mean."""


class Tally:
    """The running mean, spread and skewness of several quantities, by Welford's method.

    Its memory does not grow with the number of replications.
    """

    def __init__(self) -> None:
        self.n: Ints = np.zeros(0, np.int64)
        self._mean: Floats = np.zeros(0)
        self._squares: Floats = np.zeros(0)
        self._cubes: Floats = np.zeros(0)
        self._sum: Floats = np.zeros(0)

    def add(self, values: Floats) -> None:
        """One replication. A quantity that is NaN, or past the end of `values`, is left out."""
        if (more := len(values) - len(self.n)) > 0:
            self.n = np.pad(self.n, (0, more))
            self._mean, self._squares, self._cubes, self._sum = (
                np.pad(old, (0, more))
                for old in (self._mean, self._squares, self._cubes, self._sum)
            )
        given = np.flatnonzero(~np.isnan(values))
        self.n[given] += 1
        self._sum[given] += values[given]
        with np.errstate(invalid="ignore"):  # a gap can be infinite
            n, step = self.n[given], values[given] - self._mean[given]
            self._mean[given] += step / n
            self._cubes[given] += step**3 * (n - 1) * (n - 2) / n**2
            self._cubes[given] -= 3 * step / n * self._squares[given]
            self._squares[given] += step * (values[given] - self._mean[given])

    @property
    def mean(self) -> Floats:
        # The sum gives 3 in 10 as exactly 0.3; the running mean keeps a constant exact.
        means = np.where(self._squares == 0, self._mean, self._sum / np.maximum(self.n, 1))
        return np.where(self.n > 0, means, np.nan)

    @property
    def _variance_of_mean(self) -> Floats:
        variance = self._squares / np.maximum(self.n * (self.n - 1), 1)
        return np.where(self.n > 1, variance, np.nan)

    @property
    def skewness(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(np.sqrt(self.n) * self._cubes / self._squares**1.5)

    def student(self, least: ArrayLike = -np.inf, most: ArrayLike = np.inf) -> Estimate:
        """Student's t interval, cut to the values that the quantity can take.

        It is unreliable if the sample is small, shows no spread, is too skewed for its size, or
        lies so near a bound that the interval was cut. Only a quantity whose bounds are equal,
        and which therefore cannot vary, has an interval of no width.
        """
        mean, error = self.mean, np.sqrt(self._variance_of_mean)
        least, most = np.asarray(least, np.float64), np.asarray(most, np.float64)
        with np.errstate(invalid="ignore"):  # a gap can be infinite
            half = special.stdtrit(self.n - 1, _UPPER_TAIL) * error
            low, high = mean - half, mean + half
            is_constant = error <= _ROUNDING * np.abs(mean)
            reliable = (
                (self.n >= FEWEST_RELIABLE)
                & ~is_constant
                & (self.skewness**2 <= _most_squared_skewness(self.n))
                & (low >= least)
                & (high <= most)
            )
            unseen_low, unseen_high = self._allowing_for_unseen_values(least, most)
        low, high = np.where(is_constant, unseen_low, low), np.where(is_constant, unseen_high, high)
        low = np.minimum(np.maximum(low, least), mean)
        high = np.maximum(np.minimum(high, most), mean)
        return Estimate(mean, low, high, self.n, reliable | ((least == most) & (self.n > 1)))

    def _allowing_for_unseen_values(self, least: Floats, most: Floats) -> tuple[Floats, Floats]:
        """The interval of a sample whose values are all equal; NaN without both bounds.

        Other values may be too rare to have shown. Clopper and Pearson's bound limits their
        share, and at worst they all lie at one end of the range.
        """
        share = 1 - (1 - _UPPER_TAIL) ** (1 / np.maximum(self.n, 1))
        share = np.where(np.isfinite(most - least), share, np.nan)
        mean = self.mean
        return mean - share * (mean - least), mean + share * (most - mean)

    def wilson(self, repeats: int = 1) -> Estimate:
        """Wilson's interval for a probability, each value being the share of `repeats` trials.

        Trials on one deployment are not independent. So the interval uses the number of
        independent trials that would give the variance seen between deployments, which lies
        between one per deployment and all of them.
        """
        share, trials = self.mean, self.n.astype(np.float64)
        with np.errstate(divide="ignore", invalid="ignore"):
            if repeats > 1:
                caution = (_Z / special.stdtrit(self.n - 1, _UPPER_TAIL)) ** 2
                effective = caution * share * (1 - share) / self._variance_of_mean
                trials = np.fmin(np.fmax(effective, trials), trials * repeats)
            pull = _Z**2 / trials
            centre = (share + pull / 2) / (1 + pull)
            half = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
        low, high = np.clip(centre - half, 0, share), np.clip(centre + half, share, 1)
        return Estimate(share, low, high, self.n, self.n >= FEWEST_RELIABLE)


def _most_squared_skewness(n: Ints) -> Floats:
    """Student's interval needs a sample that grows with the square of the skewness.

    This is a rule of Cochran's kind. docs/results.md gives the coverage that it achieves.
    """
    return np.maximum(n, 20) / 25


def tally(samples: ArrayLike) -> Tally:
    """Of a table with one row per replication and one column per quantity.

    >>> tally([[1], [2], [3]]).student().ci_high.round(3).tolist()
    [4.484]
    """
    total = Tally()
    for row in np.asarray(samples, np.float64):
        total.add(row)
    return total


def paired_p_value(first: Floats, second: Floats) -> float:
    """Student's two-sided paired test of equal means. A pair with a NaN is left out.

    Where every difference is the same, t would be infinite, so the sign test is used.

    >>> paired_p_value(np.array([3.0, 4.0, 5.0]), np.array([1.0, 2.0, 3.0]))
    0.25
    """
    known = np.isfinite(first) & np.isfinite(second)
    differences, n = first[known] - second[known], int(known.sum())
    if n < 2:
        return 1.0
    rounding = _ROUNDING * np.abs(first[known]).max()
    mean, deviation = abs(differences.mean()), differences.std(ddof=1)
    if mean <= rounding:
        return 1.0
    if deviation <= rounding:
        return float(2.0 ** (1 - n))
    return float(2 * special.stdtr(n - 1, -mean / deviation * np.sqrt(n)))


def holm(p_values: ArrayLike) -> Mask:
    """Which tests are significant, so that the chance of any false one is at most 5%.

    S. Holm, A simple sequentially rejective multiple test procedure, Scandinavian Journal of
    Statistics 6 (1979). The tests need not be independent.

    >>> holm([0.04, 0.001, 0.03]).tolist()
    [False, True, False]
    """
    p = np.asarray(p_values, np.float64)
    order = np.argsort(p)
    passes = p[order] <= SIGNIFICANCE / np.arange(len(p), 0, -1)
    significant = np.empty(len(p), np.bool_)
    significant[order] = np.logical_and.accumulate(passes)
    return significant
