"""What may be ranked where runs end at different times, and how long times are written."""

import re

import pytest

import wsnsim
from wsnsim.report.findings.comparison import comparison
from wsnsim.report.findings.estimates import SummaryRow, mean_text
from wsnsim.study.results.measures import MEASURES

NETWORK = {"nodes": 20, "region": [50, 50], "range": 25}
BACKBONES = [{"k": 1, "solver": "greedy", "label": "lean"}, "all_nodes"]
QUICK = {"link": "ideal", "routing": "oracle", "traffic": {"interval": 20}}


@pytest.fixture
def run(run_study):
    return lambda **blocks: run_study(**{"network": NETWORK, "backbones": BACKBONES} | blocks)


def ranked(results):
    return [
        text.partition(":")[0]
        for text in comparison(results).sentences
        if re.search(" [<>] ", text)
    ]


def test_totals_are_ranked_only_over_the_same_span(run):
    blocks = {"replications": 12, "failures": {"fraction": 0.8}}
    whole = run(simulation=QUICK | {"duration": 200}, **blocks)
    assert "Energy per delivered packet (J)" in ranked(whole)
    stopped = run(simulation=QUICK | {"duration": 200, "until": "first_cutoff"}, **blocks)
    assert not [title for title in ranked(stopped) if title.startswith(("Data", "Energy"))]
    table = comparison(stopped)
    assert "Run ended (s)" in table.columns and "different spans" in " ".join(table.notes)


def test_a_time_that_an_early_end_censored_is_not_ranked(run):
    energy = {"model": "first_order", "battery": 0.01}
    simulation = QUICK | {"duration": 3600, "until": "first_death", "routing": "flood"}
    results = run(replications=8, failures="none", simulation=simulation | {"energy": energy})
    assert results.packets.first_cutoff_s.isna().any()
    assert "Time to the first death (s)" in ranked(results)
    assert "Time to the first cut-off (s)" not in ranked(results)


def test_stretch_is_not_ranked_where_nodes_start_cut_off(run):
    blocks = {"replications": 15, "metrics": ["stretch"], "network": NETWORK | {"range": 18}}
    assert "Stretch before any failure" in ranked(run(**blocks))
    results = run(backbones=[BACKBONES[0], {"solver": "fixed", "nodes": [0]}], **blocks)
    assert "Stretch before any failure" not in ranked(results)
    assert "fixed is not a valid (1,1)-backbone" in " ".join(comparison(results).sentences)


def test_means_of_one_sentence_get_the_same_decimals():
    sharp, vague = SummaryRow(88.72, 88.71, 88.73), SummaryRow(88.61, 70, 107)
    assert mean_text(MEASURES["first_death_s"], vague) == "89"
    assert mean_text(MEASURES["first_death_s"], vague, [sharp, vague]) == "88.6"


def test_years_are_written_as_years_and_extrapolation_is_marked(run):
    energy = {"model": "first_order", "battery": 6000}
    simulation = QUICK | {"duration": 1e9, "until": "first_death", "fast_forward": True}
    results = run(replications=2, failures="none", simulation=simulation | {"energy": energy})
    years = results.packets.groupby("backbone", sort=False).first_death_s.mean() / 31_557_600
    table = comparison(results)
    cell = table.rows[0][table.columns.index("First death (years)")]
    assert float(cell.split()[0]) == pytest.approx(years["lean"], abs=0.5)
    assert "Fast-forward extrapolated 99." in " ".join(table.notes)
    ax = wsnsim.plot_tradeoff(results, "first_death_s")
    assert ax.get_ylabel().endswith("(years)")
    assert [line.get_ydata()[0] for line in ax.lines if line.get_label() in years] == pytest.approx(
        list(years)
    )
    ax = wsnsim.plot_delivery(results, "delivered")
    assert ax.get_xlabel() == "Time (years)"
    assert "mostly extrapolated" in [text.get_text() for text in ax.get_legend().get_texts()]
    # Nobody dies before the end, so no window that is drawn holds fewer packets than the others.
    drawn = next(line for line in ax.lines if line.get_label() == "lean").get_ydata()
    assert min(drawn) > 0.99 * max(drawn)
