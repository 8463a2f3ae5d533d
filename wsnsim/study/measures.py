"""The measures that `summary.csv` and `differences.csv` estimate."""

import math
from typing import NamedTuple


class Measure(NamedTuple):
    title: str
    unit: str = ""
    least: float = 0
    most: float = math.inf
    """`least` and `most` bound the measure, and so its interval."""
    limit: str | None = None
    """For the time to an event that may never happen: the column that says how long it had."""
    simulated: bool = False


MEASURES = {
    "feasible": Measure("Feasible deployments", most=1),
    "size": Measure("Backbone size", "nodes"),
    "weight": Measure("Backbone weight"),
    "gap": Measure("Gap to the lower bound"),
    "first_cutoff": Measure("Failures until the first cut-off", "nodes", limit="failed"),
    "sink_reachability_area": Measure("Mean sink reachability", most=1),
    "intact_area": Measure("Share of steps with nobody cut off", most=1),
    "largest_component_area": Measure("Mean largest component", most=1),
    "coverage_area": Measure("Mean coverage", most=1),
    "stretch_area": Measure("Mean stretch", least=1),
    "delivery_ratio": Measure("Delivery ratio", most=1, simulated=True),
    "latency_p50_s": Measure("Median latency", "s", simulated=True),
    "energy_j": Measure("Energy", "J", simulated=True),
    "energy_per_delivered_j": Measure("Energy per delivered packet", "J", simulated=True),
    "first_death_s": Measure("Time to the first death", "s", limit="duration_s", simulated=True),
    "first_cutoff_s": Measure("Time to the first cut-off", "s", limit="duration_s", simulated=True),
    "half_dead_s": Measure("Time until half are dead", "s", limit="duration_s", simulated=True),
}
