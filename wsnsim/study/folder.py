"""Writing to a result folder without mixing studies or losing a user's files.

A study's runs go to a database named after it. Everything else is written to a staging folder
and moved in when it is complete. The manifest lists each file with its hash, so a file that
wsnsim did not write, or that was edited since, is known and is kept.
"""

import errno
import hashlib
import itertools
import json
import logging
import re
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import locket

from wsnsim.errors import InfeasibleError, InputError, WsnsimError, listing
from wsnsim.study.manifest import FORMAT_VERSION, MANIFEST, read_manifest, store_files, store_name
from wsnsim.study.store import State, Store

_log = logging.getLogger("wsnsim")
_LOCK, _STAGING = ".wsnsim-lock", ".wsnsim-staging"
_IGNORED = re.compile(r"\.wsnsim-(lock|staging)|\.DS_Store|Thumbs\.db|desktop\.ini|\.gitkeep")


def file_hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


class Folder:
    """A result folder that this process alone is writing to."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.staging = path / _STAGING

    @contextmanager
    def store(self, study: str, force: bool) -> Iterator[Store]:
        """The study's saved runs. With `force`, a finished study starts over."""
        if not force:
            self._refuse_others(study)
        path = self.path / store_name(study)
        if force and _state(path) in (State.FINISHED, None):
            _remove_store(path)
        store = Store(path)
        was, empty = store.state, False
        try:
            store.state = State.UNFINISHED
            yield store
            store.state = State.FINISHED
        except (InputError, InfeasibleError):
            store.state = State.FINISHED if was == State.FINISHED else State.REFUSED
            raise
        finally:
            with suppress(sqlite3.Error):
                empty = store.is_empty()
            store.close()
            if empty:
                _remove_store(path)
        for other in set(store_files(self.path)) - {path}:
            if force or _state(other) != State.UNFINISHED:
                _remove_store(other)

    def _refuse_others(self, study: str) -> None:
        manifest, stores = read_manifest(self.path), store_files(self.path)
        others = [path for path in stores if path.name != store_name(study)]
        if manifest and manifest.get("study") != study:
            held = "the results of a different study (other settings, input files or code)"
        elif not manifest and any(_state(path) != State.REFUSED for path in others):
            held = "an unfinished run of a different study"
        elif not manifest and not stores and (files := _strangers(self.path)):
            raise InputError(
                f"{self.path} holds other files ({listing(files, 3)}); choose another folder with "
                "--out, or add --force to write beside them"
            )
        else:
            return
        raise InputError(
            f"{self.path} holds {held}; choose another folder with --out, or add --force to "
            "replace what is there"
        )

    def publish(self, manifest: dict[str, Any], keep_others: bool = False) -> None:
        """Move the staged files in. Earlier files of wsnsim's go, unless `keep_others` is set."""
        earlier: dict[str, str] = {}
        found = None
        with suppress(InputError):
            found = read_manifest(self.path)
        if found is None:
            _set_aside(self.path / MANIFEST)
        else:
            earlier = found.get("files", {})
        if not keep_others:
            self._write_manifest({"study": manifest["study"], "complete": False, "files": earlier})
        files = dict(earlier) if keep_others else {}
        for staged in sorted(path for path in self.staging.rglob("*") if path.is_file()):
            name, digest = staged.relative_to(self.staging).as_posix(), file_hash(staged)
            if self._make_room(name, earlier.get(name), digest):
                staged.replace(self.path / name)
                files[name] = digest
            else:
                staged.unlink()
        for name in earlier.keys() - files.keys():
            self._remove_own(self.path / name, earlier[name])
        self._write_manifest({**manifest, "complete": True, "files": files})

    def _make_room(self, name: str, written: str | None, digest: str) -> bool:
        """False where a user's own file already has the content, and so stays theirs."""
        target = self.path / name
        for parent in reversed(Path(name).parents[:-1]):
            if not (self.path / parent).is_dir():
                _set_aside(self.path / parent)
                (self.path / parent).mkdir()
        present = file_hash(target) if target.is_file() else None
        if present == digest and written is None:
            return False
        if present is None or present not in (written, digest):
            _set_aside(target)
        return True

    def _remove_own(self, path: Path, digest: str) -> None:
        inside = self.path.resolve() in path.resolve().parents
        if inside and path.is_file() and file_hash(path) == digest:
            path.unlink()
            with suppress(OSError):
                path.parent.rmdir()

    def _write_manifest(self, manifest: dict[str, Any]) -> None:
        head = {"written_by": "wsnsim", "format_version": FORMAT_VERSION}
        draft = self.staging / MANIFEST
        draft.write_text(json.dumps(head | manifest, indent=1) + "\n", encoding="utf-8")
        draft.replace(self.path / MANIFEST)


@contextmanager
def locked_folder(path: Path) -> Iterator[Folder]:
    """The folder, made if need be. The system frees the lock however the process ends."""
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file; choose a folder for the results with --out")
    made = [folder for folder in (path, *path.parents) if not folder.exists()]
    folder = Folder(path)
    with _explained(path), ExitStack() as stack:
        path.mkdir(parents=True, exist_ok=True)
        try:
            stack.enter_context(locket.lock_file(str(path.resolve() / _LOCK), timeout=0))
        except locket.LockError:
            raise InputError(
                f"another run is writing to {path}; wait for it, or choose another folder"
            ) from None
        stack.callback(_tidy, folder, made)
        shutil.rmtree(folder.staging, ignore_errors=True)
        folder.staging.mkdir()
        yield folder


def _tidy(folder: Folder, made: list[Path]) -> None:
    """Leaves no trace of a study that saved nothing."""
    shutil.rmtree(folder.staging, ignore_errors=True)
    with suppress(OSError, InputError):
        if not store_files(folder.path) and not read_manifest(folder.path):
            (folder.path / _LOCK).unlink()
            for path in made:
                path.rmdir()


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    go_on = "make room and run the same command to go on"
    try:
        yield
    except sqlite3.OperationalError as error:
        raise WsnsimError(f"cannot save runs in {path} ({error}); {go_on}") from None
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"the saved runs in {path} are damaged ({error}); delete runs-*.sqlite to start over"
        ) from None
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise WsnsimError(f"cannot write to {path} ({error.strerror}); {go_on}") from None
        if error.errno in (errno.EACCES, errno.EROFS, errno.ENOTDIR, errno.ENAMETOOLONG):
            raise InputError(
                f"cannot write {error.filename or path} ({error.strerror}); close any program that "
                "has it open, or choose another folder"
            ) from None
        raise


def _strangers(path: Path) -> list[str]:
    return sorted(entry.name for entry in path.iterdir() if not _IGNORED.fullmatch(entry.name))


def _state(path: Path) -> State | None:
    """None for a file that is not a database."""
    try:
        with closing(Store(path)) as store:
            return store.state
    except sqlite3.OperationalError:
        raise  # a full disk says nothing about the file
    except sqlite3.DatabaseError:
        return None


def _remove_store(path: Path) -> None:
    for ending in ("-wal", "-shm", "-journal", ""):
        path.with_name(path.name + ending).unlink(missing_ok=True)


def _set_aside(path: Path) -> None:
    if path.exists() or path.is_symlink():
        names = (f"{path.stem}.kept-{number}{path.suffix}" for number in itertools.count(1))
        free = next(name for name in names if not path.with_name(name).exists())
        path.rename(path.with_name(free))
        _log.warning("%s is not as wsnsim wrote it, so it is kept as %s", path, free)
