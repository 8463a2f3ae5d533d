import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from tests.backbone.small_cases import WEIGHTS, cases, exact_weight
from tests.oracles import disk_network, is_backbone, subsets
from wsnsim import Network, find_backbone
from wsnsim.backbone.bounds import lagrangian, lower_bound
from wsnsim.backbone.bounds.constraints import (
    counting_constraints,
    cut_constraints,
    degree_constraints,
    violated_cuts,
)
from wsnsim.backbone.bounds.integer_program import IntegerProgram
from wsnsim.backbone.bounds.lagrangian import lagrangian_bound
from wsnsim.backbone.bounds.overlap import overlap_bound
from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.problem import Problem


def plain(network, k, m, **more):
    return Problem(network, k, m, np.zeros(len(network), bool), **more)


@pytest.mark.parametrize("kind", WEIGHTS)
def test_no_bound_exceeds_the_optimum_and_the_lp_comes_close(kind):
    shares = []
    for case in cases(kind):
        bound = lower_bound(case.problem())
        assert 0 <= bound <= case.optimum
        for method in (lagrangian_bound, overlap_bound):
            assert method(IntegerProgram.of(case.problem()), Deadline()) <= case.optimum
        shares.append(bound / case.optimum if case.optimum else 1)
    assert np.mean(shares) > 0.9


@pytest.mark.parametrize("kind", WEIGHTS)
@pytest.mark.parametrize("solver", ["auto", "greedy"])
def test_only_an_optimum_is_called_optimal(kind, solver):
    for case in cases(kind):
        found = find_backbone(case.network, case.k, case.m, solver, case.required)
        assert found.lower_bound <= case.optimum
        assert exact_weight(case.network, found.nodes) == case.optimum or not found.optimal


@pytest.mark.parametrize("weights", [(1, 1, 1 + 2**-52), (1e99, 1e-99, 2e-99), (2**53, 0.25, 0.5)])
def test_a_difference_too_small_to_show_in_the_weight_still_decides_optimal(weights):
    triangle = Network.from_points([(0, 0), (0, 1), (1, 0)], 2, weights)
    lighter, heavier = (
        find_backbone(triangle, solver="fixed", nodes=[other], required=[0]) for other in (1, 2)
    )
    assert lighter.weight == heavier.weight
    assert (lighter.optimal, heavier.optimal) == (True, False)


def test_the_constraints_admit_the_backbones_and_nothing_else():
    for case in cases("unit")[:7]:
        problem, graph = plain(case.network, case.k, case.m), case.network.to_networkx()
        sets = list(subsets(graph))
        points = np.array([np.isin(list(graph), nodes) for nodes in sets], float)
        constraints = degree_constraints(problem).plus(counting_constraints(problem))
        for x in points:
            if (constraints.matrix @ x >= constraints.demands).all():
                constraints = constraints.plus(
                    cut_constraints(violated_cuts(problem, x, 0.5, Deadline()), len(x))
                )
        admitted = (points @ constraints.matrix.T >= constraints.demands).all(axis=1)
        assert admitted.tolist() == [is_backbone(graph, nodes, case.k, case.m) for nodes in sets]


@pytest.mark.parametrize("kind", ["real", "wide"])
def test_any_prices_give_no_more_than_exact_arithmetic_does(kind):
    rng = np.random.default_rng(0)
    for case in cases(kind):
        program = IntegerProgram.of(case.problem())
        constraints = degree_constraints(program.problem)
        prices = rng.random(len(constraints.demands)) * np.median(case.network.weights) / 4
        exact = np.array([Fraction(price) for price in prices])
        weights = np.array([Fraction(weight) for weight in case.network.weights])
        reduced = weights - exact @ constraints.matrix.toarray().astype(int)
        taken = program.chosen | (program.allowed & (reduced < 0))
        value = max(
            exact @ constraints.demands.astype(int) + reduced[taken].sum(), program.chosen_weight
        )
        assert value * (1 - 1e-9) <= program.dual_bound(constraints, prices) <= value


@pytest.mark.parametrize("weighted", [False, True])
def test_the_ascent_nearly_solves_the_degree_lp(weighted):
    network = disk_network(1, 450, mean_degree=24, weighted=weighted)
    adjacency = nx.to_scipy_sparse_array(network.to_networkx())
    relaxed = linprog(network.weights, -adjacency, np.full(450, -2), bounds=(0, 1)).fun
    assert 0.98 * relaxed < lower_bound(plain(network, 2, 2)) < 1.05 * relaxed


@pytest.mark.parametrize("sweeps", [2, 4, 8])
def test_the_few_sweeps_that_a_huge_network_gets_come_near_many(sweeps, monkeypatch):
    program = IntegerProgram.of(plain(disk_network(1, 5000, mean_degree=36), 3, 3))
    many = lagrangian_bound(program, Deadline())
    monkeypatch.setattr(lagrangian, "_MOST_SWEEPS", sweeps)
    assert 0.8 * many < lagrangian_bound(program, Deadline()) <= many


def test_a_long_corridor_needs_one_node_per_step():
    network = Network.from_points([(x, y) for x in range(1000) for y in (0, 0.1, 0.2)], 1.1)
    assert 0.99 * 998 <= lower_bound(plain(network, 1, 1)) <= 998


@pytest.mark.parametrize("reach", [1, 3])
def test_a_ring_cannot_be_dominated_as_if_it_need_not_be_connected(reach):
    ring = Network.from_networkx(nx.circulant_graph(600, range(1, reach + 1)))
    optimum = math.ceil((600 - 2 * reach - 1) / reach) + 1
    assert optimum - 1 <= lower_bound(plain(ring, 1, 1)) <= optimum


@pytest.mark.parametrize("weight", [1, 3, 0.1, 1e-30, 1e90])
def test_equal_weights_round_the_bound_up_to_whole_nodes(weight):
    graph = nx.petersen_graph()
    nx.set_node_attributes(graph, weight, "weight")
    bound = lower_bound(plain(Network.from_networkx(graph), 1, 2))
    assert float(bound) / weight == pytest.approx(math.ceil(bound / weight - 1e-9), rel=1e-12)
    assert bound > 4.9 * weight


def test_the_bound_is_the_same_whoever_asks_first():
    alone = lower_bound(plain(disk_network(1, 80, 16, weighted=True), 1, 1))
    network = disk_network(1, 80, 16, weighted=True)
    assert 0 < lower_bound(plain(network, 1, 1, time_limit=1e-9)) < alone
    assert lower_bound(plain(network, 1, 2)) > alone
    assert find_backbone(network, solver="greedy").lower_bound == alone
    assert find_backbone(network, solver="greedy", required=range(40)).lower_bound > alone


def test_a_heavy_required_node_does_not_hide_a_gap():
    graph = nx.complete_graph(4)
    graph.nodes[0]["weight"] = 10**12
    found = find_backbone(Network.from_networkx(graph), solver="all_nodes", required=[0])
    assert (found.lower_bound, found.weight, found.optimal) == (10**12 + 1, 10**12 + 3, False)


def test_a_fixed_list_gets_a_bound_where_no_backbone_exists():
    found = find_backbone(Network.from_networkx(nx.path_graph(4)), 2, solver="fixed", nodes=[1])
    assert (found.valid, found.optimal, found.lower_bound) == (False, False, 0)
