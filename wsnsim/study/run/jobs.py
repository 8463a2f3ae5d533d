"""What the main process sends to a worker, and what comes back."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple


class Run(NamedTuple):
    """One backbone of one sweep point under one draw of the failures."""

    choice: str
    """Identifies the backbone's settings, which several points may share."""
    point: int
    backbone: int
    repeat: int


class Solved(NamedTuple):
    row: dict[str, Any]
    """Its cells in `backbones.csv`."""
    members: list[int]
    ids: list[int | str]


Solutions = dict[str, Solved]
"""By the backbone's `choice` followed by the demands that its deployment was made for."""


class Record(NamedTuple):
    """The result of a run."""

    solution: str
    """Its backbone's key among the `Solutions`."""
    tables: dict[str, Any]
    """Its rows, by table."""
    curves: bytes
    """float64, one row per metric."""
    snapshot: dict[str, Any] | None


@dataclass(frozen=True)
class Job:
    """Runs of one replication on one group of points, which share a deployment."""

    group: int
    replication: int
    runs: list[Run]
    """Sorted, so those of one backbone are together."""
    solutions: Solutions
    """The backbones that are already known."""
    snapshot: bool = False

    def keeping(self, runs: list[Run]) -> "Job":
        choices = tuple({run.choice for run in runs})
        known = {key: found for key, found in self.solutions.items() if key.startswith(choices)}
        return replace(self, runs=runs, solutions=known)

    def halves(self) -> list["Job"]:
        """Two jobs that solve no backbone twice, or else this one alone."""
        starts = [at for at, run in enumerate(self.runs) if run.choice != self.runs[at - 1].choice]
        if starts:
            middle = starts[len(starts) // 2]
        elif len(self.runs) > 1 and self.solutions:
            middle = len(self.runs) // 2
        else:
            return [self]
        return [self.keeping(self.runs[:middle]), self.keeping(self.runs[middle:])]


@dataclass
class Harvest:
    """What a worker finished in one turn. The lists hold rows of the store's tables."""

    solutions: list[tuple[Any, ...]] = field(default_factory=list)
    runs: list[tuple[Any, ...]] = field(default_factory=list)
    networks: dict[str, bytes] = field(default_factory=dict)
    infeasible: list[tuple[int, int, Any]] = field(default_factory=list)
    """Point, replication and the InfeasibleError, once for each run that it ruled out."""
    unfinished: list[Job] = field(default_factory=list)
    seconds: float = 0
