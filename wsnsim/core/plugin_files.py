"""Running the Python files that a user names with `--plugin`, and explaining their errors."""

import hashlib
import sys
import traceback
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from wsnsim.core.errors import InputError, WsnsimError
from wsnsim.core.files import read_text
from wsnsim.core.log import log
from wsnsim.core.registry import Registry


class PluginFile(NamedTuple):
    """A user's file. Workers run this text, so that an edit during a study does not reach them."""

    path: Path
    source: str
    helpers: dict[str, str]
    """The modules that it imported from its own folder, each with the hash of its text."""

    @property
    def module_name(self) -> str:
        """Not the file's own name, or a `random.py` would replace Python's module of that name."""
        return f"wsnsim_plugin_{_hash(str(self.path))[:12]}"

    @property
    def digest(self) -> str:
        """A hash that changes when the file or one of its helper modules is edited."""
        return _hash(self.source + "".join(sorted(self.helpers.values())))


def load_plugin_files(paths: Iterable[Path]) -> tuple[PluginFile, ...]:
    """Run each file once, in order, so that it registers its models."""
    files = []
    for path in dict.fromkeys(path.expanduser().resolve() for path in paths):
        if path.suffix.lower() == ".ipynb":
            raise InputError(f"{path} is a notebook; put its models in a .py file")
        registered = Registry.plugins_added
        files.append(_execute(PluginFile(path, read_text(path), {})))
        if Registry.plugins_added == registered:
            log.warning("%s registers no model; see wsnsim.register_solver and the like.", path)
    return tuple(files)


def reload_in_worker(file: PluginFile) -> None:
    """Run a file that the main process has loaded, and check that it imports the same helpers."""
    for name in file.helpers:
        sys.modules.pop(name, None)  # A cluster's worker may hold the version of an earlier study.
    if not file.helpers.items() <= _execute(file).helpers.items():
        raise InputError(
            f"a worker found other versions of the modules that {file.path} imports from its "
            f"folder ({', '.join(file.helpers)}); do not edit them while a study starts"
        )


def _execute(file: PluginFile) -> PluginFile:
    """Run the file as a module. Returns it with the helper modules that it imported."""
    module = sys.modules[file.module_name] = ModuleType(file.module_name)
    module.__file__ = str(file.path)
    folder, imported_before = file.path.parent, set(sys.modules)
    # The folder is searched last, so that no file in it can take the place of a library.
    sys.path.append(str(folder))
    try:
        with redirect_stdout(sys.stderr):  # Standard output is kept for results, such as JSON.
            exec(compile(file.source, file.path, "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        where = f"{error.filename or file.path}, line {error.lineno or 1}"
        raise InputError(f"{where}: not valid Python ({error.msg})") from None
    except (Exception, SystemExit) as error:
        raise _at_its_line(error, [file]) or InputError(f"{file.path}: {error}") from None
    finally:
        if sys.path[-1] == str(folder):
            sys.path.pop()
    helpers = {}
    for name in sorted(sys.modules.keys() - imported_before):
        path = Path(getattr(sys.modules[name], "__file__", None) or "")
        expected = folder.joinpath(*name.split("."))
        is_helper = path in (expected.with_suffix(".py"), expected / "__init__.py")
        if is_helper and not name.startswith("wsnsim."):
            helpers[name] = _hash(read_text(path))
    return file._replace(helpers=helpers)


@contextmanager
def explaining_errors(files: Sequence[PluginFile]) -> Iterator[None]:
    """Turn an exception that comes from one of the files into an InputError with its line."""
    try:
        yield
    except Exception as error:
        is_clear = isinstance(error, WsnsimError | MemoryError)
        if not is_clear and (explained := _at_its_line(error, files)):
            raise explained from None
        raise


def _at_its_line(error: BaseException, files: Sequence[PluginFile]) -> InputError | None:
    """The error with the last line of the files that it passed. None if it passed none."""
    paths = {str(file.path) for file in files}
    frames = [one for one in traceback.extract_tb(error.__traceback__) if one.filename in paths]
    if not frames:
        # SimPy raises a copy of an exception, with the original as its cause.
        return _at_its_line(error.__cause__, files) if error.__cause__ else None
    cause = str(error) if isinstance(error, WsnsimError) else f"{type(error).__name__}: {error}"
    return InputError(f"{frames[-1].filename}, line {frames[-1].lineno}: {cause}")


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
