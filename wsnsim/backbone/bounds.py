"""Lower bounds on the weight of the lightest backbone."""

import numpy as np

from wsnsim.arrays import Mask
from wsnsim.backbone.problem import Problem


def lower_bound(problem: Problem, best: Mask | None = None) -> float:
    """A weight that no backbone goes below. `best`, a known backbone, lets it stop early."""
    missing = max(0, problem.k + 1 - int(problem.required.sum()))
    lightest = np.sort(problem.weights[~problem.required])[:missing]
    return float(problem.weights[problem.required].sum() + lightest.sum())
