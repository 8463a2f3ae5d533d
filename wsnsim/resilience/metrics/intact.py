"""Whether every live node can still report."""

import numpy as np

from wsnsim.core.arrays import Floats, Ints
from wsnsim.resilience.metric import Metric, metric_models
from wsnsim.resilience.sequence import FailureSequence


@metric_models.register("intact")
class Intact(Metric):
    """The share of runs in which every live node has a route."""

    title = "Chance that nobody is cut off"
    least, most = 0, 1
    is_binary = True
    is_guaranteed = True

    def compute(self, sequence: FailureSequence, counts: Ints) -> Floats:
        return sequence.is_intact[counts].astype(np.float64)
