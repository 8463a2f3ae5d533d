"""Finding the runs that a study still lacks, and handing them to the workers in batches."""

import itertools
import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager, ExitStack

from wsnsim.core.errors import InfeasibleError
from wsnsim.core.log import log
from wsnsim.study.results.samples import PointRuns
from wsnsim.study.results.store import Refusal, Store
from wsnsim.study.run.jobs import BatchResult, Job, Pool, Run
from wsnsim.study.run.progress import OnProgress, progress
from wsnsim.study.scenario.plan import Plan

_BATCH_S = 0.25
_WAKE_S = 0.2

StartPool = Callable[[int, OnProgress], AbstractContextManager[Pool]]
"""Starts workers for a given number of runs."""


def compute_missing_runs(plan: Plan, store: Store, start_pool: StartPool) -> list[PointRuns]:
    """Each sweep point's runs, once they are all in the store."""
    points = [
        PointRuns(store, number, point, point.scenario.replications)
        for number, point in enumerate(plan.points)
    ]
    done = sum(point.settled() for point in points)
    if done:
        # This is a warning because Python shows those even where logging has not been set up.
        log.warning(f"Reusing saved runs: {done:,} of {plan.runs:,}. --force computes them anew.")
        for point in points:
            for warning in point.saved_warnings():
                log.warning("%s", warning)
    with ExitStack() as stack:
        display, pool = stack.enter_context(progress()), None

        def compute(jobs: Iterator[Job], are_new: bool = True) -> None:
            nonlocal pool
            total = sum(point.replications * point.plan.runs_per_replication for point in points)
            done = sum(point.settled() for point in points)
            if (first := next(jobs, None)) is None:
                return
            display.count(done, total)
            if pool is None:
                pool = stack.enter_context(start_pool(total - done, display.simulating))
            for batch in finished_batches(pool, itertools.chain([first], jobs)):
                store.save(batch.solutions, batch.runs, batch.networks)
                # `if_infeasible` can make a backbone exist, but not one of a given size.
                fatal = [refusal for refusal in batch.infeasible if not refusal.is_of_goal]
                if fatal and not plan.sweep_units:
                    raise _first_error(fatal)
                store.save_refusals(batch.infeasible)
                if are_new:
                    done += len(batch.runs) + len(batch.infeasible)
                display.count(min(done, total), total)

        growing = points
        while growing:
            compute(_missing_runs(store, growing))
            growing = [point for point in growing if _add_replications(point)]
        compute(_missing_snapshots(store, points), are_new=False)
    if not any(point.feasible for point in points):
        reason = next(iter(points[0].infeasible.values()))
        what = "point of the sweep" if plan.sweep_units else "replication"
        raise InfeasibleError(f"every {what} is infeasible. At the first: {reason}")
    return points


def finished_batches(pool: Pool, jobs: Iterable[Job]) -> Iterator[BatchResult]:
    """What the workers finish, in any order. Only a few jobs per worker exist at a time.

    Short jobs travel in batches. Near the end, jobs are split so that no worker is idle.
    """
    fresh, ready = iter(jobs), deque[Job]()
    under_way: set[Future[BatchResult]] = set()
    runs_per_batch = 1.0
    while True:
        capacity = pool.capacity()
        while (free := capacity - len(under_way)) > 0:
            ready.extend(itertools.islice(fresh, max(free - len(ready), 0)))
            _split(ready, free)
            if not ready:
                break
            batch = [ready.popleft()]
            runs = len(batch[0].runs)
            while runs < runs_per_batch and (job := next(fresh, None)):
                batch.append(job)
                runs += len(job.runs)
            under_way.add(pool.submit(batch))
        if not under_way:
            return
        done, under_way = wait(under_way, _WAKE_S, FIRST_COMPLETED)
        # Failed batches come last, so that the good ones are saved before an error is raised.
        for future in sorted(done, key=lambda one: one.cancelled() or bool(one.exception())):
            result = future.result()
            ready.extendleft(reversed(result.unfinished))
            runs_per_s = (len(result.runs) + len(result.infeasible)) / max(result.seconds, 1e-6)
            runs_per_batch = min(runs_per_s * _BATCH_S, 2 * runs_per_batch + 8)
            yield result


def _split(ready: deque[Job], wanted: int) -> None:
    """Halve jobs until there are `wanted` of them, or none can be halved."""
    while len(ready) < wanted:
        before = len(ready)
        for _ in range(before):
            job = ready.popleft()
            ready.extend(job.halves() if len(ready) + 1 < wanted else [job])
        if len(ready) == before:
            return


def _first_error(refusals: list[Refusal]) -> InfeasibleError:
    _, replication, error, _ = min(refusals, key=lambda refusal: refusal.replication)
    where = f"in replication {replication}: " if replication else ""
    return InfeasibleError(f"{where}{error}", error.cut)


def _runs(point: PointRuns, repeats: int) -> Iterable[Run]:
    for backbone, choice in enumerate(point.plan.choices):
        yield from (Run(choice, point.number, backbone, repeat) for repeat in range(repeats))


def _missing_runs(store: Store, points: list[PointRuns]) -> Iterator[Job]:
    """One job for each deployment on which some run has not been saved."""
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
    """Jobs that repeat a later replication for its snapshot, where the first was infeasible."""
    for point in points:
        if point.feasible and not all(result.events for result in point.first_results()):
            group, replication = point.plan.group, point.feasible[0]
            job = Job(group, replication, [], store.solutions(group, replication), snapshot=True)
            yield job.keeping(sorted(_runs(point, 1)))


def _add_replications(point: PointRuns) -> bool:
    """Give the point more replications if `precision` asks for them, and say whether it did.

    The steps depend on the results alone, so the study ends at the same size however it is run.
    """
    precision = point.plan.scenario.precision
    if precision is None:
        return False
    where = "".join(f", {key} = {value}" for key, value in point.plan.values.items())
    if not (shortfall := point.shortfall()):
        if point.feasible and not point.has_values(precision.measure):
            log.warning(
                "No run has a value of %s, so `precision` adds no replications (%s%s).",
                precision.measure,
                point.replications,
                where,
            )
        return False
    if point.replications >= precision.max_replications:
        log.warning(
            "The interval of %s is still too wide or unreliable at max_replications (%s%s).",
            precision.measure,
            point.replications,
            where,
        )
        return False
    wanted = math.ceil(point.replications * min(max(shortfall, 1.1), 2))
    point.replications = min(wanted, precision.max_replications)
    return True
