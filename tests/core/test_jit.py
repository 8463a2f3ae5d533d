"""The cache of compiled code saves time, and its failures cost nothing else."""

import errno
import importlib
import sys
from pathlib import Path

import numpy as np
import pytest
from numba.core import caching, compiler, event

import wsnsim
from wsnsim.core import jit


def first(values):
    return values[0]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path)
    return tmp_path


def compiles(value=7):
    """Uses the kernel as a new process would, and tells whether that compiled it."""
    with event.install_recorder("numba:compile") as compilations:
        assert jit.kernel(first)(np.array([value])) == value
    return bool(compilations.buffer)


def test_each_argument_type_is_compiled_once_into_a_file_with_a_short_path(folder):
    assert [compiles(7), compiles(0.5), compiles(7), compiles(0.5)] == [True, True, False, False]
    assert [len(str(file.relative_to(folder))) for file in folder.rglob("*")] == [24, 24]


def test_edited_source_is_compiled_again(folder, monkeypatch):
    compiles()
    monkeypatch.setattr(jit, "_source_digest", lambda module: "edited")
    assert compiles()


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:500] + bytes([content[500] ^ 1]) + content[501:],
    ],
    ids=["empty", "cut short", "one bit"],
)
def test_a_damaged_file_is_replaced_with_a_warning(folder, caplog, damage):
    compiles()
    (file,) = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [compiles(), compiles()] == [True, False]
    assert caplog.text.count("Cannot read compiled code") == 1


def test_a_full_disk_costs_one_warning_and_leaves_no_file(folder, monkeypatch, caplog):
    def fill_up(path, content):
        path.touch()
        raise OSError(errno.EFBIG, "File too large")

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    assert [compiles(), compiles()] == [True, True]
    assert caplog.text.count("File too large") == 1 and not list(folder.iterdir())


def total(values):
    result = 0
    for value in values:
        result += value
    return result


def copy(values):
    return values.copy()


def test_this_numba_has_the_private_parts_that_make_kernels_fast(folder):
    assert jit.inner_kernel(total)(np.arange(4)) == 6
    assert len(list(folder.iterdir())) == 1
    # Only a kernel without reference counting is unable to create an array.
    with pytest.raises(Exception, match=r"NRT|Only accept returning of array"):
        jit.inner_kernel(copy)(np.arange(4))


def test_a_numba_without_those_options_runs_kernels_all_the_same(folder, monkeypatch, caplog):
    monkeypatch.setattr(jit, "_is_numba_option", lambda name: name != "_nrt")
    assert jit.helper_kernel(total)(np.arange(4)) == 6
    assert "lacks an option" in caplog.text


def test_a_numba_that_asks_more_of_a_cache_compiles_every_time(folder, monkeypatch, caplog):
    monkeypatch.setattr(caching.NullCache, "new_method", None, raising=False)
    assert [compiles(), compiles()] == [True, True]
    assert "Cannot keep code" in caplog.text


@pytest.mark.parametrize("method", ["_reduce", "_rebuild"])
def test_a_numba_that_stores_code_differently_compiles_every_time(folder, monkeypatch, method):
    monkeypatch.delattr(compiler.CompileResult, method)
    assert [compiles(), compiles()] == [True, True]


def test_a_kernel_is_compiled_again_when_one_that_it_calls_changes(folder, tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    header = "from wsnsim.core.jit import kernel\n"
    (source / "caller.py").write_text(
        header + "from wsnsim.callee import inner\n@kernel\ndef outer():\n    return inner()\n"
    )
    answers = []
    for answer in (1, 22):
        (source / "callee.py").write_text(header + f"@kernel\ndef inner():\n    return {answer}\n")
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(wsnsim, "__path__", [*wsnsim.__path__, str(source)])
            importlib.invalidate_caches()
            jit._source_digest.cache_clear()
            answers.append(importlib.import_module("wsnsim.caller").outer())
        for name in ("caller", "callee"):
            del sys.modules[f"wsnsim.{name}"]
            delattr(wsnsim, name)
    assert answers == [1, 22]
