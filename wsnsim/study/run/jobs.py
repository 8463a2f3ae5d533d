"""What the main process sends to a worker, and what comes back."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from itertools import accumulate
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

    @property
    def needs(self) -> set[str]:
        """The choices that must be solved for it: its own, and those that its size comes from."""
        return set(accumulate(self.choice.split("/"), "{}/{}".format))


def solution_key(choice: str, variant: int) -> str:
    """A backbone's key among the `Solutions`."""
    return f"{choice}-{variant}"


def _choice_of(key: str) -> str:
    return key.partition("-")[0]


@dataclass(frozen=True)
class Job:
    """Runs of one replication on one group of points, which share a deployment."""

    group: int
    replication: int
    runs: list[Run]
    """Sorted, so those of one backbone are together, followed by those that get its size."""
    solutions: Solutions
    """The backbones that are already known."""
    snapshot: bool = False
    """Whether to save the network and the events too, so that the report can draw them."""

    def keeping(self, runs: list[Run]) -> "Job":
        """This job cut down to some of its runs."""
        needed = set[str]().union(*(run.needs for run in runs))
        known = {key: found for key, found in self.solutions.items() if _choice_of(key) in needed}
        return replace(self, runs=runs, solutions=known)

    def halves(self) -> list["Job"]:
        """Split the job in two, unless both halves would have to solve the same backbone.

        Under a time limit, two workers could find different ones.
        """
        runs, solved = self.runs, set(map(_choice_of, self.solutions))
        places = [at for at in range(1, len(runs)) if runs[at - 1].needs & runs[at].needs <= solved]
        between_backbones = [at for at in places if runs[at - 1].choice != runs[at].choice]
        if not (places := between_backbones or places):
            return [self]
        middle = places[(len(places) - 1) // 2]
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
