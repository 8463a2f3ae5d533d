"""Keeping every worker busy with a stream of jobs, however large or small they are."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait

from wsnsim.study.run.executors import Executor
from wsnsim.study.run.jobs import Harvest, Job

_BATCH_S = 0.25
_WAKE_S = 0.2


def harvests(executor: Executor, jobs: Iterable[Job]) -> Iterator[Harvest]:
    """What the workers finish, in any order. Only a few jobs per worker exist at a time.

    Short jobs travel in batches. When jobs run out, those that remain are split.
    """
    fresh, ready = iter(jobs), deque[Job]()
    under_way: set[Future[Harvest]] = set()
    runs_per_batch = 1.0
    while True:
        capacity = executor.capacity()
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
            under_way.add(executor.submit(batch))
        if not under_way:
            return
        done, under_way = wait(under_way, _WAKE_S, FIRST_COMPLETED)
        for future in sorted(done, key=lambda one: one.cancelled() or bool(one.exception())):
            harvest = future.result()
            ready.extendleft(reversed(harvest.unfinished))
            pace = (len(harvest.runs) + len(harvest.infeasible)) / max(harvest.seconds, 1e-6)
            runs_per_batch = min(pace * _BATCH_S, 2 * runs_per_batch + 8)
            yield harvest


def _split(ready: deque[Job], wanted: int) -> None:
    while len(ready) < wanted:
        before = len(ready)
        for _ in range(before):
            job = ready.popleft()
            ready.extend(job.halves() if len(ready) + 1 < wanted else [job])
        if len(ready) == before:
            return
