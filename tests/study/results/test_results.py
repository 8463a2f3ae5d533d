import csv

import pytest

import wsnsim
from tests.study.studies import run_into, simulated, small
from wsnsim import InputError
from wsnsim.study.results import reading as results_module
from wsnsim.study.results.tables import COLUMNS
from wsnsim.study.scenario.schema import Scenario

AWKWARD = ["=1+1", "007", "NA", "nan", "1.10", "'=x", "-3", "@a,b", 'say "hi"', "é\n2", " a\rb "]


def test_labels_and_ids_come_back_as_given_and_stay_text_in_a_spreadsheet(tmp_path):
    ids = [name for name in AWKWARD if name.isprintable() and name != "'=x"]
    with (tmp_path / "nodes.csv").open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream).writerows([("id", "x", "y"), *((id, x, 0) for x, id in enumerate(ids))])
    scenario = simulated(
        replications=1,
        network={"file": tmp_path / "nodes.csv", "range": 2},
        backbones=[{"solver": "all_nodes", "label": label} for label in AWKWARD],
        sweep={"network.sink": ["=1+1", "007", "NA"]},
    )
    results = run_into(tmp_path / "out", scenario, **{"simulation.trace": True})
    assert results.backbones.backbone.tolist() == AWKWARD * 3
    assert results.members.node.tolist()[: len(ids)] == ids
    assert results.summary["network.sink"].unique().tolist() == ["=1+1", "007", "NA"]
    assert set(results.trace.node) | set(results.trace.peer.dropna()) <= set(ids)
    assert results.internal.snapshot(results.internal.points[0]).network.ids == ids
    for name in COLUMNS:
        with (tmp_path / "out" / f"{name}.csv").open(newline="", encoding="utf-8") as stream:
            assert not [
                cell for row in csv.reader(stream) for cell in row if cell[:1] in ("=", "@")
            ]


def test_whole_ids_stay_numbers_and_unused_tables_have_only_their_header(tmp_path):
    results = run_into(tmp_path, small(sweep={"network.range": [16, 17.5]}))
    assert results.members.node.dtype == "int64" and results.backbones.valid.dtype == bool
    assert results.curves["network.range"].unique().tolist() == [16, 17.5]
    with (tmp_path / "curves.csv").open() as stream:
        assert results.curves.ci_low.tolist() == [
            float(r["ci_low"]) for r in csv.DictReader(stream)
        ]
    [header] = (tmp_path / "timeline.csv").read_text().splitlines()
    assert results.timeline.empty and header.split(",") == list(results.timeline)
    assert "3 replications, 2 sweep points" in repr(results)
    assert "greedy-k1-m1" in results._repr_html_()


def test_a_swept_key_may_be_unset_at_one_point():
    results = wsnsim.run(small(sweep={"simulation": [None, {"duration": 9}]}), jobs=1)
    assert [
        len(results.internal.rows_at(results.packets, point)) for point in results.internal.points
    ] == [0, 6]
    assert [
        len(results.internal.rows_at(results.survival, point)) for point in results.internal.points
    ] == [6, 6]


def test_no_key_that_can_be_swept_is_the_name_of_a_column():
    assert not Scenario.model_fields.keys() & {name for own in COLUMNS.values() for name in own}


def test_each_swept_file_keeps_its_kind_of_ids(tmp_path):
    (tmp_path / "text.csv").write_text("id,x,y\n1,0,0\n02,1,0\n")
    (tmp_path / "whole.csv").write_text("id,x,y\n1,0,0\n2,1,0\n")
    sweep = {"network.file": sorted(tmp_path.iterdir())}
    scenario = small(replications=1, network={"range": 2}, backbones="all_nodes", sweep=sweep)
    assert wsnsim.run(scenario, jobs=1).members.node.tolist() == ["1", "02", 1, 2]


def test_results_never_show_another_study_s_numbers(tmp_path, monkeypatch):
    loaded = run_into(tmp_path, small())
    monkeypatch.setattr(results_module, "_READ_AT_ONCE_BYTES", 0)
    unread = wsnsim.load_results(tmp_path)
    run_into(tmp_path, small(seed=2, replications=2), force=True)
    assert len(loaded.backbones) == 6
    with pytest.raises(InputError, match="has changed"):
        _ = unread.backbones
    with pytest.raises(InputError, match="no longer holds"):
        loaded.internal.snapshot(loaded.internal.points[0])


def test_a_missing_or_damaged_folder_is_explained(tmp_path):
    with pytest.raises(InputError, match="not a folder"):
        wsnsim.load_results(tmp_path / "nowhere")
    with pytest.raises(InputError, match=r"no manifest\.json"):
        wsnsim.load_results(tmp_path)
    run_into(tmp_path, small())
    curves = tmp_path / "curves.csv"
    curves.write_text(curves.read_text().replace(",", ";"))
    with pytest.raises(InputError, match=r"curves\.csv.*write it again"):
        wsnsim.load_results(tmp_path)


def test_without_out_nothing_is_left_behind():
    results = wsnsim.run(small(), jobs=1)
    folder = results.folder
    assert (folder / "curves.csv").exists()
    del results
    assert not folder.exists()
