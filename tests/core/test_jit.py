"""The cache of compiled code saves time, and its failures cost nothing else."""

import errno
from pathlib import Path

import numpy as np
import pytest
from numba.core import event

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
