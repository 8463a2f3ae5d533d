import _thread
import math
import subprocess
import sys
import threading

import networkx as nx
import numpy as np
import pytest

from tests.backbone.small_cases import WEIGHTS, cases
from tests.oracles import is_backbone
from wsnsim import Network, find_backbone, read_network
from wsnsim.backbone import exact
from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.exact import proof
from wsnsim.backbone.problem import proves_optimal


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
    solution = proof.prove(problem, problem.hosts[0], 0.0, engine, Deadline())
    nodes = np.flatnonzero(solution.members)
    weight = math.fsum(problem.weights[nodes])
    assert is_backbone(case.network.to_networkx(), nodes, case.k, case.m)
    assert set(nodes) >= set(case.required)
    assert solution.lower_bound <= case.optimum * (1 + 1e-15)
    assert proves_optimal(case.network, solution.lower_bound, weight)


@pytest.mark.parametrize("kind", WEIGHTS)
def test_each_engine_proves_the_optimum_that_brute_force_finds(engine, kind, monkeypatch):
    monkeypatch.setattr(proof, "suits_cut_lp", lambda graph: False)  # so every cut is lazy
    for case in cases(kind):
        assert_solved_from_scratch(case, engine)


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
