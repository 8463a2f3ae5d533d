"""What the local searches work on, and for how long."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from wsnsim.backbone.auto.dice import Dice, new_dice
from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.problem import Problem
from wsnsim.core.arrays import Floats, Mask
from wsnsim.graph.fans import WORK, Scratch

_SLICES = 64
_LEAST_SLICE, _MOST_SLICE = 20_000, 2_000_000


@dataclass(eq=False)
class Task:
    problem: Problem
    deadline: Deadline
    bound: Fraction = Fraction(0)
    """A backbone this light ends the search."""
    dice: Dice = field(init=False)
    scratch: Scratch = field(init=False)

    def __post_init__(self) -> None:
        self.dice = new_dice(self.problem.seed)
        self.scratch = Scratch.for_size(self.problem.graph.size)

    @cached_property
    def weights(self) -> Floats:
        """The weights that steer the search. None is zero, so that they can divide."""
        weights = self.problem.weights
        lightest = weights[weights > 0].min(initial=1.0)
        return np.maximum(weights, max(lightest / 1000, 1e-200))

    def is_over(self, best: Mask) -> bool:
        return self.deadline.passed or self.problem.weights[best].sum() <= float(self.bound) * (
            1 + 1e-12
        )

    def slices(self, work: float, best: Mask) -> Iterator[tuple[float, int]]:
        """The share done, and the work to do next, until `work` is spent or the search is over.

        Endless work lasts until the deadline. Between slices Python runs, and hears Ctrl-C.
        """
        counters, began, seconds = self.scratch.counters, time.monotonic(), self.deadline.left
        first, step = counters[WORK], int(np.clip(work / _SLICES, _LEAST_SLICE, _MOST_SLICE))
        while counters[WORK] - first < work and not self.is_over(best):
            if math.isinf(work):
                yield (time.monotonic() - began) / seconds, step
            else:
                yield (counters[WORK] - first) / work, step
