"""Saved runs are reused only where their code is known, and no finished study is lost."""

import json
import shutil

import pytest

import wsnsim
from tests.study.studies import all_files, run_into, small, table_bytes
from wsnsim import InputError
from wsnsim.core import jit
from wsnsim.failures.model import failure_models
from wsnsim.study.run import provenance, study


@pytest.fixture
def constants(monkeypatch):
    """Registers a plug-in whose results depend on a value outside its own code."""
    monkeypatch.setattr(failure_models, "_models", failure_models.models())
    constants = {"victims": 2}
    wsnsim.register_failure_model("mine")(lambda network, pool: pool[: constants["victims"]])
    return constants


def interrupt(folder, scenario, **options):
    """Stops a study when its runs are saved and its tables are not."""

    def stop(*_):
        raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(study, "write_tables", stop)
        run_into(folder, scenario, **options)


def earlier(folder):
    return [wsnsim.load_results(copy) for copy in folder.glob("earlier-*")]


def test_reuse_is_announced(tmp_path, caplog):
    run_into(tmp_path, small())
    assert "Reusing" not in caplog.text
    run_into(tmp_path, small(replications=5))
    assert "Reusing saved runs: 6 of 10" in caplog.text and not earlier(tmp_path)


def test_a_plug_in_s_study_is_computed_anew_and_the_earlier_results_are_kept(
    tmp_path, constants, caplog
):
    run_into(tmp_path, small(failures="mine"))
    constants["victims"] = 4
    assert set(run_into(tmp_path, small(failures="mine")).survival["failed"]) == {4}
    assert [set(kept.survival["failed"]) for kept in earlier(tmp_path)] == [{2}]
    assert "not reused" in caplog.text and "(mine)" in caplog.text
    run_into(tmp_path, small(), force=True)
    assert len(earlier(tmp_path)) == 1


def test_the_same_results_again_leave_no_copy(tmp_path, constants, calls):
    run_into(tmp_path, small(failures="mine"))
    run_into(tmp_path, small(failures="mine"))
    assert calls["survival"] == 12 and not earlier(tmp_path)


def test_an_unfinished_study_with_a_plug_in_needs_the_user_s_word(tmp_path, constants, calls):
    interrupt(tmp_path, small(failures="mine"))
    with pytest.raises(InputError, match=r"unfinished.*--resume.*--force"):
        run_into(tmp_path, small(failures="mine"))
    with pytest.raises(InputError, match="only one"):
        run_into(tmp_path, small(failures="mine"), force=True, resume=True)
    run_into(tmp_path, small(failures="mine", replications=4), resume=True)
    assert calls["survival"] == 8
    with pytest.raises(InputError, match="different study"):
        run_into(tmp_path, small(failures="mine", seed=2), resume=True)


def test_force_mixes_in_no_run_of_an_interrupted_study(tmp_path, constants):
    interrupt(tmp_path, small(failures="mine"))
    constants["victims"] = 4
    results = run_into(tmp_path, small(failures="mine", replications=5), force=True)
    assert set(results.survival["failed"]) == {4}


def test_an_interrupted_replacement_goes_on_and_keeps_what_it_replaces(tmp_path, calls):
    run_into(tmp_path, small())
    interrupt(tmp_path, small(seed=2), force=True)
    assert run_into(tmp_path, small(seed=2)).settings["seed"] == 2
    assert calls["survival"] == 12
    assert [kept.settings["seed"] for kept in earlier(tmp_path)] == [1]


def test_without_its_runs_a_finished_study_is_not_cut_down(tmp_path):
    run_into(tmp_path, small(replications=8))
    next(tmp_path.glob("*.sqlite")).unlink()
    before, tables = all_files(tmp_path), table_bytes(tmp_path)
    with pytest.raises(InputError, match=r"finished study of 16 runs.*--force"):
        run_into(tmp_path, small(replications=3))
    assert all_files(tmp_path) == before
    run_into(tmp_path, small(replications=4, repeats=2))
    assert [table_bytes(kept.folder) for kept in earlier(tmp_path)] == [tables]


def test_a_manifest_cannot_have_outside_files_copied_or_removed(tmp_path):
    out = tmp_path / "out"
    run_into(out, small())
    next(out.glob("*.sqlite")).unlink()
    shutil.copy(out / "summary.csv", tmp_path / "mine.csv")
    manifest = json.loads((out / "manifest.json").read_text())
    manifest["files"]["../mine.csv"] = manifest["files"]["summary.csv"]
    (out / "manifest.json").write_text(json.dumps(manifest))
    run_into(out, small(replications=4))
    assert list(tmp_path.rglob("mine.csv")) == [tmp_path / "mine.csv"]


@pytest.mark.parametrize("changed", ["source", "library"])
def test_other_code_makes_a_different_study(tmp_path, monkeypatch, changed):
    run_into(tmp_path, small())
    if changed == "source":
        monkeypatch.setattr(provenance, "DIGEST_AT_IMPORT", "edited")
        monkeypatch.setattr(provenance, "package_digest", lambda: "edited")
    else:
        versions = study.package_versions() | {"numpy": "99"}
        monkeypatch.setattr(study, "package_versions", lambda: versions)
    with pytest.raises(InputError, match="another version"):
        run_into(tmp_path, small(), resume=True)


def test_source_edited_after_its_import_is_never_taken_as_known(tmp_path, monkeypatch, calls):
    monkeypatch.setattr(provenance, "package_digest", lambda: "edited")
    run_into(tmp_path, small())
    run_into(tmp_path, small())
    assert calls["survival"] == 12


def test_the_source_s_digest_follows_every_module_but_not_its_line_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "__file__", str(tmp_path / "jit.py"))
    (tmp_path / "sim").mkdir()
    digests = []
    for source in (b"SLOT = 1\n", b"SLOT = 1\r\n", b"SLOT = 2\n"):
        (tmp_path / "sim" / "mac.py").write_bytes(source)
        digests.append(jit.package_digest())
    assert digests[0] == digests[1] != digests[2]
