"""Exact arithmetic on weights, so that rounding never decides which backbone weighs less."""

import math
from fractions import Fraction

import numpy as np

from wsnsim.core.arrays import Floats

_MANTISSA_BITS = 53


def exact_sum(values: Floats) -> Fraction:
    """The sum of the values, with no rounding."""
    terms = values.tolist()
    total = Fraction(0)
    # `fsum` rounds its result. Subtract that result and sum again, until nothing is left over.
    while leading := math.fsum(terms):
        total += Fraction(leading)
        terms.append(-leading)
    return total


def rounded_down(value: Fraction) -> float:
    """The largest float that is not above `value`."""
    nearest = float(value)
    if nearest > value:
        return math.nextafter(nearest, -math.inf)
    return nearest


def greatest_common_divisor(values: Floats) -> Fraction:
    """The largest number of which each value is a whole multiple; 0 if all values are 0."""
    mantissas, exponents = np.frexp(values[values > 0])
    if len(mantissas) == 0:
        return Fraction(0)
    # Every float is an odd whole number times a power of two.
    whole = np.ldexp(mantissas, _MANTISSA_BITS).astype(np.int64)
    lowest_bits = whole & -whole
    powers = exponents - _MANTISSA_BITS + np.frexp(lowest_bits)[1] - 1
    return int(np.gcd.reduce(whole // lowest_bits)) * Fraction(2) ** int(powers.min())
