"""Small covering programs, solved to within a given ratio by branch and bound.

SciPy's `milp` would do, but it can print to standard output and ignores Ctrl-C.
"""

from typing import NamedTuple

import numpy as np

from wsnsim.core.arrays import Floats, Ints

_WHOLE = 1e-6


class Cover(NamedTuple):
    """The columns that `multicover` chose, and what it proved about their cost."""

    columns: Ints
    bound: float
    """No cover costs less."""
    within_ratio: bool
    """False if the cap on branching was reached before the ratio was proved."""
    branchings: int


def multicover(
    matrix: Floats, needs: Ints, costs: Floats, ratio: float, max_branchings: int
) -> Cover:
    """Columns that add up to at least `needs`, for at most `ratio` times the least cost.

    If that takes more than `max_branchings`, the result is the best rounded solution of a linear
    program (LP) so far, and its bound is the value of the first LP.
    """
    from scipy.optimize import linprog

    # Take the cheapest columns until they suffice. The optimum lies between the last one's cost
    # and their sum. Scaling by that cost suits the LP's absolute tolerances for any weights.
    columns = np.argsort(costs, kind="stable")
    cheapest = costs[columns[: _shortest_prefix(matrix[:, columns], needs)]]
    columns = columns[costs[columns] <= cheapest.sum()]
    scale = float(cheapest[-1]) or 1.0
    matrix, costs = matrix[:, columns], costs[columns] / scale

    best = _rounded(matrix, needs, np.zeros(len(columns)))
    branches = [np.tile([0.0, 1.0], (len(columns), 1))]
    bound, within_ratio, branchings = 0.0, True, 0
    while branches:
        bounds = branches.pop()
        if (matrix @ bounds[:, 1] < needs).any():
            continue
        relaxed = linprog(costs, A_ub=-matrix, b_ub=-needs, bounds=bounds)
        if branchings == 0:
            bound = _dual_value(matrix, needs, costs, -relaxed.ineqlin.marginals)
        best = min(best, _rounded(matrix, needs, relaxed.x), key=lambda cover: costs[cover].sum())
        fractions = np.where(relaxed.x < 1 - _WHOLE, relaxed.x, 0)
        if costs[best].sum() <= ratio * relaxed.fun or fractions.max() <= _WHOLE:
            continue
        if branchings == max_branchings:
            within_ratio = False
            break
        branchings += 1
        for value in (0, 1):
            branches.append(bounds.copy())
            branches[-1][fractions.argmax()] = value
    if within_ratio:
        bound = max(bound, float(costs[best].sum()) / ratio)
    return Cover(columns[best], bound * scale, within_ratio, branchings)


def _dual_value(matrix: Floats, needs: Ints, costs: Floats, prices: Floats) -> float:
    """The LP's bound, from its dual prices. It holds even if the solver got them slightly wrong."""
    prices = np.maximum(prices, 0)
    return float(prices @ needs + np.minimum(costs - prices @ matrix, 0).sum())


def _shortest_prefix(matrix: Floats, needs: Ints) -> int:
    """How many of the first columns it takes to meet the needs."""
    return 1 + int((matrix.cumsum(axis=1) >= needs[:, None]).all(axis=0).argmax())


def _rounded(matrix: Floats, needs: Ints, shares: Floats) -> Ints:
    """Round an LP solution: take the largest shares until they suffice, then drop spare ones."""
    order = np.argsort(-shares, kind="stable")
    taken = order[: _shortest_prefix(matrix[:, order], needs)]
    spare = matrix[:, taken].sum(axis=1) - needs
    kept = []
    for column in taken[::-1]:
        if (matrix[:, column] <= spare).all():
            spare -= matrix[:, column]
        else:
            kept.append(column)
    return np.array(kept, np.int64)
