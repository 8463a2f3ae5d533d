"""Means over independent replications, with 95% confidence intervals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from wsnsim.arrays import Floats, Ints

_UPPER_TAIL = 0.975
_Z = float(special.ndtri(_UPPER_TAIL))


class Estimate(NamedTuple):
    """One entry per quantity. NaN where there are too few values."""

    mean: Floats
    ci_low: Floats
    ci_high: Floats
    n: Ints


class Tally:
    """The running mean and spread of several quantities, by Welford's method.

    Its memory does not grow with the number of replications.
    """

    def __init__(self) -> None:
        self.n: Ints = np.zeros(0, np.int64)
        self._mean: Floats = np.zeros(0)
        self._squares: Floats = np.zeros(0)
        self._sum: Floats = np.zeros(0)

    def add(self, values: Floats) -> None:
        """One replication. A quantity that is NaN, or past the end of `values`, is left out."""
        if (more := len(values) - len(self.n)) > 0:
            self.n = np.pad(self.n, (0, more))
            self._mean, self._squares, self._sum = (
                np.pad(old, (0, more)) for old in (self._mean, self._squares, self._sum)
            )
        given = np.flatnonzero(~np.isnan(values))
        self.n[given] += 1
        self._sum[given] += values[given]
        with np.errstate(invalid="ignore"):  # a gap can be infinite
            step = values[given] - self._mean[given]
            self._mean[given] += step / self.n[given]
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

    def student(self, least: ArrayLike = -np.inf, most: ArrayLike = np.inf) -> Estimate:
        """Student's t interval, cut to the values that the quantity can take."""
        mean = self.mean
        half = special.stdtrit(self.n - 1, _UPPER_TAIL) * np.sqrt(self._variance_of_mean)
        low = np.minimum(np.maximum(mean - half, least), mean)
        return Estimate(mean, low, np.maximum(np.minimum(mean + half, most), mean), self.n)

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
        return Estimate(share, low, high, self.n)


def tally(samples: ArrayLike) -> Tally:
    """Of a table with one row per replication and one column per quantity.

    >>> tally([[1], [2], [3]]).student().ci_high.round(3).tolist()
    [4.484]
    """
    total = Tally()
    for row in np.asarray(samples, np.float64):
        total.add(row)
    return total
