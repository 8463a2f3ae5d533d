"""How likely an IEEE 802.15.4 radio at 2.4 GHz is to receive a frame of a given strength.

The bit error rate (BER) is that of IEEE 802.15.4-2006, Annex E, for O-QPSK with 16 orthogonal
symbols. It depends on the signal to interference and noise ratio (SINR). A frame arrives if none
of its bits is wrong, and the share of frames that arrive is the packet delivery ratio (PDR).
"""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from wsnsim.core.arrays import Floats

DEFAULT_MIN_RSSI_DBM = -95.0
REFERENCE_FRAME_BITS = 8 * (6 + 20)
"""The frame with which the standard defines sensitivity: 20 bytes after a 6-byte PHY header."""
LEAST_PDR = 1e-6
"""A lower ratio counts as 0: such a signal can interfere, but it delivers nothing."""

# The BER is the sum of factor * exp(rate * SINR) over these pairs.
_TERMS = [((-1) ** k * math.comb(16, k) / 30, 20 * (1 / k - 1)) for k in range(2, 17)]
# From this SINR on (7 dB) the BER is below 1e-21, so that no frame is ever lost.
_ERROR_FREE_SINR = 5.0
_STRENGTHS_AT_ONCE = 50_000


def bit_error_rate(sinr: float) -> float:
    """The chance that a bit is wrong. `sinr` is a ratio of powers, not decibels."""
    if sinr >= _ERROR_FREE_SINR:
        return 0.0
    total = 0.0
    for factor, rate in _TERMS:
        total += factor * math.exp(rate * sinr)
    return total


def noise_floor_dbm(min_rssi: float = DEFAULT_MIN_RSSI_DBM) -> float:
    """The noise over which half of the reference frames of strength `min_rssi` arrive."""
    return min_rssi - _snr_db_for_half()


def pdr_from_rssi(rssi_dbm: ArrayLike, min_rssi: float = DEFAULT_MIN_RSSI_DBM) -> Floats:
    """The PDR of the reference frame at each strength. It is one half at `min_rssi`."""
    strengths = np.asarray(rssi_dbm, np.float64)
    flat, pdr = strengths.ravel(), np.empty(strengths.size)
    for start in range(0, len(flat), _STRENGTHS_AT_ONCE):
        batch = slice(start, start + _STRENGTHS_AT_ONCE)
        pdr[batch] = _pdr_at(flat[batch] - noise_floor_dbm(min_rssi))
    pdr[pdr < LEAST_PDR] = 0.0
    return pdr.reshape(strengths.shape)


def rssi_from_pdr(pdr: ArrayLike, min_rssi: float = DEFAULT_MIN_RSSI_DBM) -> Floats:
    """The strength in dBm that gives each PDR: the inverse of `pdr_from_rssi`.

    No finite strength gives exactly 0 or 1, so ratios are first brought within `LEAST_PDR` of
    those. For a perfect link the result is therefore only a lower bound.
    """
    ratios = np.clip(np.asarray(pdr, np.float64), LEAST_PDR, 1 - LEAST_PDR)
    distinct, index = np.unique(ratios, return_inverse=True)
    return _snr_db_for(distinct)[index].reshape(ratios.shape) + noise_floor_dbm(min_rssi)


def _pdr_at(snr_db: Floats) -> Floats:
    """The PDR of the reference frame at each signal to noise ratio. NaN stays NaN."""
    pdr = np.ones(snr_db.shape)
    lossy = ~(snr_db >= 10 * math.log10(_ERROR_FREE_SINR))
    snr = 10 ** (snr_db[lossy] / 10)
    error_rate = sum(factor * np.exp(rate * snr) for factor, rate in _TERMS)
    pdr[lossy] = np.exp(REFERENCE_FRAME_BITS * np.log1p(-error_rate))
    return pdr


def _snr_db_for(pdr: Floats) -> Floats:
    """Invert `_pdr_at` by bisection, for all the ratios at once."""
    low, high = np.full(pdr.shape, -10.0), np.full(pdr.shape, 10.0)
    for _ in range(50):
        middle = (low + high) / 2
        too_weak = _pdr_at(middle) < pdr
        low, high = np.where(too_weak, middle, low), np.where(too_weak, high, middle)
    return high


@cache
def _snr_db_for_half() -> float:
    return float(_snr_db_for(np.array([0.5]))[0])
