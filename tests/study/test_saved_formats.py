"""Folders that earlier releases wrote stay readable.

`saved/` holds one small folder per format version. Once a version is released its folder never
changes. Until then, write the newest one again with `python -m tests.study.test_saved_formats`.
"""

import csv
import shutil
from pathlib import Path

import pytest

import wsnsim
from tests.study.studies import LADDER, run_into
from wsnsim.report.figures import leading_point, planned_figures
from wsnsim.report.findings.comparison import comparison
from wsnsim.report.selection import scenes_at
from wsnsim.study.results.manifest import FORMAT_VERSION, store_files
from wsnsim.study.scenario.loading import load_plan

SAVED = Path(__file__).with_name("saved")


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_saved_folder_loads_and_its_scenario_is_valid(version):
    folder = SAVED / f"format-{version}"
    results = wsnsim.load_results(folder)
    assert results.backbones.backbone.tolist() == ["=ring", "=ring", "all_nodes", "all_nodes"] * 2
    with (folder / "curves.csv").open(encoding="utf-8") as stream:
        assert results.curves["mean"].tolist() == [float(r["mean"]) for r in csv.DictReader(stream)]
    point = results.internal.points[1]
    snapshot = results.internal.snapshot(point)
    assert point.values == {"failures.fraction": 0.3} and snapshot.network.link_count == 26
    members = results.internal.rows_at(results.members, point).query(
        "backbone == '=ring' and replication == 0"
    )
    relays = snapshot.backbones["=ring"].overlay.relays.nonzero()[0]
    assert members.node.tolist() == [f"{number:03}" for number in relays]
    assert "all_nodes" in str(comparison(results))
    assert load_plan(folder / "scenario.yaml").runs == len(results.packets) == 8


def test_a_folder_of_format_1_is_drawn_again():
    results = wsnsim.load_results(SAVED / "format-1")
    table = comparison(results)
    delivered = results.internal.rows_at(results.packets, results.internal.points[0]).query(
        "backbone == '=ring'"
    )
    cell = table.rows[0][table.columns.index("Packets delivered")]
    assert float(cell.split()[0]) == pytest.approx(delivered["delivered"].mean(), abs=0.5)
    assert any("not checked for skew" in note for note in table.notes)
    point = leading_point(results)
    drawn = {
        one.name: one.draw() for one in planned_figures(results, point, scenes_at(results, point))
    }
    assert {"overview", "curves_intact", "delivered", "tradeoff"} <= set(drawn)


def write_newest():
    folder, nodes = SAVED / f"format-{FORMAT_VERSION}", SAVED / "ladder.csv"
    shutil.rmtree(folder, ignore_errors=True)
    SAVED.mkdir(exist_ok=True)
    nodes.write_text(LADDER)
    scenario = {
        "name": "ladder",
        "replications": 2,
        "metrics": ["sink_reachability", "intact"],
        "network": {"file": nodes, "range": 8},
        "backbones": [{"k": 2, "solver": "greedy", "label": "=ring"}, "all_nodes"],
        "simulation": {"duration": 20, "window": 10, "routing": "static"},
        "sweep": {"failures.fraction": [0.1, 0.3]},
    }
    run_into(folder, scenario)
    for unneeded in (nodes, *store_files(folder), *folder.glob(".*")):
        unneeded.unlink()


if __name__ == "__main__":
    write_newest()
