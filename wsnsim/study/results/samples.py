"""A sweep point's saved runs, and the one value per replication that intervals are built on."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wsnsim.core.arrays import Floats, Ints
from wsnsim.study.results.measures import MEASURES
from wsnsim.study.results.statistics import Estimate, tally
from wsnsim.study.results.store import Store
from wsnsim.study.run.jobs import Record, Solved
from wsnsim.study.scenario.plan import PlannedPoint
from wsnsim.study.scenario.schema import Scenario


class Sample(NamedTuple):
    """A run, or a replication's repeats together. Each array has one entry per measure."""

    values: Floats
    censored: Ints
    """How many runs ended before the measure's event."""
    least: Floats
    most: Floats
    """What the value could have been. The two are equal where it could not vary."""


@dataclass(eq=False)
class PointRuns:
    store: Store
    number: int
    plan: PlannedPoint
    replications: int
    """How many are wanted, feasible or not. The store may hold more."""

    @property
    def infeasible(self) -> dict[int, str]:
        return self.store.infeasible(self.number, self.replications)

    @property
    def feasible(self) -> list[int]:
        refused = self.infeasible
        return [number for number in range(self.replications) if number not in refused]

    def settled(self) -> int:
        """How many of the wanted runs are saved or ruled out."""
        saved = self.store.count(self.number, self.replications, self.plan.scenario.repeats)
        return saved + len(self.infeasible) * self.plan.runs_per_replication

    def records(self, replication: int, backbone: int) -> Iterator[Record]:
        """One per repeat."""
        return self.store.records(self.number, replication, backbone, self.plan.scenario.repeats)

    def first_records(self) -> list[Record]:
        """Per backbone, the first repeat of the first feasible replication."""
        replication = self.feasible[0]
        return [
            record
            for backbone in range(len(self.plan.choices))
            for record in self.store.records(self.number, replication, backbone, 1)
        ]

    def solved(self, replication: int, record: Record) -> Solved:
        return self.store.solution(self.plan.group, replication, record.solution)

    def shortfall(self) -> float:
        """The stopping rule of `precision`: by what factor the replications fall short.

        It is 0 once every backbone's interval is both reliable and narrow enough.
        """
        precision, factor = self.plan.scenario.precision, 0.0
        if precision is None or not self.feasible:
            return factor
        for backbone in range(len(self.plan.choices)):
            samples = [self._sample(precision.measure, one, backbone) for one in self.feasible]
            mean, low, high, n, reliable = (column[0] for column in estimate_of(samples))
            if n == 0 or math.isinf(mean):
                continue  # The measure does not apply to this backbone.
            allowed = precision.half_width * (abs(mean) if precision.relative else 1)
            half_width = max(high - mean, mean - low)
            if not reliable:
                return math.inf
            if half_width > allowed:
                # An interval narrows with the square root of the replications.
                factor = max(factor, (half_width / allowed) ** 2)
        return factor

    def _sample(self, measure: str, replication: int, backbone: int) -> Sample:
        records = list(self.records(replication, backbone))
        solved, scenario = self.solved(replication, records[0]), self.plan.scenario
        return of_repeats([measured(solved, record, scenario, [measure]) for record in records])


def measured(solved: Solved, record: Record, scenario: Scenario, measures: list[str]) -> Sample:
    """A run's value of each measure.

    An event that never happened counts as happening at the end of the run, so that the mean is
    the restricted mean of survival analysis.
    """
    cells: dict[str, Any] = {"duration_s": scenario.duration_s, **solved.row}
    cells |= record.tables["survival"] | record.tables.get("packets", {})
    certain = _cannot_vary(cells, scenario)
    values = np.array([cells.get(name) for name in measures], np.float64)
    censored = np.zeros(len(measures), np.int64)
    least, most = np.empty((2, len(measures)))
    for index, name in enumerate(measures):
        measure = MEASURES[name]
        least[index], most[index] = measure.least, measure.most
        if measure.limit:
            # A draw in which nothing failed does not show that nothing could.
            most[index] = cells[measure.limit] or 1
            if math.isnan(values[index]):
                values[index], censored[index] = cells[measure.limit], 1
        if name in certain:
            least[index] = most[index] = values[index]
    return Sample(values, censored, least, most)


def _cannot_vary(run: dict[str, Any], scenario: Scenario) -> set[str]:
    """The measures of a run whose value follows from the scenario, whatever is drawn."""
    certain = set()
    if run["solver"] == "all_nodes":
        certain |= {"stretch", "stretch_area"}
        if scenario.network.if_infeasible != "largest_block":
            certain |= {"size", "weight"} if run["weight"] == run["size"] else {"size"}
    if not run["failed"] and (scenario.failures.name == "none" or scenario.failures.fraction == 0):
        certain.add("first_cutoff")
        if run["solver"] != "fixed":  # Every other solver's backbone reaches all nodes.
            certain |= {"sink_reachability_area", "intact_area", "largest_component_area"}
    return certain


def of_repeats(runs: list[Sample]) -> Sample:
    """One replication's sample: the repeats share a deployment, so they are averaged first."""
    values = mean_of_repeats([run.values for run in runs])
    return Sample(values, np.sum([run.censored for run in runs], axis=0), *bounds_of(runs))


def bounds_of(samples: list[Sample]) -> tuple[Floats, Floats]:
    return (
        np.fmin.reduce([sample.least for sample in samples]),
        np.fmax.reduce([sample.most for sample in samples]),
    )


def estimate_of(replications: list[Sample]) -> Estimate:
    return tally([sample.values for sample in replications]).student(*bounds_of(replications))


def mean_of_repeats(repeats: list[Floats]) -> Floats:
    """Each repeat counts where it has a value. They may differ in length along the last axis."""
    if len(repeats) == 1:
        return repeats[0]
    longest = max(repeats, key=lambda values: values.shape[-1])
    total, count = np.zeros(longest.shape), np.zeros(longest.shape)
    for values in repeats:
        given = ~np.isnan(values)
        total[..., : values.shape[-1]] += np.where(given, values, 0)
        count[..., : values.shape[-1]] += given
    return np.where(count > 0, total / np.maximum(count, 1), np.nan)
