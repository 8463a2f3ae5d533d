import csv
import dataclasses
import math
import statistics

import networkx as nx
import numpy as np
import pytest

from tests.backbone.nutov.instances import clusters, corridor, expensive_bridge, ring
from tests.backbone.small_cases import WEIGHTS
from tests.oracles import disk_network, is_backbone
from wsnsim import (
    InfeasibleError,
    InputError,
    Network,
    check_backbone,
    connect_terminals,
    find_backbone,
    read_network,
)
from wsnsim.backbone.problem import Problem
from wsnsim.backbone.solver import solvers

both_solvers = pytest.mark.parametrize("solver", ["nutov_disk", "nutov_general"])


def steps_of(network, k, solver, m=None):
    """The trace of a checked run, without the cost of a lower bound."""
    problem = Problem(network, k, m or k, np.zeros(len(network), bool))
    solution = solvers.create(solver, trace=True).solve(problem)
    assert check_backbone(network, network.internal.ids_of(np.flatnonzero(solution.members)), k, m)
    return solution.trace


def phases_that_add(network, k, solver):
    return {step.phase for step in steps_of(network, k, solver) if step.added}


@pytest.mark.parametrize("k", range(1, 7))
def test_long_thin_networks_need_the_steps_after_inflation(k):
    for network in (ring(20 * k, k), corridor(20 * k, k + 1), clusters(9, 2 * k)):
        assert {"inflation", "primal-dual"} <= phases_that_add(network, k, "nutov_disk")
        assert {"inflation", "spiders"} <= phases_that_add(network, k, "nutov_general")


@pytest.mark.parametrize(
    ("phase", "solver", "network", "k"),
    [
        ("paths", "nutov_general", ring(60, 3), 3),
        ("paths", "nutov_general", clusters(9, 10), 5),
        ("primal-dual on halos", "nutov_disk", ring(120, 3), 6),
        ("padding", "nutov_disk", ring(12, 5), 5),
        ("clique", "nutov_disk", clusters(1, 9), 4),
        ("clique", "nutov_general", clusters(1, 9), 4),
    ],
)
def test_the_rarer_steps_add_nodes(phase, solver, network, k):
    assert phase in phases_that_add(network, k, solver)


@both_solvers
@pytest.mark.parametrize("k", [1, 3, 6])
def test_an_expensive_bridge_is_crossed_with_its_lightest_nodes(solver, k):
    network = expensive_bridge(k)
    found = find_backbone(network, k, solver=solver, prune=True)
    assert [v for v in found.nodes if network.weights[v] > 1] == [
        *range(8 * k, 9 * k),
        *range(10 * k, 11 * k),
    ]


def test_primal_dual_steps_are_within_15_times_their_duals_on_disk_graphs():
    networks = [(disk_network(seed, 200, 24, weighted=True), 2) for seed in (0, 1)]
    networks += [(expensive_bridge(4), 4), (ring(120, 3), 6)]
    steps = [step for network, k in networks for step in steps_of(network, k, "nutov_disk")]
    duals = [step for step in steps if step.dual is not None]
    assert len(duals) > 5
    assert all(step.dual * (1 - 1e-9) <= step.weight <= 15 * step.dual for step in duals)


@both_solvers
@pytest.mark.parametrize("kind", ["unit", "zeros", "wide"])
def test_backbones_are_valid_and_hold_the_required_nodes(solver, kind):
    for k, m in [(1, 1), (1, 3), (2, 2), (3, 3), (3, 9)]:
        rng = np.random.default_rng(k + m)
        network = ring(20, 3, WEIGHTS[kind](rng, 20))
        required = rng.choice(20, k - 1, replace=False).tolist()
        found = find_backbone(network, k, m, solver, required)
        assert is_backbone(network.to_networkx(), found.nodes, k, m)
        assert set(required) <= set(found.nodes) and found.trace == ()


@both_solvers
@pytest.mark.parametrize(("size", "k"), [(2, 1), (4, 3), (7, 6), (30, 1), (30, 4), (30, 20)])
def test_a_complete_graph_gives_its_k_plus_1_lightest_nodes(solver, size, k):
    network = clusters(1, size, 100.0 + np.arange(size))
    assert find_backbone(network, k, solver=solver).nodes == tuple(range(k + 1))


@both_solvers
def test_weights_that_are_all_zero(solver):
    found = find_backbone(ring(30, 2, np.zeros(30)), 3, solver=solver)
    assert found.valid and found.weight == 0 and found.optimal


@both_solvers
def test_the_trace_accounts_for_every_node_in_the_users_ids(solver):
    points = ring(40, 3).positions
    names = [f"mote\n{index}" for index in range(40)]
    network = Network.from_points(points, 0.55, 1 + np.arange(40) % 7, names)
    whole = find_backbone(network, 2, solver=solver, required=names[:1])
    found = find_backbone(network, 2, solver=solver, required=names[:1], prune=True, trace=True)
    graph, members = network.to_networkx(), set()
    for step in found.trace:
        for core, cut in zip(step.cores, step.cuts, strict=True):
            assert set(core) <= members and nx.node_boundary(graph, core, members) == set(cut)
        assert members.isdisjoint(step.added) and len(str(step).splitlines()) == 1
        members.update(step.added)
    assert members == set(whole.nodes) > set(found.nodes) == members - set(found.trace[-1].dropped)
    assert math.fsum(step.weight for step in found.trace) == found.weight
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.trace[0].weight = 0


def test_steps_read_as_one_line_each():
    assert [
        str(step) for step in steps_of(corridor(11, 1, [9] + [1] * 10), 1, "nutov_general")
    ] == [
        "dominating set: added 1, 4, 7, 9; weight +4",
        "virtual root: root 1; no change",
        "inflation: root 1; 3 cores; added 3, 8; weight +2",
        "spiders (connectivity 0 to 1): root 1; 2 cores; added 2, 5, 6; weight +3",
    ]


def test_nutov_chooses_by_the_kind_of_network_and_nutov_disk_warns(caplog):
    flat = ring(24, 2)
    tilted = Network.from_points(np.column_stack([flat.positions, np.arange(24) * 1e-4]), 0.6)
    assert steps_of(flat, 2, "nutov") == steps_of(flat, 2, "nutov_disk")
    for network in (tilted, Network.from_networkx(nx.petersen_graph())):
        assert steps_of(network, 2, "nutov") == steps_of(network, 2, "nutov_general")
    assert "ratio" not in caplog.text
    steps_of(tilted, 2, "nutov_disk")
    assert "ratio of nutov_disk does not hold" in caplog.text


@pytest.mark.parametrize("solver", ["nutov", "nutov_disk", "nutov_general"])
def test_refusals_name_the_cut_or_the_solver_to_use(solver):
    with pytest.raises(InputError, match=f"{solver} needs m >= k.*solver auto"):
        find_backbone(ring(9, 2), 2, 1, solver)
    with pytest.raises(InfeasibleError) as refusal:
        find_backbone(corridor(3, 1), 2, 2, solver)
    assert refusal.value.cut == (1,)


@both_solvers
def test_connect_terminals_upgrades_a_backbone_in_the_field(solver):
    network = ring(36, 4)
    fielded = find_backbone(network, 1, 3, solver, prune=True).nodes
    added = connect_terminals(network, iter(fielded), 3, solver=solver)
    fewer = connect_terminals(network, fielded, 3, solver=solver, prune=True)
    assert fewer and set(fewer) <= set(added) and set(added).isdisjoint(fielded)
    assert is_backbone(network.to_networkx(), fielded + fewer, 3, 3)
    assert connect_terminals(network, fielded + added, 3, solver=solver) == ()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"terminals": [0, 3]}, "not 1-dominating: too few of them are next to 5, 6, 7;"),
        ({"terminals": []}, "not 1-dominating"),
        ({"terminals": [0, 99]}, "no node 99"),
        ({"k": 0}, "k must be a whole number"),
        ({"k": 2, "m": 1}, "needs m >= k"),
        ({"solver": "greedy"}, "for greedy use find_backbone"),
        ({"network": nx.cycle_graph(9)}, "expected a Network"),
    ],
)
def test_connect_terminals_explains_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        connect_terminals(**{"network": ring(9, 1), "terminals": [0, 3, 6], **arguments})


def test_connect_terminals_gives_the_cut_of_an_infeasible_network():
    with pytest.raises(InfeasibleError) as refusal:
        connect_terminals(corridor(3, 1), [0, 2], 2)
    assert refusal.value.cut == (1,)


def known_optima(folder):
    with (folder / "optima.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if int(row["m"]) >= int(row["k"])]
    networks = {}
    for row in rows:
        if row["file"] not in networks:
            radio_range = float(row["range"]) if "range" in row else None
            networks[row["file"]] = read_network(folder / row["file"], radio_range)
        yield networks[row["file"]], int(row["k"]), int(row["m"]), row["optimum"]


@both_solvers
def test_pruned_backbones_average_within_1_35_of_the_disk_optima(data, solver):
    ratios = []
    for network, k, m, optimum in known_optima(data / "disk-optima"):
        problem = Problem(network, k, m, np.zeros(len(network), bool))
        members = solvers.create(solver, prune=True).solve(problem).members
        assert check_backbone(network, network.internal.ids_of(np.flatnonzero(members)), k, m)
        ratios.append(network.weights[members].sum() / float(optimum))
    assert min(ratios) >= 1 and statistics.mean(ratios) <= 1.35


def test_every_published_case_is_solved_or_refused_with_its_cut(data):
    for network, k, m, optimum in known_optima(data / "published-optima"):
        if optimum == "infeasible":
            with pytest.raises(InfeasibleError) as refusal:
                find_backbone(network, k, m, "nutov_general")
            graph = network.to_networkx()
            assert len(refusal.value.cut) < k
            assert not nx.is_connected(graph.subgraph(set(graph) - set(refusal.value.cut)))
        else:
            steps = steps_of(network, k, "nutov_general", m)
            assert sum(step.weight for step in steps) >= int(optimum)
