"""How many of the live nodes can still report."""

import numpy as np

from wsnsim.core.arrays import Floats, Ints
from wsnsim.resilience.metric import Metric, metric_models
from wsnsim.resilience.sequence import FailureSequence


@metric_models.register("sink_reachability")
class SinkReachability(Metric):
    """The share of live nodes with a route to a sink."""

    title = "Live nodes that reach a sink"
    least, most = 0, 1
    is_guaranteed = True

    def compute(self, sequence: FailureSequence, counts: Ints) -> Floats:
        return sequence.routed_sensors[counts] / np.maximum(sequence.live_sensors[counts], 1)
