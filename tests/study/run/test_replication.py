import networkx as nx
import pandas as pd
import pytest

import wsnsim
from tests.study.studies import simulated, small
from wsnsim import InfeasibleError


def run(scenario):
    return wsnsim.run(scenario, jobs=1)


def rows(table, query):
    return table.query(query).reset_index(drop=True)


def test_adding_a_backbone_a_replication_or_a_repeat_changes_no_other_result():
    before = run(simulated())
    backbones = [{"k": 1, "solver": "nutov"}, *reversed(small()["backbones"])]
    after = run(simulated(backbones=backbones, replications=4, repeats=2))
    for name in ("backbones", "members", "survival", "packets", "timeline"):
        for label in ("greedy-k1-m1", "all_nodes"):
            old = getattr(before, name)
            same = f"backbone == '{label}' and replication < 3" + " and repeat == 0" * (
                "repeat" in old
            )
            assert len(rows(old, same)) >= 3
            pd.testing.assert_frame_equal(
                rows(old, same),
                rows(getattr(after, name), same),
                check_dtype=False,
                check_exact=True,
            )


def test_a_sweep_point_equals_the_same_scenario_alone():
    swept = run(small(sweep={"network.nodes": [10, 14], "failures.fraction": [0.2, 0.5]}))
    last = rows(swept.curves, "`network.nodes` == 14 and `failures.fraction` == 0.5")
    pd.testing.assert_frame_equal(last.iloc[:, 2:], run(small()).curves, check_exact=True)
    assert not run(small(seed=2)).curves.equals(run(small()).curves)


def test_curves_equal_networkx_on_the_saved_snapshot():
    results = run(small(replications=1, failures={"fraction": 0.8}))
    snapshot = results.internal.snapshot(results.internal.points[0])
    graph, [sink] = snapshot.network.to_networkx(), snapshot.sinks
    orders = [saved.schedule.order.tolist() for saved in snapshot.backbones.values()]
    assert orders[0] == orders[1] and len(orders[0]) == 10
    for label in snapshot.backbones:
        members = set(rows(results.members, f"backbone == '{label}'").node)
        curve = rows(results.curves, f"backbone == '{label}' and metric == 'sink_reachability'")
        for failed, mean in zip(curve.failed, curve["mean"], strict=True):
            live = graph.subgraph(set(graph) - set(orders[0][:failed]))
            piece = nx.node_connected_component(live.subgraph(members), sink)
            reached = piece | nx.node_boundary(live, piece)
            assert mean == pytest.approx((len(reached) - 1) / (len(live) - 1))


def test_n_drops_where_some_replications_have_no_more_to_fail():
    results = run(small(replications=8, failures={"among": "backbone", "fraction": 1}))
    pools = rows(results.backbones, "k == 1")["size"] - 1
    curve = rows(results.curves, "backbone != 'all_nodes' and metric == 'intact'")
    assert curve.n.tolist() == [(pools >= failed).sum() for failed in range(pools.max() + 1)]
    assert curve.n.nunique() > 1
    assert curve.failed_fraction[1] == pytest.approx((1 / pools[pools >= 1]).mean())


def test_a_backbone_is_solved_once_for_all_repeats_and_unrelated_keys(calls):
    sweep = {"failures.fraction": [0.2, 0.4], "network.sensing_range": [3, 9]}
    results = run(small(repeats=2, metrics=["coverage"], sweep=sweep))
    assert calls == {"solve": 2 * 3, "survival": 2 * 3 * 2 * 4}
    covered = results.summary.query("measure == 'coverage_area'").groupby("network.sensing_range")
    assert covered["mean"].max()[3] < covered["mean"].min()[9]


def test_points_share_deployments_and_an_infeasible_one_is_recorded():
    results = run(small(replications=6, sweep={"backbones[0].k": [1, 3, 14]}))
    links = results.backbones.pivot_table("links", "replication", ["backbones[0].k", "backbone"])
    assert links.shape == (6, 4) and (links.nunique(axis=1) == 1).all()
    assert results.backbones.rejected.sum() > 0
    assert results.infeasible["backbones[0].k"].tolist() == [14] * 6
    assert "at least 15 nodes" in results.infeasible.reason[0]
    assert results.summary.query("measure == 'feasible'")["mean"].tolist() == [1, 1, 1, 1, 0, 0]


def test_a_point_is_drawn_from_its_first_feasible_replication():
    network = small()["network"] | {"range": 11, "if_infeasible": "error"}
    results = run(small(network=network, replications=5, sweep={"seed": range(6)}))
    firsts = results.backbones.groupby("seed").replication.min()
    assert firsts.max() > 0
    for seed, first in firsts.items():
        point = results.internal.points[seed]
        snapshot, row = (
            results.internal.snapshot(point),
            results.internal.rows_at(results.backbones, point).iloc[0],
        )
        assert (snapshot.replication, snapshot.network.link_count) == (first, row.links)


@pytest.mark.parametrize("sweep", [None, {"seed": [1, 2]}])
def test_a_study_with_nothing_feasible_is_an_error(sweep):
    with pytest.raises(InfeasibleError, match="lower k"):
        run(small(backbones=[{"k": 20}], sweep=sweep))


def test_an_invalid_fixed_list_runs_and_is_reported(caplog):
    results = run(small(backbones=[{"solver": "fixed", "nodes": [1], "k": 2}, "all_nodes"]))
    assert results.backbones.valid.tolist() == [False] * 3 + [True] * 3
    assert results.backbones.k.isna().tolist() == [False] * 3 + [True] * 3
    assert caplog.text.count("`fixed-k2-m2` is not a valid backbone") == 1
