"""Measured links, unplaced nodes and link failures survive in a result folder."""

import gzip

import numpy as np
import pytest

import wsnsim
from tests.study.studies import run_into, small, table_bytes


@pytest.fixture
def testbed(tmp_path):
    """A ring of six nodes. The last has no position, and each link is better one way."""
    rows = [f"{n},{(n + 1) % 6},0.9\n{(n + 1) % 6},{n},0.7\n" for n in range(6)]
    (tmp_path / "links.csv.gz").write_bytes(gzip.compress(f"src,dst,pdr\n{''.join(rows)}".encode()))
    (tmp_path / "motes.csv").write_text("id,x,y\n0,0,0\n1,1,0\n2,2,0\n3,2,1\n4,1,1\n5,,\n")
    return {"file": tmp_path / "motes.csv", "links": tmp_path / "links.csv.gz", "sink": 0}


def test_the_folder_holds_the_ratios_and_the_failed_links(tmp_path, testbed, caplog):
    backbones = [{"k": 2, "solver": "greedy"}, {"k": 1, "assume_range": 1}]
    failures = {"model": "scripted", "events": [{"at": 5, "fail": [[1, 2]]}]}
    run_into(tmp_path / "out", small(network=testbed, backbones=backbones, failures=failures))
    assert "have no position (1)" in caplog.text
    testbed["file"].unlink()
    testbed["links"].unlink()
    saved = wsnsim.load_results(tmp_path / "out").internal
    snapshot = saved.snapshot(saved.points[0])
    assert (snapshot.network.pdr(1, 2), snapshot.network.pdr(2, 1)) == (0.9, 0.7)
    assert np.isnan(snapshot.network.positions[5]).all()
    schedule = snapshot.backbones["greedy-k2-m2"].schedule
    assert (schedule.nodes.tolist(), schedule.peers.tolist()) == ([1], [2])
    assert saved.measures["first_cutoff"].unit == "links"
    run_into(tmp_path / "again", tmp_path / "out/scenario.yaml")
    assert table_bytes(tmp_path / "again") == table_bytes(tmp_path / "out")


def test_a_scripted_link_that_does_not_exist_is_refused_before_the_study(tmp_path, testbed):
    failures = {"model": "scripted", "events": [{"at": 5, "fail": [[1, 4]]}]}
    with pytest.raises(wsnsim.InputError, match=r"failures\.events\[0\]"):
        run_into(tmp_path / "out", small(network=testbed, failures=failures))


def test_survival_against_the_probability_of_failure_follows_the_closed_form(tmp_path, testbed):
    scenario = small(
        network=testbed,
        backbones="all_nodes",
        repeats=100,
        failures={"model": "independent", "of": "links"},
        sweep={"failures.probability": [0, 0.2]},
    )
    means = run_into(tmp_path / "out", scenario).summary.query("measure == 'intact_end'")["mean"]
    # A ring stays connected if at most one of its links fails.
    assert means.tolist() == pytest.approx([1, 0.8**6 + 6 * 0.2 * 0.8**5], abs=0.08)
