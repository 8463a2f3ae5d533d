"""Compiling kernels with numba, and keeping their machine code between runs.

A kernel is a function that numba compiles. This module uses private parts of numba for two things
that its public interface lacks. Each has a fallback that costs only time:

- A cache that notices when a called kernel changes, and that survives a damaged file or a full
  disk. Without it, every run compiles again.
- Options that inline kernels and switch off reference counting in hot loops. Without them, the
  default solver takes 1.3 to 1.5 times as long.
"""

import hashlib
import logging
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

_log = logging.getLogger("wsnsim")
_CHECKSUM_BYTES = hashlib.sha256().digest_size

# Arguments go unchecked by mypy, since inside kernels NumPy's integers stand for `int`.
Result = TypeVar("Result")
Kernel = Callable[..., Result]


def kernel(function: Kernel[Result]) -> Kernel[Result]:
    """Compile `function` on its first call, and cache the result on disk."""
    return _compiled(function)


def inner_kernel(function: Kernel[Result]) -> Kernel[Result]:
    """A kernel for hot loops. It skips reference counting, so it cannot create arrays."""
    return _compiled(function, _nrt=False)


def helper_kernel(function: Kernel[Result]) -> Kernel[Result]:
    """An inner kernel that is inlined into other kernels. Python cannot call it."""
    return _compiled(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def _compiled(function: Kernel[Result], **flags: bool) -> Kernel[Result]:
    # Every flag is stated for every kernel, because numba passes a caller's flags to its callees.
    flags = {"_nrt": True, "no_cpython_wrapper": False, "forceinline": False, **flags}
    flags["no_cfunc_wrapper"] = True
    if not all(map(_is_numba_option, flags)):
        _warn_once(f"numba {numba.__version__} lacks an option that makes wsnsim faster.")
        flags = {}
    dispatcher = numba.njit(nogil=True, **flags)(function)
    # The values in a closure become part of the machine code, and the source does not show them.
    if (folder := cache_folder()) and not function.__closure__:
        if _fits_our_cache(dispatcher):
            dispatcher._cache = _KernelCache(folder, function, flags)
        elif numba.extending.is_jitted(dispatcher):
            _warn_once(f"Cannot keep code compiled by numba {numba.__version__} between runs.")
    return cast(Kernel[Result], dispatcher)


def _is_numba_option(name: str) -> bool:
    try:
        return hasattr(import_module("numba.core.cpu").CPUTargetOptions, name)
    except (ImportError, AttributeError):
        return False


def _fits_our_cache(dispatcher: Any) -> bool:
    """Whether numba keeps a cache on the dispatcher, and asks no more of it than ours offers."""
    if not hasattr(dispatcher, "_cache"):
        return False
    offered = {*dir(_KernelCache), "enable", "disable"}  # A dispatcher calls neither of these.
    return all(name in offered for name in dir(type(dispatcher._cache)) if name[0] != "_")


class _KernelCache:
    """One kernel's machine code on disk, in a file for each combination of argument types.

    It stands in for numba's own cache, which ends the program on a damaged file or a full disk,
    and whose paths can pass the 260 characters that Windows allows. Here any failure only means
    compiling again. That includes a change to the private parts of numba that this class uses.
    """

    cache_path = None

    def __init__(self, folder: Path, function: Kernel[Any], flags: dict[str, bool]) -> None:
        self._folder = folder
        name = function.__module__, function.__qualname__, function.__code__.co_firstlineno
        versions = numba.__version__, sys.implementation.cache_tag
        self._identity = name, _source_digest(function.__module__), flags, versions

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """The compiled kernel, or None if it has to be compiled."""
        try:
            target_context.refresh()
            content = self._path(signature, target_context).read_bytes()
            checksum, packed = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            # Damaged machine code would crash the process, or compute something else.
            if hashlib.sha256(packed).digest() != checksum:
                raise ValueError("a file is damaged")
            result_type = import_module("numba.core.compiler").CompileResult
            return result_type._rebuild(target_context, *pickle.loads(packed))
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
            packed = import_module("numba.core.serialize").dumps(compiled._reduce())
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

    def flush(self) -> None:
        """numba calls this before it compiles again. Edited source gets new files anyway."""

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
"""The source as it was loaded. It is computed here because every layer imports this module."""


def _announce_compiling() -> None:
    """Explain the pause, through numba's event interface, when a kernel is not in the cache."""
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        """Is told by numba of each compilation."""

        def on_start(self, compilation: Any) -> None:
            if compilation.data["dispatcher"].__module__.startswith("wsnsim."):
                kept = "Later runs reuse it" if cache_folder() else "Set NUMBA_CACHE_DIR to keep it"
                _warn_once(f"Compiling to machine code, which can take a minute. {kept}.")

        def on_end(self, compilation: Any) -> None:
            pass

    event.register("numba:compile", Announcer())


with suppress(ImportError, AttributeError):
    _announce_compiling()
