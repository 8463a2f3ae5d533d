"""Running jobs on this machine: in this process, or in one process per core."""

import gc
import logging.handlers
import multiprocessing
import multiprocessing.resource_tracker
import os
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

import psutil

from wsnsim.core.errors import WsnsimError
from wsnsim.core.log import log
from wsnsim.study.run.jobs import HOW_TO_GO_ON, BatchResult, Job, Pool
from wsnsim.study.run.plan_transfer import pack_plan, receive_plan, work_on_received_plan
from wsnsim.study.run.progress import OnProgress, RunProgress, reporting
from wsnsim.study.run.worker import Worker
from wsnsim.study.scenario.plan import Plan

# This environment variable keeps the current folder off a new interpreter's search path.
_SAFE_PATH = "PYTHONSAFEPATH"
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


@contextmanager
def in_process(plan: Plan, on_progress: OnProgress) -> Iterator[Pool]:
    """A single worker, which is this process."""
    worker = Worker(plan)

    def submit(jobs: list[Job]) -> "Future[BatchResult]":
        done: Future[BatchResult] = Future()
        with reporting(on_progress):
            done.set_result(worker.work(jobs))
        return done

    yield Pool(submit, lambda: 1)


def cores() -> int:
    """The number of cores that this process may use, in a container or a batch job too."""
    import loky

    # A worker of the user's own pool may not start processes.
    return 1 if multiprocessing.current_process().daemon else int(loky.cpu_count())


def process_pool(processes: int, start: Callable[..., None], *arguments: Any) -> Any:
    """An executor whose processes each begin with `start(*arguments, parent_pid)`.

    Loky's processes do not import `__main__`, so a user's script needs no guard.
    """
    import loky

    _start_resource_trackers()
    threads = {name: os.environ.get(name, one) for name, one in _ONE_THREAD.items()}
    return loky.ProcessPoolExecutor(
        processes,
        context=loky.backend.get_context("loky"),
        initializer=start,
        initargs=(*arguments, os.getpid()),
        env={**threads, _SAFE_PATH: "1"},
    )


def _start_resource_trackers() -> None:
    """Start the helper processes that a pool needs, so that they ignore the current folder.

    They would otherwise start by themselves, and import a `random.py` that happens to lie there.
    They take their environment from this process, so it is changed for a moment.
    """
    from loky.backend import resource_tracker

    before = os.environ.get(_SAFE_PATH)
    os.environ[_SAFE_PATH] = "1"
    try:
        resource_tracker.ensure_running()
        if os.name == "posix":
            multiprocessing.resource_tracker.ensure_running()
    finally:
        if before is None:
            del os.environ[_SAFE_PATH]
        else:
            os.environ[_SAFE_PATH] = before


@contextmanager
def local_pool(plan: Plan, processes: int, on_progress: OnProgress) -> Iterator[Pool]:
    """Worker processes on this machine. Their log messages and progress come back by a queue."""
    import loky

    _start_resource_trackers()  # The queue needs them before the pool does.
    messages, level = loky.backend.get_context("loky").Queue(), log.getEffectiveLevel()
    pool = process_pool(processes, _start_worker, pack_plan(plan), messages, level)

    def capacity() -> int:
        with suppress(queue.Empty):
            while True:
                message = messages.get_nowait()
                if isinstance(message, RunProgress):
                    on_progress(message)
                else:
                    log.handle(message)
        return 2 * processes

    try:
        yield Pool(lambda jobs: pool.submit(work_on_received_plan, jobs), capacity)
        capacity()
    except loky.BrokenProcessPool as error:
        raise WsnsimError(
            f"a worker process died, perhaps for lack of memory: try fewer --jobs; {HOW_TO_GO_ON}"
        ) from error
    finally:
        pool.shutdown(kill_workers=True)
        messages.close()


def prepare_process(parent: int) -> None:
    """The first thing that a process of `process_pool` does. `parent` is the main process's id."""
    # Ctrl-C reaches the whole process group, and only the main process should answer it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # If it stayed set, it would change how a script that a plug-in starts finds its modules.
    os.environ.pop(_SAFE_PATH, None)
    threading.Thread(target=_exit_with, args=[parent], daemon=True).start()
    gc.freeze()  # The garbage collector then skips the libraries' many objects.


def _start_worker(packed: bytes, messages: Any, level: int, parent: int) -> None:
    prepare_process(parent)
    log.setLevel(level)
    log.addHandler(logging.handlers.QueueHandler(messages))
    receive_plan(packed, messages.put)


def _exit_with(parent: int) -> None:
    """A killed main process cannot stop its workers, so they watch for that themselves."""
    with suppress(psutil.NoSuchProcess):
        main = psutil.Process(parent)
        while main.is_running() and main.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)
