"""Computing the runs that a study still lacks."""

import itertools
import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack
from typing import Any

from wsnsim.core.errors import InfeasibleError
from wsnsim.study.results.samples import PointRuns
from wsnsim.study.results.store import Store
from wsnsim.study.run import executors
from wsnsim.study.run.dispatch import harvests
from wsnsim.study.run.jobs import Job, Run
from wsnsim.study.run.progress import progress
from wsnsim.study.scenario.plan import Plan

_log = logging.getLogger("wsnsim")


def execute(plan: Plan, store: Store, jobs: int | None, scheduler: Any) -> list[PointRuns]:
    """Each point's runs, once they are all in the store."""
    points = [
        PointRuns(store, number, point, point.scenario.replications)
        for number, point in enumerate(plan.points)
    ]
    done = sum(point.settled() for point in points)
    if done:
        # A warning, because Python shows those even where logging has not been set up.
        _log.warning(
            "Reusing saved runs: %s of %s. --force computes them anew.",
            f"{done:,}",
            f"{plan.runs:,}",
        )
    with ExitStack() as stack:
        shown, executor = stack.enter_context(progress()), None

        def compute(wanted: Iterator[Job], counted: bool = True) -> None:
            nonlocal executor
            total = sum(point.replications * point.plan.runs_per_replication for point in points)
            done = sum(point.settled() for point in points)
            if (first := next(wanted, None)) is None:
                return
            shown.count(done, total)
            if executor is None:
                workers = _executor(plan, total - done, jobs, scheduler, shown.simulating)
                executor = stack.enter_context(workers)
            for harvest in harvests(executor, itertools.chain([first], wanted)):
                refusals, harvest.infeasible = harvest.infeasible, harvest.infeasible * is_sweep
                store.save(harvest)
                if refusals and not is_sweep:
                    raise _refusal(*min(refusals, key=lambda refusal: refusal[1])[1:])
                done += (len(harvest.runs) + len(refusals)) * counted
                shown.count(min(done, total), total)

        is_sweep = bool(plan.sweep_units)
        growing = points
        while growing:
            compute(_missing(store, growing))
            growing = [point for point in growing if _grow(point)]
        compute(_missing_snapshots(store, points), counted=False)
    if not any(point.feasible for point in points):
        reason = next(iter(points[0].infeasible.values()))
        raise InfeasibleError(f"every point of the sweep is infeasible. At the first: {reason}")
    return points


def _executor(
    plan: Plan, runs: int, jobs: int | None, scheduler: Any, on_progress: executors.OnProgress
) -> AbstractContextManager[executors.Executor]:
    if scheduler is not None:
        return executors.dask_cluster(plan, scheduler, on_progress)
    processes = min(jobs or executors.cores(), runs)
    if processes > 1:
        return executors.local_pool(plan, processes, on_progress)
    return executors.in_process(plan, on_progress)


def _refusal(replication: int, error: InfeasibleError) -> InfeasibleError:
    return InfeasibleError(
        f"in replication {replication}: " * (replication > 0) + str(error), error.cut
    )


def _runs(point: PointRuns, repeats: int) -> Iterable[Run]:
    for backbone, choice in enumerate(point.plan.choices):
        yield from (Run(choice, point.number, backbone, repeat) for repeat in range(repeats))


def _missing(store: Store, points: list[PointRuns]) -> Iterator[Job]:
    by_group = defaultdict(list)
    for point in points:
        by_group[point.plan.group].append(point)
    for group, members in by_group.items():
        refused = {point.number: point.infeasible for point in members}
        for replication in range(max(point.replications for point in members)):
            runs: list[Run] = []
            for point in members:
                if replication < point.replications and replication not in refused[point.number]:
                    saved = store.finished(point.number, replication)
                    wanted = _runs(point, point.plan.scenario.repeats)
                    runs += [run for run in wanted if (run.backbone, run.repeat) not in saved]
            if runs:
                job = Job(
                    group, replication, [], store.solutions(group, replication), replication == 0
                )
                yield job.keeping(sorted(runs))


def _missing_snapshots(store: Store, points: list[PointRuns]) -> Iterator[Job]:
    """For the points whose first replication turned out to be infeasible."""
    for point in points:
        if point.feasible and not all(record.snapshot for record in point.first_records()):
            group, replication = point.plan.group, point.feasible[0]
            job = Job(group, replication, [], store.solutions(group, replication), snapshot=True)
            yield job.keeping(sorted(_runs(point, 1)))


def _grow(point: PointRuns) -> bool:
    """Raises the point's replications if `precision` asks for more.

    The steps depend on the results alone, so the study ends at the same size however it is run.
    """
    precision = point.plan.scenario.precision
    if precision is None or not (shortfall := point.shortfall()):
        return False
    if point.replications >= precision.max_replications:
        where = "".join(f", {key} = {value}" for key, value in point.plan.values.items())
        _log.warning(
            "The interval of %s is still too wide or unreliable at max_replications (%s%s).",
            precision.measure,
            point.replications,
            where,
        )
        return False
    wanted = math.ceil(point.replications * min(max(shortfall, 1.1), 2))
    point.replications = min(wanted, precision.max_replications)
    return True
