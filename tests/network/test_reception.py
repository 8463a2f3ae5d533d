import math
from decimal import Decimal

import numpy as np
import pytest

from wsnsim.network import reception


def exact_bit_error_rate(sinr):
    """The standard's formula, in 28 decimal digits."""
    terms = (
        (-1) ** k * math.comb(16, k) * (20 * Decimal(sinr) * (Decimal(1) / k - 1)).exp()
        for k in range(2, 17)
    )
    return float(Decimal(8) / 15 / 16 * sum(terms))


@pytest.mark.parametrize("sinr", [0, 0.01, 0.3, 1, 2, 4.99, 5, 100])
def test_the_bit_error_rate_is_the_standards(sinr):
    expected = exact_bit_error_rate(sinr)
    assert reception.bit_error_rate(sinr) == pytest.approx(expected, rel=1e-9, abs=1e-20)


@pytest.mark.parametrize("min_rssi", [-95, -70.5])
def test_a_frame_arrives_if_all_its_bits_do_and_half_arrive_at_min_rssi(min_rssi):
    strengths = min_rssi + np.array([0, -2, -1, 1, 3, 40])
    ratios = 10 ** ((strengths - reception.noise_floor_dbm(min_rssi)) / 10)
    expected = [(1 - exact_bit_error_rate(ratio)) ** (8 * 26) for ratio in ratios]
    assert reception.pdr_from_rssi(strengths, min_rssi) == pytest.approx(expected)
    assert expected[0] == pytest.approx(0.5)


def test_the_inverse_and_the_ends():
    ratios = np.array([0.9, 0.001, 0.5, 0.9, 0.9999])
    assert reception.pdr_from_rssi(reception.rssi_from_pdr(ratios, -80), -80) == pytest.approx(
        ratios
    )
    assert np.isfinite(reception.rssi_from_pdr([0, 1])).all()
    assert reception.pdr_from_rssi([-120, -20]).tolist() == [0, 1]
