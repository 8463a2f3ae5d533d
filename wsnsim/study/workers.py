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
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import cloudpickle
import locket
from numba.core import event
from numba.core.registry import cpu_target

from wsnsim.errors import InputError
from wsnsim.jit import _cache_root
from wsnsim.study.jobs import Harvest, Job
from wsnsim.study.plan import Plan
from wsnsim.study.provenance import plug_ins
from wsnsim.study.replication import Bench

_thread = threading.local()


def pack_plan(plan: Plan) -> bytes:
    """With the code of plug-ins from a script, a notebook or a module that is not installed."""
    names = {model.__module__ for model in plug_ins(plan)} & sys.modules.keys()
    names -= {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    local = [sys.modules[name] for name in names if not _is_installed(sys.modules[name])]
    for module in local:
        cloudpickle.register_pickle_by_value(module)
    try:
        return pickle.dumps((metadata.version("wsnsim"), cloudpickle.dumps(plan)))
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


def work(jobs: list[Job], name: str | None = None, packed: bytes = b"") -> Harvest:
    """A thread unpacks the plan called `name` once, and keeps it until another comes."""
    if name is not None and getattr(_thread, "name", None) != name:
        _take_up(packed)
        _thread.name = name
    harvest: Harvest = _thread.bench.work(jobs)
    return harvest


def _take_up(packed: bytes) -> None:
    version, plan = pickle.loads(packed)
    if version != (own := metadata.version("wsnsim")):
        raise InputError(f"a worker has wsnsim {own} and not {version}; install one version on all")
    _CompilerTurns.install()
    _thread.bench = Bench(pickle.loads(plan))


def serve(parent: int) -> None:
    # Ctrl-C reaches the whole process group, and it is the main process that answers it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()
    gc.freeze()  # spares every full collection the libraries' objects


def start_local_worker(packed: bytes, notes: Any, level: int, parent: int) -> None:
    serve(parent)
    log = logging.getLogger("wsnsim")
    log.setLevel(level)
    log.addHandler(logging.handlers.QueueHandler(notes))
    _take_up(packed)


def _end_with(parent: int) -> None:
    """A killed main process cannot stop its workers, so they watch for that themselves."""
    while os.name != "posix" or os.getppid() == parent:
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
        self._lock = locket.lock_file(path)

    @classmethod
    def install(cls) -> None:
        with cls._installing:
            if not cls._installed and (root := _cache_root()):
                cpu_target.target_context.refresh()  # slow, and needs no lock
                path = root / f"{socket.gethostname()}.lock"
                event.register("numba:compiler_lock", cls(str(path)))
            cls._installed = True

    def on_start(self, _: Any) -> None:
        _thread.depth = getattr(_thread, "depth", 0) + 1
        if _thread.depth == 1:
            with suppress(OSError):  # without locks, each worker compiles for itself
                self._lock.acquire()

    def on_end(self, _: Any) -> None:
        if depth := getattr(_thread, "depth", 0):
            _thread.depth = depth - 1
        if depth == 1:
            with suppress(locket.LockError):
                self._lock.release()
