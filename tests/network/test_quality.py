"""Networks with a delivery ratio for each direction."""

import io
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest

from wsnsim import InputError, Network, place_nodes
from wsnsim.network.changes import assumed_disk, free_ids, with_backhaul
from wsnsim.network.network import NetworkData, measured_network, subnetwork
from wsnsim.network.packing import pack_extras, unpack_extras

NOWHERE = (np.nan, np.nan)


def random_ratios(seed, size=12):
    rng = np.random.default_rng(seed)
    ratios = rng.integers(0, 11, (size, size)) / 10 * (rng.random((size, size)) < 0.8)
    np.fill_diagonal(ratios, 0)
    ratios[rng.integers(size)] = 0
    return ratios


def from_matrix(ratios, **options):
    size = len(ratios)
    senders, receivers = np.divmod(np.random.default_rng(0).permutation(size**2), size)
    return measured_network(range(size), senders, receivers, ratios[senders, receivers], **options)


def as_matrix(network):
    return np.array([[network.pdr(u, v) for v in network.ids] for u in network.ids])


def links(network):
    return {tuple(sorted(link)) for link in network.to_networkx().edges}


@pytest.mark.parametrize(("seed", "min_pdr"), list(product(range(3), [None, 0.1, 0.9, 1])))
def test_a_link_meets_the_threshold_both_ways(seed, min_pdr):
    ratios = random_ratios(seed)
    network = from_matrix(ratios, min_pdr=min_pdr)
    good = ratios >= (min_pdr or 0.5)
    assert links(network) == {
        (u, v) for u, v in combinations(range(12), 2) if good[u, v] & good[v, u]
    }
    assert (as_matrix(network) == ratios).all()


def test_a_mean_that_rounds_below_the_threshold_meets_it():
    assert measured_network("ab", [0, 1], [1, 0], [0.3 * 3, 1], min_pdr=0.9).link_count == 1


def test_strengths_link_from_min_rssi_on():
    arguments = ("abc", [0, 1, 1, 2], [1, 0, 2, 1], None, [-95, -60, -95.01, -60])
    network = measured_network(*arguments)
    assert links(network) == {("a", "b")}
    assert network.pdr("a", "b") == pytest.approx(0.5)
    assert measured_network(*arguments, min_rssi=-96).link_count == 2
    assert measured_network(*arguments, min_pdr=0.9).link_count == 0


@pytest.mark.parametrize(
    ("senders", "options", "message"),
    [
        ([0, 1], {"pdr": [1, 90]}, "from b to c has the delivery ratio 90"),
        ([0, 1], {"pdr": [np.nan, 1]}, "from a to c has no delivery ratio"),
        ([0, 1], {"rssi_dbm": [-np.inf, -80]}, "has the strength -inf"),
        ([0, 0], {"pdr": [1, 0.5]}, "more than once"),
        ([0, 0], {"pdr": [1, 0]}, "more than once"),
        ([0, 1], {"min_pdr": 0}, "min_pdr must be"),
        ([0, 1], {"min_rssi": "weak"}, "min_rssi must be"),
        ([0, 1], {"xy": [(0, 0), (np.nan, 1), (1, 1)]}, "position 1"),
    ],
)
def test_wrong_measurements_are_refused(senders, options, message):
    with pytest.raises(InputError, match=message):
        measured_network("abc", senders, [2, 2], **options)


def test_a_subnetwork_keeps_quality_and_wires():
    network = with_backhaul(from_matrix(random_ratios(1)), np.array([2, 5, 9]))
    nodes = np.array([9, 0, 4, 2, 7], np.int32)
    part = subnetwork(network, nodes)
    assert (as_matrix(part) == as_matrix(network)[np.ix_(nodes, nodes)]).all()
    assert part.internal.ids_of(part.internal.backhaul) == (9, 2)
    assert part.pdr(9, 2) == part.pdr(2, 9) == 1


def test_nodes_without_a_position():
    xy = [NOWHERE, (0, 0), (4, 0), (10, 2), NOWHERE]
    network = measured_network("abcde", [0, 1], [1, 0], xy=xy, weights=[1, 2, 3, 4, 5])
    assert network.internal.area.region.bounds == (0, 0, 10, 2)
    assert (network.nearest_node(), network.nearest_node((-9, 0))) == ("c", "b")
    disk = assumed_disk(network, 5)
    assert (disk.ids, links(disk), disk.is_unit_disk) == (list("bcd"), {("b", "c")}, True)
    assert disk.weights.tolist() == [2, 3, 4]
    unplaced = subnetwork(network, np.array([0, 4], np.int32))
    assert unplaced.positions is None
    assert unplaced.nearest_node() == "a"
    with pytest.raises(InputError, match="none has one"):
        assumed_disk(unplaced, 5)


@pytest.mark.parametrize(
    ("ids", "expected"), [([3, 10, 7], [11, 12]), (["a", "sink-1"], ["sink-2", "sink-3"])]
)
def test_free_ids(ids, expected):
    assert free_ids(ids, 2, "sink") == expected


def test_packing_loses_nothing():
    network = with_backhaul(place_nodes(15, 30, propagation="log_normal"), np.array([1, 2]))
    data = network.internal
    np.savez(file := io.BytesIO(), **pack_extras(data))
    file.seek(0)
    again = NetworkData(data.ids, data.graph, **unpack_extras(np.load(file)))
    np.testing.assert_equal(vars(again.quality), vars(data.quality))
    assert again.backhaul.tolist() == [1, 2]
    assert pack_extras(place_nodes(5, 30).internal) == unpack_extras({}) == {}


def test_a_directed_graph_carries_everything_there_and_back(caplog):
    model = {"model": "log_normal", "asymmetry": 3}
    network = with_backhaul(
        place_nodes(20, 25, propagation=model, min_pdr=0.8), np.array([0, 1, 2])
    )
    again = Network.from_networkx(network.to_networkx(directed=True))
    assert links(again) == links(network)
    assert (as_matrix(again) == as_matrix(network)).all()
    assert (again.internal.quality.rssi_dbm == network.internal.quality.rssi_dbm).all()
    assert again.internal.backhaul.tolist() == [0, 1, 2]
    assert links(Network.from_networkx(network.to_networkx())) == links(network)
    assert not caplog.records


def test_an_undirected_edge_has_the_worse_direction_and_holds_both_ways():
    graph = measured_network("ab", [0, 1], [1, 0], [0.9, 0.6], [-70, -80]).to_networkx()
    assert graph.edges["a", "b"] == {"pdr": 0.6, "rssi": -80}
    again = Network.from_networkx(graph)
    assert again.pdr("a", "b") == again.pdr("b", "a") == 0.6
    assert Network.from_networkx(graph, min_pdr=0.7).link_count == 0


def test_graphs_with_few_attributes_or_none(caplog):
    plain = Network.from_networkx(nx.MultiGraph([(0, 1), (0, 1), (1, 1), (1, 2, {"weight": 0})]))
    assert (plain.link_count, plain.internal.quality) == (2, None)
    directed = Network.from_networkx(nx.MultiDiGraph([(0, 1), (0, 1), (1, 0), (1, 2)]))
    assert (links(directed), directed.pdr(1, 2), directed.pdr(2, 1)) == ({(0, 1)}, 1, 0)
    assert Network.from_networkx(nx.empty_graph(2, nx.DiGraph)).pdr(0, 1) == 0
    assert not caplog.records

    graph = nx.Graph([(0, 1, {"prr": 0}), (1, 2)])
    graph.nodes[1]["pos"] = (3, 4)
    mixed = Network.from_networkx(graph)
    assert links(mixed) == {(1, 2)}
    assert "1 edge with no `pdr`" in caplog.text
    assert dict(mixed.to_networkx().nodes(data="pos")) == {0: None, 1: (3, 4), 2: None}
