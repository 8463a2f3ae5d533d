"""The search for a backbone as a 0-1 program, and bounds on it that survive rounding error."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from wsnsim.backbone.arithmetic import exact_sum, greatest_common_divisor
from wsnsim.backbone.bounds.constraints import Constraints
from wsnsim.backbone.problem import Problem
from wsnsim.core.arrays import Floats, Mask

EPSILON = float(np.finfo(float).eps)
_LARGEST_EXACT = 2.0**53
_SMALLEST_STEP = 1e-280  # Near the smallest float, rounding errors stop being relative.


@dataclass(frozen=True, eq=False)
class IntegerProgram:
    """Find the minimum-weight backbone that contains `chosen` and lies inside `allowed`.

    A backbone's cost is the weight of its nodes that are not among the chosen ones.
    """

    problem: Problem
    chosen: Mask
    allowed: Mask

    @classmethod
    def of(cls, problem: Problem) -> "IntegerProgram":
        """The program of a problem. Raises InfeasibleError if there is no backbone."""
        # For m >= k, adding a node keeps a backbone valid. So choose all nodes of weight 0.
        free = (problem.weights == 0) & (problem.m >= problem.k)
        allowed = np.logical_or.reduce(problem.maximal_backbones)
        return cls(problem, problem.required | free, allowed)

    @cached_property
    def undecided(self) -> Mask:
        return self.allowed & ~self.chosen

    @cached_property
    def costs(self) -> Floats:
        """The weights of the undecided nodes, and 0 for the others."""
        return np.where(self.undecided, self.problem.weights, 0.0)

    @cached_property
    def chosen_weight(self) -> Fraction:
        return self.problem.weight_of(self.chosen)

    @cached_property
    def exact_step(self) -> Fraction:
        """The largest step of which every cost is exactly a multiple."""
        return greatest_common_divisor(self.costs)

    @cached_property
    def decimal_step(self) -> float:
        """A step such as 0.1, of which every cost is a multiple but for rounding; else 0."""
        costs = self.costs[self.costs > 0]
        for step in (costs.min(), 1e-3, 1e-6) if len(costs) else ():
            if step > _SMALLEST_STEP and costs.max() < step * _LARGEST_EXACT:
                steps = np.rint(costs / step)
                if (np.abs(steps * step - costs) <= 2 * EPSILON * costs).all():
                    return float(step * np.gcd.reduce(steps.astype(np.int64)))
        return 0.0

    def weight_bound(self, cost_bound: float) -> Fraction:
        """The bound on a backbone's weight that follows from one on its cost.

        A backbone's cost is a whole number of steps, so the bound can be rounded up to one.
        """
        if not (0 < cost_bound < math.inf and self.exact_step):
            return self.chosen_weight
        bound = Fraction(cost_bound)
        if self.decimal_step:
            step, error = Fraction(self.decimal_step), Fraction(8 * EPSILON)
            bound = max(bound, math.ceil(bound / step * (1 - error)) * step * (1 - error))
        return self.chosen_weight + math.ceil(bound / self.exact_step) * self.exact_step

    def size_bound(self) -> Fraction:
        """A backbone has at least k + 1 nodes: the chosen ones, and at best the cheapest."""
        weights = self.problem.weights
        missing = max(0, self.problem.k + 1 - int(self.chosen.sum()))
        lightest = np.sort(weights[self.undecided])[:missing]
        return self.chosen_weight + exact_sum(lightest)

    def dual_bound(self, constraints: Constraints, prices: Floats) -> Fraction:
        """The Lagrangian bound on the weight. It holds for any prices, however they were found.

        For y >= 0 and A x >= b, the cost c x is at least b y + (c - y A) x, whose least value
        is read off node by node. Each sum is moved down by the most that rounding can add.
        """
        prices = np.where(np.isfinite(prices) & (prices > 0), prices, 0.0)
        error = (np.count_nonzero(prices) + 4) * EPSILON
        load = prices @ constraints.matrix
        gross = prices @ abs(constraints.matrix) if (constraints.matrix.data < 0).any() else load
        reduced = self.costs * (1 - 2 * EPSILON) - load - error * gross
        taken = self.chosen | (self.allowed & (reduced < 0))
        terms = np.append(prices * constraints.demands, reduced[taken])
        return self.weight_bound(math.fsum(terms) - 4 * EPSILON * float(np.abs(terms).sum()))
