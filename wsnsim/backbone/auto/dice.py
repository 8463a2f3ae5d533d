"""Random numbers for kernels, from a 64-bit linear congruential generator (Knuth's MMIX)."""

import numpy as np
from numpy.typing import NDArray

from wsnsim.core.jit import helper_kernel
from wsnsim.core.seeds import derive_seed

Dice = NDArray[np.uint64]
"""The generator's state, in an array of one so that it can be advanced in place."""


def new_dice(seed: int) -> Dice:
    return np.array([derive_seed(seed, "auto")], np.uint64)


@helper_kernel
def roll(dice: Dice) -> float:
    """A number strictly between 0 and 1."""
    dice[0] = dice[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (float(dice[0] >> np.uint64(12)) + 0.5) * 2.0**-52
