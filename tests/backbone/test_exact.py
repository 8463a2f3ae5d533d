import _thread
import subprocess
import sys
import threading
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from tests.backbone.small_cases import WEIGHTS, cases, exact_weight
from tests.oracles import is_backbone
from wsnsim import Network, find_backbone, read_network
from wsnsim.backbone import exact
from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.exact import proof


@pytest.fixture(params=["scip", "highs"], scope="module")
def engine(request):
    """The engine that `exact` picks, with and without pyscipopt."""
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "scip":
            pytest.importorskip("pyscipopt")
        else:
            patch.setitem(sys.modules, "pyscipopt", None)
            patch.delitem(sys.modules, "wsnsim.backbone.exact.scip", raising=False)
        with exact._engine() as chosen:
            assert getattr(chosen, "func", chosen).__module__.endswith(request.param)
            yield chosen


@pytest.fixture
def hard():
    """Far too hard to prove within a test."""
    return Network.from_networkx(nx.gnp_random_graph(250, 0.08, seed=1))


def assert_solved_from_scratch(case, engine):
    """With no warm start and no bound, the engine has to do all the work."""
    problem = case.problem()
    solution = proof.prove(problem, problem.maximal_backbones[0], Fraction(0), engine, Deadline())
    nodes = np.flatnonzero(solution.members)
    assert is_backbone(case.network.to_networkx(), nodes, case.k, case.m)
    assert set(nodes) >= set(case.required)
    assert solution.lower_bound == exact_weight(case.network, nodes) == case.optimum


@pytest.mark.parametrize("kind", WEIGHTS)
def test_each_engine_proves_the_optimum_that_brute_force_finds(engine, kind, monkeypatch):
    monkeypatch.setattr(proof, "suits_cut_lp", lambda graph: False)  # so every cut is lazy
    for case in cases(kind):
        assert_solved_from_scratch(case, engine)


def test_weights_that_differ_in_the_thirteenth_digit(engine):
    xs = [902, 267, 315, 201, 220, 494, 421, 608, 480, 387, 590, 63, 349, 795]
    ys = [71, 237, 220, 102, 148, 91, 164, 27, 193, 168, 237, 40, 42, 193]
    weights = 1e12 - np.array([3, 4, 0, 3, 1, 0, 1, 0, 2, 0, 0, 4, 0, 1])
    network = Network.from_points(np.column_stack([xs, ys]), 440, weights)
    found = find_backbone(network, 4, solver="exact")
    assert (found.weight, found.lower_bound, found.optimal) == (6999999999989, 6999999999989, True)


def test_running_out_of_time_between_searches_leaves_a_true_bound(engine):
    unproven = 0
    for case in cases("nearly_equal")[:7]:
        problem, deadline = case.problem(), Deadline()

        def search_once(task, deadline=deadline):
            answer = engine(task)
            deadline.expire()
            return answer

        solution = proof.prove(
            problem, problem.maximal_backbones[0], Fraction(0), search_once, deadline
        )
        assert solution.lower_bound <= case.optimum
        unproven += solution.lower_bound < problem.weight_of(solution.members)
    assert unproven


@pytest.mark.parametrize(("radio_range", "k", "optimum"), [(8, 2, 20), (12, 1, 8), (10, 4, 30)])
def test_the_known_optima_of_the_intel_lab(engine, data, radio_range, k, optimum):
    network = read_network(data / "deployments" / "mote_locs.txt", radio_range)
    found = find_backbone(network, k, solver="exact")
    assert (found.weight, found.lower_bound, found.optimal) == (optimum, optimum, True)


@pytest.mark.parametrize("time_limit", [1e-6, 1])
def test_the_time_limit_leaves_a_valid_backbone_unproven(engine, hard, time_limit):
    found = find_backbone(hard, 2, solver="exact", time_limit=time_limit)
    assert found.valid and not found.optimal
    assert 3 <= found.lower_bound < found.weight < 100


def test_ctrl_c_ends_the_search_and_leaves_nothing_running(engine, hard, monkeypatch):
    children, start_child, search = [], subprocess.Popen, proof._search

    def recorded(*arguments, **options):
        children.append(start_child(*arguments, **options))
        return children[-1]

    def interrupted(*arguments):
        threading.Timer(1.2, _thread.interrupt_main).start()
        return search(*arguments)

    monkeypatch.setattr(subprocess, "Popen", recorded)
    monkeypatch.setattr(proof, "_search", interrupted)
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        find_backbone(hard, 2, solver="exact", time_limit=60)
    for thread in set(threading.enumerate()) - before:
        thread.join(10)
        assert not thread.is_alive()
    assert all(child.poll() is not None for child in children)
