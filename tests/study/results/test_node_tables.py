"""The tables `nodes` and `repairs`."""

from pathlib import Path

import pytest

import wsnsim
from tests.study.studies import LADDER, run_into, simulated


def test_they_add_up_to_each_runs_totals(tmp_path):
    (tmp_path / "site.csv").write_text(LADDER)
    scenario = simulated(network={"file": tmp_path / "site.csv", "range": 8}, repeats=2)
    scenario["simulation"] |= {"routing": "oracle", "repair": {"model": "local", "delay": 0.1}}
    results, run = run_into(tmp_path / "out", scenario), ["backbone", "replication", "repeat"]
    totals = results.packets.set_index(run).sort_index()
    sensors = results.nodes.query("role != 'sink'").groupby(run)
    assert sensors.delivered.sum().tolist() == totals.delivered.tolist()
    assert sensors.energy_j.sum().tolist() == pytest.approx(totals.energy_j.tolist())
    assert sensors.battery_life_s.min().tolist() == totals.battery_life_s.tolist()
    assert results.nodes.node[:12].tolist() == [f"{number:03}" for number in range(12)]
    assert len(results.repairs.query("promoted + demoted > 0")) == totals.repairs.sum() > 0


def test_a_folder_that_saved_neither_has_them_empty():
    results = wsnsim.load_results(Path(__file__).parents[1] / "saved" / "format-1")
    assert results.nodes.empty and {"failures.fraction", "battery_life_s"} <= set(results.nodes)
    assert results.repairs.empty and "promoted" in results.repairs


def test_a_site_called_nodes_csv_is_not_replaced_by_the_table(tmp_path):
    (tmp_path / "nodes.csv").write_text(LADDER)
    scenario = simulated(network={"file": tmp_path / "nodes.csv", "range": 8})
    with pytest.raises(wsnsim.InputError, match="choose another folder"):
        run_into(tmp_path, scenario, force=True)
    assert (tmp_path / "nodes.csv").read_text() == LADDER
