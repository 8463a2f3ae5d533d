"""A scenario with its sweep spelled out and its files read: all that a worker needs."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from wsnsim.core.plugin_files import PluginFile
from wsnsim.site.site import Site
from wsnsim.study.scenario.schema import Scenario


class Demand(NamedTuple):
    """A (k,m)-backbone that must exist on a deployment."""

    k: int
    m: int
    assumed_range: float = 0
    """The range of the disk graph on which it must exist, or 0 for the real links."""


Demands = tuple[Demand, ...]


def digest(value: Any) -> str:
    """A hash of data that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True, eq=False)
class PlannedPoint:
    """One combination of the sweep's values, as a complete scenario."""

    values: dict[str, Any]
    """By sweep key, as they stand in the tables."""
    scenario: Scenario
    group: int
    choices: tuple[str, ...]
    """A hash of each backbone's settings. Backbones with equal hashes are solved only once.

    With `size_of` it is a path: the other backbone's choice, a slash, and its own hash.
    """

    @cached_property
    def demands(self) -> Demands:
        """What must be feasible on its deployments, the hardest first."""
        demands = {
            Demand(*needed, backbone.assume_range or 0)
            for backbone in self.scenario.backbones
            if (needed := backbone.solver.needs(*backbone.demand))
        }
        return tuple(sorted(demands, reverse=True))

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
    """Everything that a study will run."""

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
    plugin_files: tuple[PluginFile, ...] = ()
    """The files that were loaded with `--plugin`."""

    @property
    def name(self) -> str:
        return self.points[0].scenario.name

    @property
    def runs(self) -> int:
        return sum(point.scenario.runs for point in self.points)
