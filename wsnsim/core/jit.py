"""Compiling kernels with numba, and where the machine code is kept between runs."""

import hashlib
import logging
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import caching, compiler, event, serialize

_log = logging.getLogger("wsnsim")
_CHECKSUM_BYTES = hashlib.sha256().digest_size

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
    # Stated for every kernel, because numba hands a caller's flags down to its callees.
    flags = {"_nrt": True, "no_cpython_wrapper": False, "forceinline": False, **flags}
    flags["no_cfunc_wrapper"] = True
    dispatcher = numba.njit(nogil=True, **flags)(function)
    # The values in a closure become part of the machine code, and the source does not show them.
    if (folder := cache_folder()) and not function.__closure__:
        dispatcher._cache = _KernelCache(folder, function, flags)
    return cast(Kernel[Result], dispatcher)


class _KernelCache(caching.NullCache):  # type: ignore[misc]
    """One kernel's machine code on disk, in a file for each combination of argument types.

    It stands in for numba's own cache, which ends the program on a damaged file or a full disk,
    and whose paths can pass the 260 characters that Windows allows. Here any failure only means
    compiling again. That includes a change to the private parts of numba that this class uses.
    """

    def __init__(self, folder: Path, function: Kernel[Any], flags: dict[str, bool]) -> None:
        self._folder = folder
        name = function.__module__, function.__qualname__, function.__code__.co_firstlineno
        versions = numba.__version__, sys.implementation.cache_tag
        self._identity = name, _source_digest(function.__module__), flags, versions

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """The compiled kernel, or None if it has to be compiled."""
        target_context.refresh()
        try:
            content = self._path(signature, target_context).read_bytes()
            checksum, packed = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            # Damaged machine code would crash the process, or compute something else.
            if hashlib.sha256(packed).digest() != checksum:
                raise ValueError("a file is damaged")
            return compiler.CompileResult._rebuild(target_context, *pickle.loads(packed))
        except FileNotFoundError:
            return None
        except Exception as error:
            _warn_once(
                f"Cannot read compiled code from {self._folder} ({_cause(error)}), so it is "
                "compiled again."
            )
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # Other processes see the file only once it is complete.
        draft = self._folder / f"{uuid.uuid4().hex[:20]}.tmp"
        try:
            if compiled.library.has_dynamic_globals:
                return  # The code holds addresses that are valid in this process only.
            packed = serialize.dumps(compiled._reduce())
            self._folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(packed).digest() + packed)
            draft.replace(self._path(signature, compiled.target_context))
        except Exception as error:
            with suppress(OSError):
                draft.unlink()
            _warn_once(
                f"Cannot save compiled code in {self._folder} ({_cause(error)}), so later runs "
                "compile it again. NUMBA_CACHE_DIR names another place."
            )

    def _path(self, signature: Any, target_context: Any) -> Path:
        processor = target_context.codegen().magic_tuple()
        key = repr((self._identity, signature, processor))
        return self._folder / f"{hashlib.sha256(key.encode()).hexdigest()[:20]}.bin"


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error)


@cache
def _warn_once(message: str) -> None:
    _log.warning("%s", message)


@cache
def cache_folder() -> Path | None:
    """The first folder we can write to, or None to compile anew in every process."""
    folders = [Path(__file__).parents[1] / "__pycache__", platformdirs.user_cache_path("wsnsim")]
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

    A kernel's machine code contains that of its callees, so it must follow their files too.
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


def package_digest() -> str:
    """Identifies all of wsnsim's source as it is on disk, whatever its line ends."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        # Editors leave lock files such as `.#node.py`, which are not modules.
        if Path(name).stem.isidentifier():
            source = (package / name).read_bytes().replace(b"\r\n", b"\n")
            digest.update(name.encode() + b"\0" + source + b"\0")
    return digest.hexdigest()


DIGEST_AT_IMPORT = package_digest()
"""Taken here because every layer imports this module first. A later edit shows as a difference."""


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the pause, once, when a kernel is not in the cache."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        if not self.announced and compilation.data["dispatcher"].__module__.startswith("wsnsim."):
            self.announced = True
            kept = "Later runs reuse it" if cache_folder() else "Set NUMBA_CACHE_DIR to keep it"
            _log.warning("Compiling to machine code, which can take a minute. %s.", kept)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
