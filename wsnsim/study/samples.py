"""A sweep point's saved runs, and the one value per replication that intervals are built on."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from wsnsim.arrays import Floats, Ints
from wsnsim.study.jobs import Record, Solved
from wsnsim.study.measures import MEASURES
from wsnsim.study.plan import PlannedPoint
from wsnsim.study.store import Store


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

    def samples(self, measure: str) -> Floats:
        """One row per feasible replication and one column per backbone."""
        backbones = range(len(self.plan.choices))
        return np.array(
            [[self._sample(measure, number, one) for one in backbones] for number in self.feasible]
        )

    def _sample(self, measure: str, replication: int, backbone: int) -> float:
        records = list(self.records(replication, backbone))
        solved, duration_s = self.solved(replication, records[0]), self.plan.scenario.duration_s
        values = [measured(solved, record, duration_s, [measure])[0] for record in records]
        return float(mean_of_repeats(values)[0])


def measured(
    solved: Solved, record: Record, duration_s: float, measures: list[str]
) -> tuple[Floats, Ints]:
    """A run's value of each measure, and a 1 where it is censored.

    An event that never happened counts as happening at the end of the run, so that the mean is
    the restricted mean of survival analysis.
    """
    cells: dict[str, Any] = {"duration_s": duration_s, **solved.row, **record.tables["survival"]}
    cells |= record.tables.get("packets", {})
    values = np.array([cells[name] for name in measures], np.float64)
    censored = np.zeros(len(measures), np.int64)
    for index in np.flatnonzero(np.isnan(values)):
        if limit := MEASURES[measures[index]].limit:
            values[index], censored[index] = cells[limit], 1
    return values, censored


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
