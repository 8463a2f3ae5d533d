import errno
import json
import os
import sqlite3

import locket
import pytest

import wsnsim
from tests.study.studies import LADDER, all_files, run_into, small, table_bytes
from wsnsim import InfeasibleError, InputError, WsnsimError
from wsnsim.study.results.folder import locked_folder
from wsnsim.study.results.store import Store
from wsnsim.study.run import study, worker


def test_only_new_replications_are_computed(tmp_path, calls):
    run_into(tmp_path / "grown", small(replications=3))
    run_into(tmp_path / "grown", small(replications=5))
    assert calls == {"solve": 10, "survival": 10}
    run_into(tmp_path / "grown", small(replications=4, repeats=2))
    assert calls == {"solve": 10, "survival": 18}
    run_into(tmp_path / "direct", small(replications=4, repeats=2))
    assert table_bytes(tmp_path / "grown") == table_bytes(tmp_path / "direct")


@pytest.mark.parametrize("force", [False, True])
@pytest.mark.parametrize("stop", [KeyboardInterrupt(), sqlite3.OperationalError("disk is full")])
def test_an_interrupted_study_goes_on_unless_forced(tmp_path, monkeypatch, calls, stop, force):
    save, saves = Store.save, iter(range(99))

    def save_a_few(store, *batch):
        if next(saves) == 3:
            raise stop
        save(store, *batch)

    monkeypatch.setattr(worker, "_TURN_S", 0)
    monkeypatch.setattr(worker.time, "perf_counter", iter(range(10**6)).__next__)
    monkeypatch.setattr(Store, "save", save_a_few)
    scenario = small(repeats=4)
    with pytest.raises((KeyboardInterrupt, WsnsimError)):
        run_into(tmp_path / "out", scenario)
    with pytest.raises(InputError, match="unfinished"):
        wsnsim.load_results(tmp_path / "out")
    with pytest.raises(InputError, match="unfinished run of a different study"):
        run_into(tmp_path / "out", small(seed=9))
    before = dict(calls)
    run_into(tmp_path / "out", scenario, force=force)
    if force:
        assert calls == {"solve": before["solve"] + 6, "survival": before["survival"] + 24}
    else:
        assert 24 < calls["survival"] < 30 and calls["solve"] <= 7
    monkeypatch.undo()
    run_into(tmp_path / "direct", scenario)
    assert table_bytes(tmp_path / "out") == table_bytes(tmp_path / "direct")


def test_a_full_disk_at_the_end_leaves_the_old_tables_and_the_new_runs(
    tmp_path, monkeypatch, calls
):
    def fill_up(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    run_into(tmp_path, small())
    with monkeypatch.context() as patch, pytest.raises(WsnsimError, match="run it again"):
        patch.setattr(study, "_stage_snapshots", fill_up)
        run_into(tmp_path, small(replications=4))
    assert len(wsnsim.load_results(tmp_path).backbones) == 6
    assert len(run_into(tmp_path, small(replications=4)).backbones) == calls["survival"] == 8


def test_another_study_or_input_file_needs_force(tmp_path):
    nodes, out = tmp_path / "ladder.csv", tmp_path / "out"
    nodes.write_text(LADDER)
    scenario = small(network={"file": nodes, "range": 8})
    run_into(out, scenario)
    before = all_files(out)
    with pytest.raises(InputError, match=r"different study.*--force"):
        run_into(out, scenario, seed=2)
    nodes.write_text(LADDER + "012,30,0\n")
    with pytest.raises(InputError, match="different study"):
        run_into(out, scenario)
    with pytest.raises(InfeasibleError):
        run_into(out, small(backbones=[{"k": 20}]), force=True)
    assert all_files(out) == before
    run_into(out, small(), force=True)
    run_into(tmp_path / "fresh", small())
    assert all_files(out).keys() == all_files(tmp_path / "fresh").keys()
    assert table_bytes(out) == table_bytes(tmp_path / "fresh")


def test_force_computes_a_finished_study_anew(tmp_path, calls):
    run_into(tmp_path, small())
    run_into(tmp_path, small(), force=True)
    assert calls["survival"] == 12


def test_force_never_loses_a_file_of_the_user_s(tmp_path):
    own = {
        "notes.txt": b"notes",
        "curves.csv": b"my curves",
        "manifest.json": b'{"of": "another program"}',
        "snapshots": b"a file where a folder goes",
        "inputs/ladder.csv": LADDER.encode(),
        "scenario.yaml": b"{network: {file: inputs/ladder.csv, range: 8}, backbones: [all_nodes]}",
    }
    (tmp_path / "inputs").mkdir()
    for name, content in own.items():
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match="holds other files"):
        run_into(tmp_path, tmp_path / "scenario.yaml")
    assert all_files(tmp_path) == own
    run_into(tmp_path, tmp_path / "scenario.yaml", force=True, replications=2)
    (tmp_path / "summary.csv").write_bytes(edited := b"edited in a spreadsheet")
    run_into(tmp_path, small(), force=True)
    assert {*own.values(), edited} <= set(all_files(tmp_path).values())
    assert (tmp_path / "inputs/ladder.csv").exists() and (tmp_path / "notes.txt").exists()
    assert len(wsnsim.load_results(tmp_path).backbones) == 6


def test_a_study_that_cannot_run_leaves_nothing_in_the_way(tmp_path):
    with pytest.raises(InfeasibleError):
        run_into(tmp_path / "a" / "b", small(backbones=[{"k": 20}]))
    assert not list(tmp_path.iterdir())
    sparse = {"network.range": 13, "network.if_infeasible": "error", "replications": 50}
    with pytest.raises(InfeasibleError, match="in replication"):
        run_into(tmp_path, small(), **sparse)
    assert len(run_into(tmp_path, small()).backbones) == 6


def test_a_folder_has_one_writer_at_a_time(tmp_path):
    with locked_folder(tmp_path), pytest.raises(InputError, match="another run is writing"):
        run_into(tmp_path, small(), force=True)
    assert len(run_into(tmp_path, small()).backbones) == 6


def test_damaged_runs_are_explained_and_force_starts_over(tmp_path):
    run_into(tmp_path, small())
    next(tmp_path.glob("*.sqlite")).write_bytes(b"damaged" * 999)
    with pytest.raises(InputError, match="are damaged"):
        run_into(tmp_path, small())
    assert len(run_into(tmp_path, small(), force=True).backbones) == 6


def test_a_newer_folder_is_refused(tmp_path):
    run_into(tmp_path, small())
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {"format_version": 2}))
    with pytest.raises(InputError, match=r"format version 2.*upgrade"):
        wsnsim.load_results(tmp_path)
    with pytest.raises(InputError, match=r"format version 2.*upgrade"):
        run_into(tmp_path, small())


def test_the_saved_scenario_reproduces_the_tables_without_the_original_files(tmp_path):
    for name, text in {"a": LADDER, "b": LADDER + "012,30,0\n"}.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "nodes.csv").write_text(text)
    (tmp_path / "hall.wkt").write_text("POLYGON ((0 0, 30 0, 30 9, 0 9, 0 0))")
    (tmp_path / "s.yaml").write_text("""
        replications: 2
        network: {range: 8, region: hall.wkt, sink: 004}
        backbones: [{k: 1, solver: greedy}]
        simulation: {duration: 20, link: ideal}
        sweep: {network.file: [a/nodes.csv, ./b/nodes.csv], network.sink: [004, 010]}
    """)
    first = run_into(tmp_path / "first", tmp_path / "s.yaml")
    assert set(first.members["network.file"]) == {"a/nodes.csv", "b/nodes.csv"}
    assert set(first.members["network.sink"]) == {"004", "010"}
    assert str(tmp_path) not in (tmp_path / "first/manifest.json").read_text()
    for path in ("a/nodes.csv", "b/nodes.csv", "hall.wkt"):
        (tmp_path / path).unlink()
    run_into(tmp_path / "second", tmp_path / "first/scenario.yaml")
    assert table_bytes(tmp_path / "second") == table_bytes(tmp_path / "first")
    run_into(tmp_path / "first", tmp_path / "first/scenario.yaml")  # the same study, so no force


LINKED = [".wsnsim-lock", ".wsnsim-staging", "snapshots", "summary.csv", "manifest.json", "runs"]


@pytest.mark.skipif(os.name != "posix", reason="making links needs privileges on Windows")
@pytest.mark.parametrize("kind", ["symbolic", "dangling", "hard", "folder"])
def test_nothing_is_written_through_a_link(tmp_path, kind):
    run_into(tmp_path / "direct", small(replications=4))
    for number, name in enumerate(LINKED):
        out, outside = tmp_path / f"out{number}", tmp_path / f"outside{number}"
        run_into(out, small())
        link = next(out.glob("*.sqlite")) if name == "runs" else out / name
        outside.mkdir()
        is_readable = name in ("runs", "manifest.json")
        (outside / "thesis").write_bytes(link.read_bytes() if is_readable else b"my thesis")
        if link.exists():
            link.rename(tmp_path / f"removed{number}")
        if kind == "hard":
            link.hardlink_to(outside / "thesis")
        else:
            link.symlink_to(outside / {"symbolic": "thesis", "dangling": "new", "folder": ""}[kind])
        before = all_files(outside)
        run_into(out, small(replications=4))
        assert all_files(outside) == before, name
        assert table_bytes(out) == table_bytes(tmp_path / "direct")


def test_a_file_system_without_locks_costs_a_warning(tmp_path, monkeypatch, caplog, calls):
    def no_locks(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    out = tmp_path / "a #1?"
    run_into(out, small())
    monkeypatch.setattr(locket, "_lock_file_non_blocking", no_locks)
    assert len(run_into(out, small(replications=4)).backbones) == calls["survival"] == 8
    assert "Cannot lock" in caplog.text and "no other run" in caplog.text
