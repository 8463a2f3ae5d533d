"""Which measures say something in a study, and so become columns of its comparison."""

from wsnsim.report.findings.estimates import ByMeasure, estimates_by_point
from wsnsim.report.findings.replications import WEIGHT_RATIO
from wsnsim.study.results.reading import Point, Results

HEADINGS = {
    "size": "Size (nodes)",
    "weight": "Weight",
    WEIGHT_RATIO: "",  # It depends on whether the optimum was proved.
    "stretch": "Stretch",
    "first_cutoff": "First cut-off at failure",
    "sink_reachability_area": "Nodes reaching a sink",
    "delivered": "Packets delivered",
    "delivery_ratio": "Delivery ratio",
    "data_yield": "Data yield",
    "energy_j": "Energy (J)",
    "energy_per_delivered_j": "Per packet (J)",
    "first_death_s": "First death (s)",
    "first_cutoff_s": "First cut-off (s)",
    "half_dead_s": "Half dead (s)",
}
OF_FAILURES = ("first_cutoff", "sink_reachability_area")
LIFETIMES = ("first_death_s", "first_cutoff_s", "half_dead_s")


def shown_measures(results: Results, estimates: dict[Point, ByMeasure]) -> list[str]:
    present = {measure for found in estimates.values() for measure in found}
    if (results.backbones["weight"] == results.backbones["size"]).all():
        present.discard("weight")
    if not has_failures(results):
        present -= set(OF_FAILURES)
    if not batteries_ran_out(results):
        present -= set(LIFETIMES)
    return [measure for measure in HEADINGS if measure in present]


def compared_estimates(results: Results, points: list[Point]) -> dict[Point, ByMeasure]:
    """The estimates, less those of survival at the points where nothing fails."""
    estimates = estimates_by_point(results, points)
    for found in estimates.values():
        if all(row.censored and not row.mean for row in found["first_cutoff"].values()):
            for measure in OF_FAILURES:
                found.pop(measure, None)
    return estimates


def has_failures(results: Results) -> bool:
    return bool((results.survival["failed"] > 0).any())


def batteries_ran_out(results: Results, point: Point | None = None) -> bool:
    deaths = results.internal.rows_at(results.recoveries, point) if point else results.recoveries
    return bool((deaths["cause"] == "battery").any())


def was_repaired(results: Results) -> bool:
    return bool((results.packets["repairs"] > 0).any())


def varies(measure: str, estimates: dict[Point, ByMeasure]) -> bool:
    """Whether the sweep changes the measure for any backbone."""
    means: dict[int, set[float]] = {}
    for point, found in estimates.items():
        for label, row in found.get(measure, {}).items():
            means.setdefault(point.labels.index(label), set()).add(row.mean)
    return any(len(values) > 1 for values in means.values())
