import numpy as np
import pytest
from scipy import stats

import wsnsim
from tests.study.studies import small
from wsnsim.study.statistics import Tally, tally


def coverage(estimate, truth):
    return np.mean((estimate.ci_low <= truth) & (truth <= estimate.ci_high))


def test_student_equals_scipy_and_leaves_out_missing_values():
    values = np.random.default_rng(1).normal(1e6, 1, 9)
    total = Tally()
    for index, value in enumerate(values):
        total.add(np.array([value, np.nan, 4.0][: 3 if index == 4 else 2]))
    estimate, expected = total.student(), stats.ttest_1samp(values, 0).confidence_interval()
    assert (estimate.ci_low[0], estimate.ci_high[0]) == pytest.approx(expected, abs=1e-8)
    assert estimate.n.tolist() == [9, 0, 1]
    assert np.isnan(estimate.mean[1]) and estimate.mean[2] == 4 and np.isnan(estimate.ci_low[2])


@pytest.mark.parametrize(("hits", "trials"), [(0, 10), (3, 10), (10, 10), (1, 1), (41, 50)])
def test_wilson_equals_scipy(hits, trials):
    estimate = tally([[1]] * hits + [[0]] * (trials - hits)).wilson()
    expected = stats.binomtest(hits, trials).proportion_ci(method="wilson")
    assert (estimate.ci_low[0], estimate.ci_high[0]) == pytest.approx(expected, abs=1e-12)
    assert estimate.mean[0] == hits / trials


@pytest.mark.parametrize("alike", [0.3, 3, 300])
def test_repeats_on_one_deployment_do_not_narrow_the_interval_too_far(alike):
    """Each deployment has a chance of its own; they are far apart where `alike` is small."""
    rng = np.random.default_rng(2)
    shares = rng.binomial(30, rng.beta(0.7 * alike, 0.3 * alike, (15, 4000))) / 30
    estimate = tally(shares).wilson(repeats=30)
    assert 0.94 < coverage(estimate, 0.7) < 0.98


def test_a_study_s_intervals_cover_a_known_answer(tmp_path):
    """On a star of one relay and seven leaves, all is lost when the relay fails, which is equally
    likely to be any of the 8 failures. So the first cut-off has the mean 4.5, and after 3 failures
    nobody is cut off with probability 5/8.
    """
    (tmp_path / "star.edges").write_text("".join(f"hub n{leaf}\n" for leaf in range(8)))
    results = wsnsim.run(
        {
            "replications": 12,
            "metrics": "intact",
            "network": {"file": tmp_path / "star.edges", "format": "edges", "sink": "n0"},
            "backbones": {"solver": "fixed", "nodes": ["hub"]},
            "failures": {"fraction": 1},
            "sweep": {"seed": range(120)},
        },
        jobs=1,
    )
    cutoff = results.summary.query("measure == 'first_cutoff'")
    assert len(cutoff) == 120 and cutoff["mean"].mean() == pytest.approx(4.5, abs=0.2)
    assert 0.89 < coverage(cutoff, 4.5) < 1
    assert 0.89 < coverage(results.curves.query("failed == 3"), 5 / 8) < 1


def test_summary_and_differences_follow_from_the_runs():
    results = wsnsim.run(small(replications=6, repeats=3), jobs=1)
    runs = results.survival
    assert runs.first_cutoff.isna().any() and runs.first_cutoff.notna().any()
    runs = runs.assign(time=runs.first_cutoff.fillna(runs.failed))
    means = runs.groupby(["backbone", "replication"]).time.mean()
    first, second = means["greedy-k1-m1"], means["all_nodes"]
    summary = results.summary.set_index(["backbone", "measure"]).loc["greedy-k1-m1", "first_cutoff"]
    assert (summary["mean"], summary.ci_high) == pytest.approx(
        (first.mean(), stats.ttest_1samp(first, 0).confidence_interval().high)
    )
    assert summary.n == 6
    assert summary.censored == runs.query("backbone != 'all_nodes'").first_cutoff.isna().sum()
    paired = results.differences.set_index("measure").loc["first_cutoff"]
    assert (paired.backbone, paired.versus) == ("greedy-k1-m1", "all_nodes")
    assert (paired.ci_low, paired.ci_high) == pytest.approx(
        stats.ttest_rel(first, second).confidence_interval()
    )


def test_a_lifetime_that_never_ends_is_censored_at_the_duration():
    scenario = small(failures="none", simulation={"duration": 15, "link": "ideal"})
    rows = wsnsim.run(scenario, jobs=1).summary.query("measure == 'first_death_s'")
    assert rows[["mean", "n", "censored"]].to_numpy().tolist() == [[15, 3, 3]] * 2


def test_precision_replicates_each_point_until_it_is_narrow_enough(caplog):
    precision = {"half_width": 0.04, "max_replications": 200}
    scenario = small(replications=5, precision=precision, sweep={"failures.fraction": [0, 0.6]})
    rows = wsnsim.run(scenario, jobs=1).summary.query("measure == 'sink_reachability_area'")
    assert (rows.ci_high - rows["mean"] <= 0.04).all()
    assert rows.n.iloc[0] == 5 and 5 < rows.n.iloc[-1] < 200
    capped = wsnsim.run(scenario, jobs=1, overrides={"precision.max_replications": 7})
    assert capped.backbones.replication.max() == 6 and "still too wide" in caplog.text
