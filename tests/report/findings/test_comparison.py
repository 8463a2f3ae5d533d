import math

import pytest
from scipy import stats

from tests.report.conftest import HOSTILE
from wsnsim.report.findings.comparison import MOST_ROWS, comparison
from wsnsim.report.findings.estimates import SummaryRow, with_interval
from wsnsim.study.results.measures import MEASURES

NAN = math.nan
RING = {"placement": "grid", "nodes": 4, "region": [20, 20], "range": 10, "sink": 0}


def test_the_table_holds_the_means_and_intervals_of_the_runs(study):
    table = comparison(study)
    assert [row[0] for row in table.rows] == ["lean", HOSTILE, "all_nodes"]
    ratios = study.packets.query("backbone == 'lean'")["delivery_ratio"]
    half = stats.t.ppf(0.975, len(ratios) - 1) * stats.sem(ratios)
    cell = table.rows[0][table.columns.index("Delivery ratio")]
    assert cell.rstrip("?") == f"{ratios.mean():.1%} ± {100 * half:.1f}"


def test_equal_backbones_are_not_told_apart(run_study):
    twins = [{"solver": "all_nodes", "label": label} for label in "ab"]
    text = " ".join(comparison(run_study(backbones=twins, failures={"fraction": 1})).sentences)
    assert "too close, to rank them" in text
    assert " < " not in text and " > " not in text


def test_one_run_claims_no_certainty_and_only_valid_backbones_are_guaranteed(run_study):
    backbones = [
        {"k": 2, "solver": "greedy", "label": "ring"},
        {"k": 2, "solver": "fixed", "nodes": [1], "label": "mine"},
    ]
    table = comparison(run_study(network=RING, backbones=backbones, replications=1))
    words = " ".join(str(table).split())
    assert not [column for column in table.columns if column.startswith("Weight over")]
    assert "±" not in words and " < " not in words and "nothing is ranked" in words
    assert "guaranteed a route after any 1 failure with ring." in words
    assert "mine is not a valid backbone for its k and m in 1 of 1 run." in words


def test_a_long_sweep_is_cut_short_and_says_so(run_study):
    results = run_study(
        network=RING,
        backbones=["all_nodes"],
        replications=1,
        sweep={"network.range": [1, *range(10, 55)]},
    )
    table = comparison(results)
    assert len(table.rows) == MOST_ROWS
    assert (table.rows[0][0], table.rows[-1][0]) == ("10 m", "54 m")
    assert "40 of 45 sweep points are shown; summary.csv has all." in table.notes
    assert "1 replication could not be run" in table.sentences[-1]


def test_a_point_without_failures_has_no_survival_to_compare(run_study):
    table = comparison(run_study(replications=12, sweep={"failures.fraction": [0, 0.7]}))
    assert [row[3:] for row in table.rows[:3]] == [("", "")] * 3
    assert all(cell for row in table.rows[3:] for cell in row)
    (sentence,) = (text for text in table.sentences if "first cut-off" in text)
    assert sentence.startswith("Failures until the first cut-off, with fraction = 0.7: all_nodes >")
    assert "fraction = 0 " not in " ".join(table.sentences)


def test_a_narrow_terminal_gets_every_cell_with_its_interval(study, monkeypatch):
    monkeypatch.setenv("COLUMNS", "70")
    table = comparison(study)
    assert max(map(len, str(table).splitlines())) <= 70
    assert all(cell in str(table) for row in table.rows for cell in row)


def test_labels_stay_text_in_html(study):
    html = study._repr_html_()
    assert "&lt;/script&gt;" in html and "<b>" not in html


@pytest.mark.parametrize(
    ("measure", "row", "cell"),
    [
        ("size", (150, 150, 150), "150"),
        ("size", (8, 7.04, 8.96), "8.0 ± 1.0"),
        ("first_cutoff", (61.3, 44, 78.6, 5, 1), "≥ 61 ± 17"),
        ("energy_j", (1895.2, 1895.199, 1895.201), "1,895 ± <1"),
        ("energy_j", (0.012345, NAN, NAN), "0.0123"),
        ("delivery_ratio", (0.99996, 0.98, 1), "99.9% (98.0 to 100)"),
        ("delivery_ratio", (0.719, 0.143, 1, 3, 0, False), "71.9% (14.3 to 100)?"),
        ("size", (12, NAN, NAN, 5, 0, False), "12 ?"),
        ("delivery_ratio", (1, 1, 1), "100%"),
    ],
)
def test_cells_show_no_false_precision(measure, row, cell):
    assert with_interval(MEASURES[measure], SummaryRow(*row)) == cell


def test_nodes_that_start_cut_off_are_shown_even_if_nothing_fails(run_study):
    grid = {"placement": "grid", "nodes": 9, "region": [30, 30], "range": 10}
    blocks = {"network": grid, "failures": "none", "replications": 1}
    table = comparison(run_study(backbones=[{"solver": "fixed", "nodes": [4]}], **blocks))
    assert table.rows[0][table.columns.index("Reach a sink at the start")] == "50.0%"
    assert (
        "Reach a sink at the start"
        not in comparison(run_study(backbones="all_nodes", **blocks)).columns
    )
