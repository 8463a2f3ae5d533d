"""What the main process sends to a worker, and what comes back."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from wsnsim.study.results.records import Solutions
from wsnsim.study.results.store import PackedRun, PackedSolution, Refusal

HOW_TO_GO_ON = "finished runs are saved, and running it again without --force goes on with the rest"


class Run(NamedTuple):
    """One backbone of one sweep point under one draw of the failures."""

    choice: str
    """Identifies the backbone's settings, which several points may share."""
    point: int
    backbone: int
    repeat: int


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
    """Whether to save the network and the events too, so that the report can draw them."""

    def keeping(self, runs: list[Run]) -> "Job":
        """This job cut down to some of its runs."""
        choices = tuple({run.choice for run in runs})
        known = {key: found for key, found in self.solutions.items() if key.startswith(choices)}
        return replace(self, runs=runs, solutions=known)

    def halves(self) -> list["Job"]:
        """Split the job in two, unless both halves would have to solve the same backbone."""
        starts = [at for at, run in enumerate(self.runs) if run.choice != self.runs[at - 1].choice]
        if starts:
            middle = starts[len(starts) // 2]
        elif len(self.runs) > 1 and self.solutions:
            middle = len(self.runs) // 2
        else:
            return [self]
        return [self.keeping(self.runs[:middle]), self.keeping(self.runs[middle:])]


@dataclass
class BatchResult:
    """What a worker did with one batch of jobs."""

    solutions: list[PackedSolution] = field(default_factory=list)
    runs: list[PackedRun] = field(default_factory=list)
    networks: dict[str, bytes] = field(default_factory=dict)
    """The snapshots' networks, by file name."""
    infeasible: list[Refusal] = field(default_factory=list)
    """One entry for each run that could not take place."""
    unfinished: list[Job] = field(default_factory=list)
    """What the worker had no time for, to be handed out again."""
    seconds: float = 0


class Pool(NamedTuple):
    """Some workers, wherever they run."""

    submit: Callable[[list[Job]], Future[BatchResult]]
    capacity: Callable[[], int]
    """How many batches should be under way. It is called often, so it also passes on progress."""
