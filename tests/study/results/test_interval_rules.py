"""The edges of the intervals and tests: the smallest samples, bounds, units and missing values."""

import numpy as np
import pytest
from scipy import stats

from wsnsim.study.results.statistics import holm, paired_p_value, tally


def column(values):
    return tally(np.asarray(values, float)[:, None])


def test_means_are_exact_for_constants_and_for_counts():
    assert column([0.1] * 3).mean[0] == 0.1
    assert column([1, 0, 0, 1, 0, 0, 0, 1, 0, 0]).mean[0] == 0.3


def test_two_values_give_an_interval_and_one_gives_none():
    two, one = column([1, 4]).student(), column([1]).student(0, 2)
    expected = stats.ttest_1samp([1, 4], 0).confidence_interval()
    assert (two.ci_low[0], two.ci_high[0]) == pytest.approx(expected)
    assert np.isnan([one.ci_low, one.ci_high]).all()


@pytest.mark.parametrize(("n", "reliable"), [(4, False), (5, True), (6, True)])
def test_five_replications_are_the_fewest_that_are_reliable(n, reliable):
    assert column(range(n)).student().reliable[0] == reliable
    assert column(np.arange(n) % 2).wilson().reliable[0] == reliable


@pytest.mark.parametrize(("n", "reliable"), [(1, False), (2, True)])
def test_what_cannot_vary_is_reliable_once_it_has_an_interval(n, reliable):
    assert column([3] * n).student(3, 3).reliable[0] == reliable


@pytest.mark.parametrize(("n", "limit"), [(10, 0.8), (20, 0.8), (50, 2)])
def test_an_interval_is_reliable_up_to_the_documented_skewness(n, limit):
    samples = np.random.default_rng(0).gamma(2, size=(n, 2000))
    expected = stats.skew(samples) ** 2 <= limit
    assert 0.1 < expected.mean() < 0.9
    assert (tally(samples).student().reliable == expected).all()


def test_an_interval_that_a_bound_cuts_is_unreliable():
    sample = column(range(1, 10))
    assert sample.student(0, 10).reliable[0]
    below, above = sample.student(4, 10), sample.student(0, 6)
    assert (below.ci_low[0], above.ci_high[0]) == (4, 6)
    assert not below.reliable[0] and not above.reliable[0]


def test_equal_values_allow_for_unseen_ones_at_either_bound():
    unseen = stats.binomtest(0, 12).proportion_ci().high
    estimate = column([5] * 12).student(2, 12)
    assert (estimate.ci_low[0], estimate.ci_high[0]) == pytest.approx(
        (unseen * 2 + (1 - unseen) * 5, unseen * 12 + (1 - unseen) * 5)
    )


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_unit_of_a_measure_changes_no_verdict(unit):
    first, second = np.random.default_rng(1).normal(10, 1, (2, 8))
    estimate = column(first * unit).student()
    expected = stats.ttest_1samp(first, 0).confidence_interval()
    assert (estimate.ci_low[0] / unit, estimate.ci_high[0] / unit) == pytest.approx(expected)
    p_value = paired_p_value(first * unit, second * unit)
    assert p_value == pytest.approx(stats.ttest_rel(first, second).pvalue)
    rounded = np.nextafter(first * unit, np.inf)
    assert paired_p_value(first * unit, rounded) == 1


@pytest.mark.parametrize(
    ("shares", "repeats", "trials"),
    [([0, 1, 0, 1, 1, 1], 10, 6), ([0.5] * 6, 2, 12), ([0.3, 0.5, 0.4, 0.7, 0.6, 0.5], 30, None)],
    ids=["deployments decide everything", "deployments are alike", "in between"],
)
def test_wilson_with_repeats_uses_the_effective_number_of_trials(shares, repeats, trials):
    share, z = np.mean(shares), stats.norm.ppf(0.975)
    if trials is None:
        # As many independent trials as would make the normal interval as wide as Student's.
        half_width = stats.ttest_1samp(shares, 0).confidence_interval().high - share
        trials = z**2 * share * (1 - share) / half_width**2
    estimate = column(shares).wilson(repeats)
    # Wilson's limits are the two probabilities from which the share lies z standard errors away.
    limits = np.concatenate([estimate.ci_low, estimate.ci_high])
    assert (share - limits) / np.sqrt(limits * (1 - limits) / trials) == pytest.approx([z, -z])


def test_the_paired_test_leaves_out_a_pair_with_either_value_missing():
    first, second = np.array([1, np.nan, 5, 2, 9]), np.array([0, 3, np.nan, 0.5, np.inf])
    assert paired_p_value(first, second) == pytest.approx(stats.ttest_rel([1, 2], [0, 0.5]).pvalue)
    assert paired_p_value(first[:3], second[:3]) == 1


def test_holm_accepts_a_p_value_that_equals_its_threshold():
    assert holm([0.025, 0.05]).all()
