"""Independent random streams from one seed."""

import hashlib

import numpy as np


def derive_seed(seed: int, *purpose: str | int) -> int:
    """A seed that depends on its arguments alone, so adding a stream never shifts another."""
    text = "\0".join(str(part) for part in (seed, *purpose))
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) >> 1


def random_stream(seed: int, *purpose: str | int) -> np.random.Generator:
    """A generator for one purpose, independent of those for any other."""
    return np.random.default_rng(derive_seed(seed, *purpose))
