import networkx as nx
import numpy as np
import pytest

from wsnsim import InfeasibleError, Network, find_backbone
from wsnsim.backbone.solver import solvers
from wsnsim.backbone.threshold import sufficient_range
from wsnsim.network.network import measured_network


@pytest.mark.parametrize(
    ("required", "cut", "message"),
    [
        ([], (9,), "node 9 disconnects the network, with 6 nodes cut off from the rest; lower k"),
        ([15], (14,), "node 14 disconnects the network, with 15 nodes cut off from node 15"),
    ],
)
def test_the_refusal_names_the_cut_that_cuts_off_the_most(required, cut, message):
    graph = nx.lollipop_graph(10, 6)
    graph.add_edge(0, 16)
    with pytest.raises(InfeasibleError, match=message) as refusal:
        find_backbone(Network.from_networkx(graph), 2, required=required)
    assert refusal.value.cut == cut


def test_a_disconnected_network_says_how_many_nodes_are_cut_off():
    network = Network.from_points([(0, 0), (1, 0), (2, 0), (9, 0)], 1)
    with pytest.raises(InfeasibleError, match="disconnected, with 1 node cut off") as refusal:
        find_backbone(network)
    assert refusal.value.cut == ()


@pytest.fixture
def partly_placed():
    graph = nx.petersen_graph().to_directed()
    senders, receivers = np.array(graph.edges).T
    xy = np.random.default_rng(0).random((10, 2))
    xy[::3] = np.nan
    pdr, weights = np.full(len(senders), 0.9), np.arange(1, 11)
    return measured_network(range(10), senders, receivers, pdr, weights=weights, xy=xy)


@pytest.mark.parametrize(
    "solver", [name for name, model in solvers.models().items() if ".backbone." in model.__module__]
)
def test_nodes_without_a_position_make_no_difference_to_a_solver(partly_placed, solver):
    graph = nx.petersen_graph()
    nx.set_node_attributes(graph, {node: node + 1 for node in graph}, "weight")
    options = {"nodes": [0, 1, 2, 3, 4]} if solver == "fixed" else {}
    found, plain = (
        find_backbone(network, solver=solver, **options)
        for network in (partly_placed, Network.from_networkx(graph))
    )
    assert found.valid and (found.nodes, found.lower_bound) == (plain.nodes, plain.lower_bound)


def test_measured_links_are_not_repaired_by_a_range(partly_placed):
    assert sufficient_range(partly_placed, [(4, 4)]) is None
    with pytest.raises(InfeasibleError, match="lower k or accept weaker links"):
        find_backbone(partly_placed, 4)
