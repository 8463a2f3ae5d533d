import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image, ImageSequence
from scipy import stats

import wsnsim
from tests.oracles import disk_network
from tests.report.conftest import HOSTILE
from wsnsim import InputError
from wsnsim.report.charts.tradeoff import name_points
from wsnsim.report.style import BackboneStyle, plain_text


@pytest.fixture(scope="module")
def backbone():
    return wsnsim.find_backbone(disk_network(0, 40, mean_degree=20), solver="greedy")


@pytest.fixture(scope="module")
def swept(run_study):
    sweep = {"failures.model": ["random", "degree"], "network.range": [17, 20, 24]}
    return run_study(replications=2, sweep=sweep)


def line_of(ax, label):
    (line,) = (line for line in ax.lines if line.get_label() == plain_text(label))
    return line


def band_at(ax, place, x):
    points = ax.collections[place].get_paths()[0].vertices
    heights = points[points[:, 0] == x, 1]
    return heights.min(), heights.max()


def rows_of(table, **values):
    return table[(table[list(values)] == pd.Series(values)).all(axis=1)]


def test_curves_and_bands_are_the_tables(study):
    given = Figure().add_subplot()
    assert wsnsim.plot_curves(study, "intact", ax=given) is given
    rows = rows_of(study.curves, backbone="lean", metric="intact")
    assert line_of(given, "lean").get_xydata().tolist() == rows[["failed", "mean"]].values.tolist()
    assert band_at(given, 0, 5) == tuple(rows[["ci_low", "ci_high"]].iloc[5])


def test_a_backbone_keeps_its_look_in_every_figure(study):
    lines = [
        line_of(draw(study, backbones=chosen), HOSTILE)
        for draw in (wsnsim.plot_curves, wsnsim.plot_delivery, wsnsim.plot_tradeoff)
        for chosen in (None, HOSTILE)
    ]
    assert len({(line.get_markerfacecolor(), line.get_marker()) for line in lines}) == 1


def test_ten_backbones_differ_without_colour():
    looks = [BackboneStyle.number(place) for place in range(10)]
    assert len({look.dashes for look in looks}) == len({look.marker for look in looks}) == 10


def test_a_curve_fades_where_n_drops_and_ends_below_half():
    runs = [
        pd.DataFrame({"failed": range(last + 1), "failed_fraction": 0.0, "sink_reachability": 1.0})
        for last in (3, 5, 6, 6, 9)
    ]
    ax = wsnsim.plot_curves({"a": pd.concat(runs)})
    solid, faded, tick = (line.get_xdata().tolist() for line in ax.lines)
    assert (solid, faded, tick) == ([0, 1, 2, 3], [3, 4, 5, 6], [3])
    assert "fewer replications" in ax.get_legend().get_texts()[1].get_text()


def test_an_unreliable_interval_is_dotted_and_not_filled(study):
    rows = rows_of(study.curves, backbone="all_nodes", metric="sink_reachability")
    ax = wsnsim.plot_curves(study, backbones="all_nodes")
    band, outline = ax.collections
    filled = {x for path in band.get_paths() for x in path.vertices[:, 0]}
    dotted = {x for path in outline.get_paths() for x in path.vertices[:, 0]}
    assert filled == set(rows.query("reliable")["failed"])
    assert set(rows.query("not reliable")["failed"]) <= dotted != set()
    assert ax.get_legend().get_texts()[-1].get_text() == "unreliable interval"


def test_delivery_is_the_mean_ratio_with_students_interval(study):
    ax = wsnsim.plot_delivery(study)
    rows = rows_of(study.timeline, backbone="lean", time_s=30)
    ratios = rows["delivered"] / rows["generated"]
    assert dict(line_of(ax, "lean").get_xydata())[35] == pytest.approx(ratios.mean())
    interval = stats.t.interval(0.95, len(ratios) - 1, ratios.mean(), stats.sem(ratios))
    assert band_at(ax, 0, 35) == pytest.approx(np.clip(interval, 0, 1))


def test_failures_are_marked_at_their_times(backbone):
    sink, *failures = backbone.nodes[:3]
    outcome = wsnsim.simulate(backbone, sink, failures, duration=30, routing="oracle")
    (ticks,) = (line for line in wsnsim.plot_delivery(outcome).lines if line.get_marker() == "|")
    assert list(ticks.get_xdata()) == [10, 20]


def test_a_censored_mean_is_hollow(study):
    ax = wsnsim.plot_tradeoff(study)
    rows = rows_of(study.summary, measure="first_cutoff").set_index("backbone")
    assert set(rows["censored"] > 0) == {True, False}
    for label, row in rows.iterrows():
        dot = line_of(ax, label)
        size = rows_of(study.backbones, backbone=label)["size"].mean()
        assert dot.get_xydata()[0] == pytest.approx([size, row["mean"]])
        assert (dot.get_markerfacecolor() == "white") == (row["censored"] > 0)


def test_equal_backbones_do_not_hide_each_other(run_study):
    twins = [{"solver": "all_nodes", "label": label} for label in "ab"]
    ax = wsnsim.plot_tradeoff(run_study(backbones=twins, replications=1))
    assert line_of(ax, "a").get_markersize() > 1.5 * line_of(ax, "b").get_markersize()


def test_weight_is_set_against_each_deployments_optimum(run_study):
    results = run_study(
        network={"nodes": 20, "range": 45, "weights": "random"},
        backbones=[{"k": 1, "solver": solver} for solver in ("exact", "wu_li")] + ["all_nodes"],
    )
    weights = results.backbones.pivot(index="replication", columns="backbone", values="weight")
    ax = wsnsim.plot_tradeoff(results, x="weight_ratio")
    assert ax.get_xlabel() == "Weight over the optimum"
    for label in weights:
        ratio = (weights[label] / weights["exact-k1-m1"]).mean()
        assert line_of(ax, label).get_xdata()[0] == pytest.approx(ratio)


def test_a_sweep_runs_along_its_numbers_at_the_chosen_values(swept):
    where = {"failures.model": "degree"}
    ax = wsnsim.plot_sweep(swept, where=where)
    rows = rows_of(swept.summary, backbone="lean", measure="first_cutoff", **where)
    drawn = line_of(ax, "lean").get_xydata().tolist()
    assert drawn == rows[["network.range", "mean"]].values.tolist()
    assert (ax.get_xlabel(), ax.get_title()) == ("range (m)", "failures.model = degree")
    named = wsnsim.plot_sweep(swept, "size", x="failures.model")
    assert [tick.get_text() for tick in named.get_xticklabels()] == ["random", "degree"]


def test_names_are_written_only_where_all_find_room():
    ax = Figure().add_subplot(xlim=(0, 1), ylim=(0, 1))
    assert not name_points(ax, np.full((5, 2), 0.5), list("abcde")) and not ax.texts
    assert name_points(ax, np.full((4, 2), 0.5), list("abcd"))
    assert len({text.xyann for text in ax.texts}) == 4


def test_the_film_shows_each_failure_and_ends_on_the_cut_off(backbone, tmp_path):
    sink, *failures = backbone.nodes[:4]
    (ax,) = wsnsim.animate_failures(backbone, tmp_path / "film.gif", sink, failures)
    with Image.open(tmp_path / "film.gif") as film:
        frames = [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(film)]
    red = [((frame[..., 0] > 180) & (frame[..., 1] < 60)).sum() for frame in frames]
    assert len(frames) == 4 and red[-1] > 2 * red[0]
    assert ax.get_xlabel() == f"{len(wsnsim.cut_off(backbone, sink, failures))} nodes cut off"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda results: wsnsim.plot_curves(results, "intakt"), "did you mean `intact`"),
        (lambda results: wsnsim.plot_curves(results, backbones="leen"), "did you mean `lean`"),
        (lambda results: wsnsim.plot_curves(results, where={"range": 17}), "was not swept"),
        (lambda results: wsnsim.plot_curves(results, where={"network.range": 1}), "17"),
        (lambda results: wsnsim.plot_curves(results.curves), "resilience_curves|no curve"),
        (lambda results: wsnsim.plot_curves("results/x"), "load_results"),
        (lambda results: wsnsim.plot_delivery(results), "add a `simulation` block"),
        (lambda results: wsnsim.plot_tradeoff(results, "energy_j"), "no measure"),
        (lambda results: wsnsim.plot_sweep(results, x="nodes"), "was not swept"),
        (lambda results: wsnsim.animate_failures(results, "film.mp4"), r"\.gif"),
    ],
)
def test_mistakes_are_named(swept, call, message):
    with pytest.raises(InputError, match=message):
        call(swept)
