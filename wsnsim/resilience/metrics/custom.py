"""The base of users' metrics, which look at one state of the network at a time."""

import math
from numbers import Real
from typing import Any

import numpy as np

from wsnsim.core.arrays import Floats, Ints, nodes_of
from wsnsim.core.errors import InputError, counted
from wsnsim.failures.schedule import NO_PEER
from wsnsim.network.network import Network, NodeId
from wsnsim.resilience.metric import Metric
from wsnsim.resilience.sequence import FailureSequence


class CustomMetric(Metric):
    """A metric whose `value` is asked for at each number of failures, in the user's own ids."""

    def value(
        self, network: Network, relays: set[NodeId], alive: set[NodeId], sinks: set[NodeId]
    ) -> Any:
        """A number, or None where the metric does not apply.

        `network` has all the nodes, but not the links that have failed. `relays` and `sinks`
        include their dead, and `alive` includes the live sinks.
        """
        raise NotImplementedError

    def compute(self, sequence: FailureSequence, counts: Ints) -> Floats:
        overlay = sequence.overlay
        network, ids_of = overlay.network, overlay.network.internal.ids_of
        relays, sinks = ids_of(nodes_of(overlay.relays)), ids_of(overlay.sinks)
        pairs, is_link = (
            np.column_stack([sequence.nodes, sequence.peers]),
            sequence.peers != NO_PEER,
        )
        alive, values, done = set(network.ids), [], 0
        for failed in counts.tolist():
            alive.difference_update(ids_of(sequence.nodes[done:failed][~is_link[done:failed]]))
            if is_link[done:failed].any():
                network = overlay.without_links(pairs[:failed][is_link[:failed]]).network
            done = failed
            # Each call gets its own sets, so that it cannot spoil the next by changing them.
            value = self.value(network, set(relays), set(alive), set(sinks))
            values.append(self._checked(value, failed))
        return np.array(values, np.float64)

    def _checked(self, value: Any, failed: int) -> float:
        if value is None:
            return math.nan
        gave = f"the metric {self.name} gave {repr(value)[:40]} after {counted(failed, 'failure')}"
        if not isinstance(value, Real | np.bool_) or math.isinf(value):
            raise InputError(f"{gave}; return a finite number, or None where it does not apply")
        number = float(value)
        if number < self.least or number > self.most:
            raise InputError(f"{gave}, outside its bounds of {self.least:g} to {self.most:g}")
        return number
