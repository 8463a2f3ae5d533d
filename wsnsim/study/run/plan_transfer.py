"""Sending a plan, with the code of its plug-ins, to a worker in another process."""

import pickle
import sys
import sysconfig
import threading
from pathlib import Path
from typing import Any

import cloudpickle

from wsnsim.core.errors import InputError
from wsnsim.core.log import muted
from wsnsim.core.plugin_files import reload_in_worker
from wsnsim.study.run.compiler_lock import SharedCompilerLock
from wsnsim.study.run.jobs import BatchResult, Job
from wsnsim.study.run.progress import OnProgress, reporting
from wsnsim.study.run.provenance import plug_ins
from wsnsim.study.run.worker import Worker
from wsnsim.study.scenario.plan import Plan

_thread = threading.local()
_unpacking = threading.Lock()


def pack_plan(plan: Plan) -> bytes:
    """The plan as bytes, from which a worker needs no file of the user's.

    Each worker runs the text of the `--plugin` files. Plug-ins from a script, a notebook or a
    module that is not installed are pickled with their code.
    """
    names = {model.__module__ for model in plug_ins(plan)} & sys.modules.keys()
    names -= {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    names -= {file.module_name for file in plan.plugin_files}
    local = [sys.modules[name] for name in names if not _is_installed(sys.modules[name])]
    for module in local:
        cloudpickle.register_pickle_by_value(module)
    try:
        return pickle.dumps((plan.plugin_files, cloudpickle.dumps(plan)))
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


def receive_plan(packed: bytes, send_progress: OnProgress) -> None:
    """Give this thread a plan to work on.

    The first job unpacks it, because only a job can return an error to the main process.
    """
    SharedCompilerLock.install()
    _thread.packed, _thread.send_progress, _thread.worker = packed, send_progress, None


def work_on_received_plan(jobs: list[Job]) -> BatchResult:
    """Do jobs of the plan that this thread received last."""
    if _thread.worker is None:
        plugin_files, plan = pickle.loads(_thread.packed)
        with _unpacking, muted():  # The main process has already shown the files' warnings.
            for file in plugin_files:
                reload_in_worker(file)
            _thread.worker = Worker(pickle.loads(plan))
    worker: Worker = _thread.worker
    with reporting(_thread.send_progress):
        return worker.work(jobs)
