"""Compiling kernels with numba, and where the machine code is kept between runs."""

import hashlib
import logging
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event

# Arguments go unchecked by mypy, since inside kernels NumPy's integers stand for `int`.
Result = TypeVar("Result")
Kernel = Callable[..., Result]


def kernel(function: Kernel[Result]) -> Kernel[Result]:
    """Compile `function` on its first call, and cache the result on disk."""
    return _compiled(function)


def inner_kernel(function: Kernel[Result]) -> Kernel[Result]:
    """A kernel for hot loops. It may not create or return arrays, and so counts no references."""
    return _compiled(function, _nrt=False)


def helper_kernel(function: Kernel[Result]) -> Kernel[Result]:
    """An inner kernel that only kernels may call. It is inlined, and has no Python entry."""
    return _compiled(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def _compiled(function: Kernel[Result], **flags: bool) -> Kernel[Result]:
    root = _cache_root()
    users_setting = numba.config.CACHE_DIR
    if root:
        numba.config.CACHE_DIR = str(root / _source_digest(function.__module__))
    try:
        # Stated for every kernel, because numba hands a caller's flags down to its callees.
        flags = {"_nrt": True, "no_cpython_wrapper": False, "forceinline": False, **flags}
        flags["no_cfunc_wrapper"] = True
        return cast(Kernel[Result], numba.njit(cache=bool(root), nogil=True, **flags)(function))
    finally:
        numba.config.CACHE_DIR = users_setting


@cache
def _cache_root() -> Path | None:
    """The first folder we can write to, or None to compile anew in every process."""
    folders = [Path(__file__).parent / "__pycache__", platformdirs.user_cache_path("wsnsim")]
    if numba.config.CACHE_DIR:
        folders.insert(0, Path(numba.config.CACHE_DIR))
    for folder in folders:
        try:
            (folder / "kernels").mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder / "kernels").close()
        except OSError:
            continue
        return folder / "kernels"
    return None


@cache
def _source_digest(module_name: str) -> str:
    """Identifies a module together with the modules whose kernels and tuples it imports.

    Numba's own cache notices a change to a kernel's file, but not to the files of its callees.
    """
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    imported = {
        value.__module__
        for value in vars(module).values()
        if numba.extending.is_jitted(value)
        or (isinstance(value, type) and issubclass(value, tuple))
    }
    for name in sorted(imported - {module_name}):
        if name.startswith("wsnsim."):
            digest.update(_source_digest(name).encode())
    return digest.hexdigest()[:16]


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the pause, once, when a kernel is not in the cache."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        if not self.announced and compilation.data["dispatcher"].__module__.startswith("wsnsim."):
            self.announced = True
            kept = "Later runs reuse it" if _cache_root() else "Set NUMBA_CACHE_DIR to keep it"
            logging.getLogger("wsnsim").warning(
                "Compiling to machine code, which can take a minute. %s.", kept
            )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
