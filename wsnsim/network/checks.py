"""Checks of the ids, positions, range and weights from which a network is built."""

from collections import Counter
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wsnsim.core.arrays import Floats
from wsnsim.core.errors import InputError, listing
from wsnsim.core.limits import MAX_COORDINATE, MAX_NODES, MAX_WEIGHT

NodeId = int | str


def as_floats(values: ArrayLike, what: str) -> Floats:
    try:
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be an array of numbers ({error})") from None


def checked_positions(xy: ArrayLike, allow_unplaced: bool = False) -> Floats:
    """Valid positions. A z that is the same for all nodes is dropped, since they lie in a plane.

    With `allow_unplaced`, a node whose x and y are both NaN has no position.
    """
    positions = as_floats(xy, "positions")
    if positions.ndim != 2 or positions.shape[1] not in (2, 3) or not len(positions):
        raise InputError(
            f"positions need one row (x, y) or (x, y, z) per node, not the shape {positions.shape}"
        )
    unplaced = np.isnan(positions[:, :2]).all(axis=1) & allow_unplaced
    positions[unplaced] = np.nan
    is_valid = (np.abs(positions) <= MAX_COORDINATE).all(axis=1) | unplaced
    if len(bad := np.flatnonzero(~is_valid)):
        raise InputError(
            f"position {bad[0]} is {positions[bad[0]].tolist()}; coordinates must be finite "
            f"and within {MAX_COORDINATE:g} m of the origin"
        )
    heights = positions[~unplaced, 2:]
    flat = not heights.size or np.ptp(heights) == 0
    return np.ascontiguousarray(positions[:, :2]) if flat else positions


def checked_radio_range(metres: object) -> float:
    if isinstance(metres, bool) or not isinstance(metres, Real) or not 0 < float(metres) < np.inf:
        raise InputError(f"the radio range must be a positive number of metres, not {metres!r}")
    return float(metres)


def checked_weights(weights: ArrayLike | None, size: int) -> Floats:
    if weights is None:
        return np.ones(size)
    values = as_floats(weights, "weights")
    if values.shape != (size,):
        raise InputError(f"expected {size} weights, one per node, not the shape {values.shape}")
    if len(bad := np.flatnonzero(~((values >= 0) & (values <= MAX_WEIGHT)))):
        raise InputError(
            f"weight {bad[0]} is {values[bad[0]]}; weights must lie between 0 and {MAX_WEIGHT:g}"
        )
    return values


def checked_ids(ids: Iterable[NodeId]) -> list[NodeId]:
    """Ids whose texts are unique, with NumPy's integers and strings turned into Python's."""
    names: list[Any] = list(ids)
    if not 0 < len(names) <= MAX_NODES:
        raise InputError(f"a network needs 1 to {MAX_NODES:,} nodes, not {len(names):,}")
    if isinstance(ids, range):
        return names
    kinds = set(map(type, names))
    if not kinds <= {int, str}:
        names = [int(name) if isinstance(name, Integral) else name for name in names]
        names = [str(name) if isinstance(name, str) else name for name in names]
    texts = names if kinds in ({int}, {str}) else [str(name) for name in names]
    if len(set(texts)) < len(texts):
        repeated = [text for text, count in Counter(texts).items() if count > 1]
        raise InputError(f"each id must be unique, but these repeat: {listing(repeated)}")
    return names
