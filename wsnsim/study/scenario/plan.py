"""A scenario with its sweep spelled out and its files read: all that a worker needs."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from wsnsim.backbone.threshold import Demand
from wsnsim.site.site import Site
from wsnsim.study.scenario.schema import Scenario


def digest(value: Any) -> str:
    """Identifies plain data."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True, eq=False)
class PlannedPoint:
    values: dict[str, Any]
    """By sweep key, as they stand in the tables."""
    scenario: Scenario
    group: int
    choices: tuple[str, ...]
    """Per backbone, a name that is equal for equal settings."""

    @cached_property
    def demands(self) -> tuple[Demand, ...]:
        """What must be feasible on its deployments, the hardest first."""
        needs = {backbone.solver.needs(*backbone.demand) for backbone in self.scenario.backbones}
        return tuple(sorted((need for need in needs if need), reverse=True))

    @property
    def runs_per_replication(self) -> int:
        return len(self.choices) * self.scenario.repeats


@dataclass(frozen=True, eq=False)
class Group:
    """The points that share their deployments: those with the same seed and network."""

    site: Site
    seed: int
    points: list[int]


@dataclass(frozen=True, eq=False)
class Plan:
    points: list[PlannedPoint]
    groups: list[Group]
    sweep_units: dict[str, str]
    """By sweep key; empty text where a key has no unit."""
    settings: dict[str, Any]
    """The resolved scenario, whose files are those in a result folder's `inputs/`."""
    inputs: dict[str, Path]
    """The files that the scenario names, by their names in `inputs/`."""
    identity: str
    """Equal for plans whose runs are interchangeable, given the same input files and code."""

    @property
    def name(self) -> str:
        return self.points[0].scenario.name

    @property
    def runs(self) -> int:
        return sum(point.scenario.runs for point in self.points)
