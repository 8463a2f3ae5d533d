"""A user's metric runs through the scenario, the tables and the saved folder."""

import json
import math

import pytest

import wsnsim
from tests.study.studies import registered_for_one_test, run_into, small
from wsnsim import InputError, register_metric


def deficit(network, relays, alive, scale: float = 1):
    """Minus the number of dead nodes."""
    return scale * (len(alive) - len(network))


def test_its_curve_and_its_area_follow_the_closed_form(tmp_path):
    metrics = ["intact", {"metric": "Deficit", "scale": 2}]
    precision = {"measure": "deficit_area", "half_width": 1, "max_replications": 5}
    with registered_for_one_test():
        register_metric("deficit", unit="nodes", bounds=(-math.inf, 0))(deficit)
        first = run_into(tmp_path, small(metrics=metrics, precision=precision, replications=5))
        assert wsnsim.run(tmp_path / "scenario.yaml", jobs=2).curves.equals(first.curves)
    results = wsnsim.load_results(tmp_path)
    curve = results.curves.query("metric == 'deficit'")
    assert len(curve) == 14 and (curve["mean"] == -2 * curve.failed).all()
    assert set(results.survival.deficit_area) == {-6}
    assert results.summary.query("measure == 'deficit_area'")["mean"].tolist() == [-6, -6]
    assert results.internal.metrics["deficit"][:4] == ("Deficit", "nodes", -math.inf, 0)
    assert results.internal.measures["deficit_area"].unit == "nodes"
    json.loads((tmp_path / "manifest.json").read_text(), parse_constant=pytest.fail)


def test_a_sweep_over_metrics_leaves_the_other_points_cells_empty(tmp_path):
    with registered_for_one_test():
        register_metric("deficit")(deficit)
        survival = run_into(tmp_path, small(sweep={"metrics": ["intact", "deficit"]})).survival
    assert (survival.deficit_area.isna() == (survival.metrics == "intact")).all()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("coverage", {}, "built-in metric"),
        ("failed", {}, "heads a column"),
        ("=1+1", {}, "heads a column"),
        ("mine", {"bounds": (1, 0)}, "expected bounds"),
        ("mine", {"bounds": 1}, "expected bounds"),
    ],
)
def test_a_wrong_registration_is_explained(name, options, message):
    with pytest.raises(InputError, match=message):
        register_metric(name, **options)
