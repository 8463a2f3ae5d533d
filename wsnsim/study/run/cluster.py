"""Running jobs on a Dask cluster."""

import queue
import threading
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

from wsnsim.core.errors import InputError, WsnsimError
from wsnsim.core.jit import DIGEST_AT_IMPORT
from wsnsim.core.log import log
from wsnsim.study.run.jobs import HOW_TO_GO_ON, BatchResult, Job, Pool
from wsnsim.study.run.plan_transfer import pack_plan, receive_plan, work_on_received_plan
from wsnsim.study.run.progress import OnProgress, RunProgress
from wsnsim.study.run.provenance import source_digests
from wsnsim.study.scenario.plan import Plan

_CONNECT_S = 10
_RECOUNT_S = 2
_thread = threading.local()


@contextmanager
def dask_cluster(plan: Plan, scheduler: Any, on_progress: OnProgress) -> Iterator[Pool]:
    """The workers of a Dask scheduler, given by its address or a Client. A Client is left open."""
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask; install it with the extra `cluster`") from None

    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            client = stack.enter_context(_connect(distributed, scheduler))
        # The plan is sent as a task, because Dask computes a task again if its worker dies.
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
                    log.warning("The scheduler has no workers yet; waiting for one.")
            return 2 * max(threads, 1)

        try:
            yield Pool(lambda jobs: pool.submit(_work, jobs, name, packed, sources), capacity)
        except distributed.KilledWorker as error:
            raise WsnsimError(
                f"several workers died on the same run, perhaps for lack of memory; {HOW_TO_GO_ON}"
            ) from error
        except Exception as error:
            lost = isinstance(error, CancelledError | distributed.comm.CommClosedError)
            if lost or client.status != "running":
                raise WsnsimError(
                    f"the connection to the scheduler was lost; {HOW_TO_GO_ON}"
                ) from error
            if isinstance(error, ImportError) or isinstance(error.__cause__, ImportError):
                raise InputError(
                    f"the cluster lacks a package ({error.__cause__ or error}); give the scheduler "
                    "and the workers the same environment as this process"
                ) from error
            raise


def _work(jobs: list[Job], name: str, packed: bytes, sources: list[str]) -> BatchResult:
    """The task that Dask runs. A thread keeps the plan called `name` until another one comes.

    `sources` are the main process's digests of wsnsim's source.
    """
    import distributed

    if getattr(_thread, "name", None) != name:
        if DIGEST_AT_IMPORT not in sources:
            raise InputError(
                "a worker runs other code of wsnsim than this process; install one version on "
                "all, and restart the workers"
            )
        worker = distributed.get_worker()
        receive_plan(packed, lambda progress: worker.log_event(name, list(progress)))
        _thread.name = name
    return work_on_received_plan(jobs)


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
