"""`assume_range` plans on a disk graph, and everything after that uses the real links."""

import networkx as nx
import pytest

import wsnsim
from tests.study.studies import run_into, small
from wsnsim import InfeasibleError, InputError

SHADOWS = {"model": "log_normal", "shadowing": 8}
NETWORK = {"nodes": 30, "region": [40, 40], "range": 18, "propagation": SHADOWS}


def test_it_is_a_backbone_of_the_disk_and_is_judged_on_the_real_links(tmp_path):
    backbones = [{"k": 2, "solver": "greedy", "assume_range": 18}, {"k": 2, "solver": "greedy"}]
    scenario = small(
        network=NETWORK, backbones=backbones, replications=1, sweep={"seed": [1, 2, 3]}
    )
    results, verdicts = run_into(tmp_path, scenario), []
    for point in results.internal.points:
        snapshot = results.internal.snapshot(point)
        assert snapshot.network.internal.quality is not None
        real = snapshot.network.to_networkx()
        disk = nx.random_geometric_graph(30, 18, pos=dict(enumerate(snapshot.network.positions)))
        relays = set(snapshot.backbones["greedy-k2-m2-disk18"].overlay.relays.nonzero()[0].tolist())

        def is_backbone(graph, relays=relays):
            dominated = all(len(relays & set(graph[node])) >= 2 for node in set(graph) - relays)
            return dominated and nx.is_biconnected(graph.subgraph(relays))

        rows = results.internal.rows_at(results.backbones, point)
        assert is_backbone(disk) and rows.valid.tolist() == [is_backbone(real), True]
        assert set(rows.solver) == {"greedy"} and set(rows.links) == {real.number_of_edges()}
        verdicts.append(is_backbone(real))
    assert not all(verdicts)


def test_its_curves_claim_no_guarantee(tmp_path):
    backbones = [{"k": 2, "solver": "greedy", "assume_range": 16}, {"k": 2, "solver": "greedy"}]
    curves = run_into(tmp_path, small(backbones=backbones)).curves
    start = curves.query("metric == 'sink_reachability' and failed == 1")
    assert start["mean"].tolist() == [1, 1] and start.reliable.tolist() == [False, True]


def test_deployments_are_redrawn_until_the_disk_has_a_backbone_too(tmp_path):
    scenario = small(backbones={"k": 2, "solver": "greedy", "assume_range": 11})
    backbones = run_into(tmp_path, scenario).backbones
    assert backbones.rejected.sum() > 0 and backbones.valid.all()


def test_what_cannot_be_planned_is_refused_with_the_reason(tmp_path):
    grid = {"placement": "grid", "nodes": 9, "region": [30, 30], "range": 10}
    with pytest.raises(InfeasibleError, match="smallest assume_range that would do is 10 m"):
        wsnsim.run(small(network=grid, backbones={"k": 1, "assume_range": 5}), jobs=1)
    with pytest.raises(InputError, match="same nodes on any links"):
        wsnsim.run(small(backbones={"solver": "all_nodes", "assume_range": 5}))
    (tmp_path / "links.csv").write_text("source,target\na,b\nb,c\n")
    network = {"file": tmp_path / "links.csv", "sink": "a"}
    with pytest.raises(InputError, match="needs coordinates"):
        wsnsim.run(small(network=network, backbones={"k": 1, "assume_range": 5}))
