"""Letting one worker compile a kernel while the other workers of its machine wait for it."""

import socket
import threading
from contextlib import suppress
from typing import Any

import locket
from numba.core import event

from wsnsim.core.jit import cache_folder
from wsnsim.core.log import log

_LONGEST_WAIT_FOR_COMPILER_S = 120
_thread = threading.local()


class SharedCompilerLock(event.Listener):  # type: ignore[misc]
    """Takes a file lock whenever numba takes its own compiler lock.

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
        """Start listening to numba, once per process."""
        with cls._installing:
            if not cls._installed and (root := cache_folder()):
                _load_numba()
                path = root / f"{socket.gethostname()}.lock"
                event.register("numba:compiler_lock", cls(str(path)))
            cls._installed = True

    def on_start(self, _: Any) -> None:
        # Numba's lock is re-entrant, so only the outermost call takes the file lock.
        _thread.depth = getattr(_thread, "depth", 0) + 1
        if _thread.depth == 1 and self._is_usable:
            try:
                self._lock.acquire()
                _thread.holds_lock = True
            except (OSError, locket.LockError) as error:
                self._is_usable = False
                log.warning(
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


def _load_numba() -> None:
    """Do numba's slow start-up now, so that the workers do it side by side and not in turn.

    This uses a name that is not public. Without it, the workers merely start more slowly.
    """
    with suppress(ImportError, AttributeError):
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()
