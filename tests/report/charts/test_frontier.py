"""The frontier's figure, and the sentences on surplus and placement."""

import re

import pytest
from scipy import stats

import wsnsim
from wsnsim.report.figures import planned_figures
from wsnsim.report.findings.comparison import comparison
from wsnsim.report.maps.side_by_side import by_size
from wsnsim.report.selection import scenes_at

DIAMOND = [(0, 0), (1, 1), (1, -1), (2, 0)]


def point_of(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata()[0].tolist()


def test_a_backbone_is_judged_on_the_draws_of_the_table():
    diamond = wsnsim.Network.from_points(DIAMOND, 1.5)
    failures = {"model": "independent", "probability": 0.3}
    table = wsnsim.survival_frontier(diamond, 0, objective="intact", failures=failures, seed=4)
    same = wsnsim.find_backbone(diamond, solver="fixed", nodes=table.nodes[0])
    without_sink = wsnsim.find_backbone(diamond, solver="fixed", nodes=[1, 3])
    ax = wsnsim.plot_frontier(table, {"same": same, "far": without_sink})
    assert ax.lines[0].get_xydata().tolist() == table[["size", "intact"]].to_numpy().tolist()
    assert point_of(ax, "same") == [2, table.intact[0]]
    # Somebody is cut off if node 1 fails and node 3 does not, or if all three fail.
    assert point_of(ax, "far") == pytest.approx([3, 1 - 0.3 * 0.7 - 0.3**3], abs=0.01)
    line = wsnsim.Network.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], 1)
    with pytest.raises(wsnsim.InputError, match="not of the network"):
        wsnsim.plot_frontier(table, wsnsim.find_backbone(line, solver="greedy"))
    with pytest.raises(wsnsim.InputError, match="what find_backbone returned"):
        wsnsim.plot_frontier(table, "greedy")


def test_a_study_splits_survival_into_surplus_and_placement(run_study, study):
    twin = {"solver": "survivable", "k": 1, "effort": 0.02}
    backbones = [
        {"k": 2, "solver": "dai_wu", "label": "heavy"},
        {"k": 2, "solver": "greedy", "label": "light"},
        "all_nodes",
        twin | {"size_of": "light", "label": "a"},
        twin | {"size_of": "heavy", "label": "b"},
    ]
    network = {"nodes": 24, "region": [40, 40], "range": 17}
    results = run_study(network=network, backbones=backbones, replications=4)
    area = results.survival.pivot(index="replication", columns="backbone")["sink_reachability_area"]
    (sentence,) = [text for text in comparison(results).sentences if text.startswith("heavy has")]
    expected = []
    for gain in (100 * (area.b - area.a), 100 * (area.b - area.heavy)):
        expected += [gain.mean(), *stats.ttest_1samp(gain, 0).confidence_interval()]
    found = [float(number) for number in re.findall(r"[+-]\d+\.\d", sentence)]
    assert found == pytest.approx(expected, abs=0.051)

    ax = wsnsim.plot_frontier(results)
    assert list(ax.lines[0].get_ydata()) == pytest.approx([area.a.mean(), area.b.mean()])
    assert point_of(ax, "light") == pytest.approx([ax.lines[0].get_xdata()[0], area.light.mean()])
    point = results.internal.points[0]
    scenes = scenes_at(results, point)
    assert "frontier" in [figure.name for figure in planned_figures(results, point, scenes)]
    assert {"light", "a"} <= {scene.label for scene in by_size(scenes, 3)}
    with pytest.raises(wsnsim.InputError, match="solver: survivable"):
        wsnsim.plot_frontier(study)
