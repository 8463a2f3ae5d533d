"""What runs inside a worker process, and how a plan and its plug-ins get there."""

import gc
import logging
import logging.handlers
import os
import pickle
import signal
import socket
import sys
import sysconfig
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import cloudpickle
import locket
import psutil
from numba.core import event
from numba.core.registry import cpu_target

from wsnsim.core.errors import InputError
from wsnsim.core.jit import DIGEST_AT_IMPORT, cache_folder
from wsnsim.study.run.jobs import Harvest, Job
from wsnsim.study.run.progress import RunProgress, reporting
from wsnsim.study.run.provenance import plug_ins
from wsnsim.study.run.replication import Bench
from wsnsim.study.scenario.plan import Plan

SAFE_PATH = "PYTHONSAFEPATH"
"""Set in the environment, it keeps the current folder off a new interpreter's search path."""

_log = logging.getLogger("wsnsim")
_thread = threading.local()
_LONGEST_WAIT_FOR_COMPILER_S = 120


def pack_plan(plan: Plan) -> bytes:
    """With the code of plug-ins from a script, a notebook or a module that is not installed."""
    names = {model.__module__ for model in plug_ins(plan)} & sys.modules.keys()
    names -= {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    local = [sys.modules[name] for name in names if not _is_installed(sys.modules[name])]
    for module in local:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(plan))
    except Exception as error:
        raise InputError(
            f"a plug-in cannot be sent to the workers ({error}); create such objects inside its "
            "function, or use jobs=1"
        ) from error
    finally:
        for module in local:
            cloudpickle.unregister_pickle_by_value(module)


def _is_installed(module: Any) -> bool:
    file = getattr(module, "__file__", None)
    folders = {Path(sysconfig.get_path(name)) for name in ("purelib", "platlib")}
    return file is None or not folders.isdisjoint(Path(file).parents)


def work(jobs: list[Job]) -> Harvest:
    """Does jobs of the plan that this thread has taken up."""
    with reporting(_thread.send_progress):
        harvest: Harvest = _thread.bench.work(jobs)
    return harvest


def work_on_cluster(jobs: list[Job], name: str, packed: bytes, sources: list[str]) -> Harvest:
    """A thread unpacks the plan called `name` once, and keeps it until another comes.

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
        take_up(packed, lambda progress: worker.log_event(name, list(progress)))
        _thread.name = name
    return work(jobs)


def take_up(packed: bytes, send_progress: Callable[[RunProgress], None]) -> None:
    """Makes this thread ready to `work` on a packed plan."""
    _CompilerTurns.install()
    _thread.bench = Bench(pickle.loads(packed))
    _thread.send_progress = send_progress


def serve(parent: int) -> None:
    # Ctrl-C reaches the whole process group, and it is the main process that answers it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # It has done its work, and would change how a script that a plug-in starts finds its modules.
    os.environ.pop(SAFE_PATH, None)
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()
    gc.freeze()  # spares every full collection the libraries' objects


def start_local_worker(packed: bytes, notes: Any, level: int, parent: int) -> None:
    """`notes` is the queue that takes log records and progress to the main process."""
    serve(parent)
    _log.setLevel(level)
    _log.addHandler(logging.handlers.QueueHandler(notes))
    take_up(packed, notes.put)


def _end_with(parent: int) -> None:
    """A killed main process cannot stop its workers, so they watch for that themselves."""
    with suppress(psutil.NoSuchProcess):
        main = psutil.Process(parent)
        while main.is_running() and main.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


class _CompilerTurns(event.Listener):  # type: ignore[misc]
    """Extends numba's compiler lock to all workers of one machine.

    Numba looks in its cache while it holds the lock. So one worker compiles a kernel and the
    others wait and then load it.
    """

    _installing = threading.Lock()
    _installed = False

    def __init__(self, path: str) -> None:
        # The time limit is for a holder that was suspended, and may never go on.
        self._lock = locket.lock_file(
            path, timeout=_LONGEST_WAIT_FOR_COMPILER_S, retry_period=0.005
        )
        self._is_usable = True

    @classmethod
    def install(cls) -> None:
        with cls._installing:
            if not cls._installed and (root := cache_folder()):
                cpu_target.target_context.refresh()  # slow, and needs no lock
                path = root / f"{socket.gethostname()}.lock"
                event.register("numba:compiler_lock", cls(str(path)))
            cls._installed = True

    def on_start(self, _: Any) -> None:
        _thread.depth = getattr(_thread, "depth", 0) + 1
        if _thread.depth == 1 and self._is_usable:
            try:
                self._lock.acquire()
                _thread.holds_lock = True
            except (OSError, locket.LockError) as error:
                self._is_usable = False
                _log.warning(
                    "Cannot lock the cache of compiled code (%s), so each worker compiles for "
                    "itself.",
                    getattr(error, "strerror", "another process holds it"),
                )

    def on_end(self, _: Any) -> None:
        if depth := getattr(_thread, "depth", 0):
            _thread.depth = depth - 1
        if depth == 1 and getattr(_thread, "holds_lock", False):
            _thread.holds_lock = False
            with suppress(OSError):
                self._lock.release()
