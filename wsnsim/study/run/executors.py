"""Where jobs run: in this process, in a pool of local ones, or on a Dask cluster."""

import logging
import multiprocessing
import multiprocessing.resource_tracker
import os
import queue
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from wsnsim.core.errors import InputError, WsnsimError
from wsnsim.study.run.jobs import Harvest, Job
from wsnsim.study.run.progress import RunProgress, reporting
from wsnsim.study.run.provenance import source_digests
from wsnsim.study.run.replication import Bench
from wsnsim.study.run.workers import SAFE_PATH, pack_plan, start_local_worker, work, work_on_cluster
from wsnsim.study.scenario.plan import Plan

_log = logging.getLogger("wsnsim")
_CONNECT_S = 10
_RECOUNT_S = 2
_GO_ON = "finished runs are saved, and running it again without --force goes on with the rest"
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")

OnProgress = Callable[[RunProgress], None]


@dataclass(frozen=True)
class Executor:
    submit: Callable[[list[Job]], "Future[Harvest]"]
    capacity: Callable[[], int]
    """How many submissions should be under way. Asked often."""


@contextmanager
def in_process(plan: Plan, on_progress: OnProgress) -> Iterator[Executor]:
    bench = Bench(plan)

    def submit(jobs: list[Job]) -> "Future[Harvest]":
        done: Future[Harvest] = Future()
        with reporting(on_progress):
            done.set_result(bench.work(jobs))
        return done

    yield Executor(submit, lambda: 1)


def cores() -> int:
    """Those that this process may use, in a container or a batch job too."""
    import loky

    # A worker of the user's own pool may not start processes.
    return 1 if multiprocessing.current_process().daemon else int(loky.cpu_count())


def process_pool(processes: int, start: Callable[..., None], *arguments: Any) -> Any:
    """Loky's workers start afresh and do not import `__main__`, so scripts need no guard."""
    import loky

    _start_resource_trackers()
    threads = {name: os.environ.get(name, one) for name, one in _ONE_THREAD.items()}
    return loky.ProcessPoolExecutor(
        processes,
        context=loky.backend.get_context("loky"),
        initializer=start,
        initargs=(*arguments, os.getpid()),
        env={**threads, SAFE_PATH: "1"},
    )


def _start_resource_trackers() -> None:
    """Starts the helper processes that a pool needs, so that they ignore the current folder.

    They would otherwise start by themselves, and import a `random.py` that happens to lie there.
    They take their environment from this process, so it is changed for a moment.
    """
    from loky.backend import resource_tracker

    before = os.environ.get(SAFE_PATH)
    os.environ[SAFE_PATH] = "1"
    try:
        resource_tracker.ensure_running()
        if os.name == "posix":
            multiprocessing.resource_tracker.ensure_running()
    finally:
        if before is None:
            del os.environ[SAFE_PATH]
        else:
            os.environ[SAFE_PATH] = before


@contextmanager
def local_pool(plan: Plan, processes: int, on_progress: OnProgress) -> Iterator[Executor]:
    import loky

    _start_resource_trackers()  # The queue needs them before the pool does.
    notes, level = loky.backend.get_context("loky").Queue(), _log.getEffectiveLevel()
    pool = process_pool(processes, start_local_worker, pack_plan(plan), notes, level)

    def capacity() -> int:
        with suppress(queue.Empty):
            while True:
                note = notes.get_nowait()
                if isinstance(note, RunProgress):
                    on_progress(note)
                else:
                    _log.handle(note)
        return 2 * processes

    try:
        yield Executor(lambda jobs: pool.submit(work, jobs), capacity)
        capacity()
    except loky.BrokenProcessPool as error:
        raise WsnsimError(
            f"a worker process died, perhaps for lack of memory: try fewer --jobs; {_GO_ON}"
        ) from error
    finally:
        pool.shutdown(kill_workers=True)
        notes.close()


@contextmanager
def dask_cluster(plan: Plan, scheduler: Any, on_progress: OnProgress) -> Iterator[Executor]:
    """`scheduler` is an address or a Client. A Client is left open."""
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask; install it with the extra `cluster`") from None

    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            client = stack.enter_context(_connect(distributed, scheduler))
        # As a task and not scattered data, the plan outlives any worker that holds it.
        name, pool = uuid.uuid4().hex, client.get_executor(pure=False)
        packed = client.submit(bytes, pack_plan(plan), key=f"wsnsim-plan-{name}")
        stack.callback(pool.shutdown, wait=False)
        # Dask calls the handler in a thread of its own, so the reports wait in a queue.
        reports: queue.SimpleQueue[RunProgress] = queue.SimpleQueue()
        client.subscribe_topic(name, lambda event: reports.put(RunProgress(*event[1])))
        stack.callback(_unsubscribe, client, name)
        sources = source_digests()
        threads, due = 0, 0.0

        def capacity() -> int:
            nonlocal threads, due
            while not reports.empty():
                on_progress(reports.get())
            if time.monotonic() > due:
                threads, due = sum(client.nthreads().values()), time.monotonic() + _RECOUNT_S
                if not threads:
                    _log.warning("The scheduler has no workers yet; waiting for one.")
            return 2 * max(threads, 1)

        try:
            yield Executor(
                lambda jobs: pool.submit(work_on_cluster, jobs, name, packed, sources), capacity
            )
        except distributed.KilledWorker as error:
            raise WsnsimError(
                f"several workers died on the same run, perhaps for lack of memory; {_GO_ON}"
            ) from error
        except Exception as error:
            lost = isinstance(error, CancelledError | distributed.comm.CommClosedError)
            if lost or client.status != "running":
                raise WsnsimError(f"the connection to the scheduler was lost; {_GO_ON}") from error
            if isinstance(error, ImportError) or isinstance(error.__cause__, ImportError):
                raise InputError(
                    f"the cluster lacks a package ({error.__cause__ or error}); give the scheduler "
                    "and the workers the same environment as this process"
                ) from error
            raise


def _unsubscribe(client: Any, topic: str) -> None:
    if client.status == "running":
        client.unsubscribe_topic(topic)


def _connect(distributed: Any, address: Any) -> Any:
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"expected a Dask scheduler's address or a Client, not {address!r}")
    try:
        return distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({error}); give the address that "
            "`dask scheduler` printed, such as tcp://127.0.0.1:8786"
        ) from None
