import csv
import json
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
import shapely

from wsnsim import InputError, Network, read_network, write_network
from wsnsim.io.id_lists import read_ids
from wsnsim.network.area import Area
from wsnsim.network.network import measured_network, relink, with_internal

SUFFIXES = [".csv", ".graphml", ".geojson", ".tcl", ".csc"]
HOSTILE = ["=1+1", "'=x", "#1", "007", 'a "b", c;d', "<&>", "[exit]$x\\", "\x1b[2J", "é\n北", "---"]
HOSTILE += ["id", "Total", "%41", "-5", "a\tb", "'", "x\n```\ny"]


def scattered(dimensions=2, ids=None):
    rng = np.random.default_rng(1)
    size = len(HOSTILE)
    return Network.from_points(rng.uniform(-9, 9, (size, dimensions)), 7.7, rng.random(size), ids)


def round_trip(network, path):
    backbone = [str(node) for node in network.ids[::2]]
    write_network(network, path, backbone)
    again = read_network(path)
    assert again.ids == network.ids
    assert again.weights.tolist() == network.weights.tolist()
    assert again.internal.graph.edges().tolist() == network.internal.graph.edges().tolist()
    assert read_ids(path, again.internal.number_by_id) == backbone
    return again


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("network", [scattered(), scattered(3), scattered(ids=HOSTILE)])
def test_what_is_written_reads_back_the_same(tmp_path, caplog, network, suffix):
    again = round_trip(network, tmp_path / f"out{suffix}")
    assert again.positions.tolist() == network.positions.tolist()
    assert (again.radio_range, again.is_unit_disk) == (7.7, network.is_unit_disk)
    assert not caplog.text


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_degrees_read_back_the_same(tmp_path, suffix):
    (path := tmp_path / "in.csv").write_text("lat,lon\n-17,179.9991\n-17.001,-179.999\n-17,180\n")
    network = read_network(path, 160)
    again = round_trip(network, out := tmp_path / f"out{suffix}")
    assert again.positions == pytest.approx(network.positions, abs=1e-6)
    assert ("179.9991" in out.read_text()) == (suffix not in (".tcl", ".csc"))


@pytest.mark.parametrize("suffix", [".csv", ".graphml"])
@pytest.mark.parametrize("ids", [HOSTILE, range(len(HOSTILE))])
def test_a_graph_without_positions_keeps_its_links(tmp_path, suffix, ids):
    graph = nx.relabel_nodes(nx.gnp_random_graph(len(ids), 0.15, seed=1), dict(enumerate(ids)))
    assert round_trip(Network.from_networkx(graph), tmp_path / f"out{suffix}").positions is None


@pytest.mark.parametrize("suffix", [".csv", ".graphml", ".geojson", ".csc"])
@pytest.mark.parametrize("ids", [None, HOSTILE])
def test_links_that_a_wall_blocks_stay_blocked(tmp_path, suffix, ids):
    clear = scattered(ids=ids)
    area = Area(clear.internal.area.region, shapely.box(-0.01, -9, 0.01, 5), blocks_links=True)
    network = relink(with_internal(clear, area=area), 7.7)
    assert network.link_count < clear.link_count
    assert round_trip(network, tmp_path / f"out{suffix}").radio_range is None


def measured(ids=None, has_ratios=True, unplaced=()):
    nodes, rng = scattered(3, ids), np.random.default_rng(2)
    senders, receivers = np.nonzero(rng.random((len(nodes),) * 2) < 0.6)
    rssi = rng.uniform(-100, -80, len(senders))
    pdr = None
    if has_ratios:
        pdr, rssi[::5] = rng.random(len(senders)).round(1), np.nan
    xy = nodes.positions.copy()
    xy[list(unplaced)] = np.nan
    thresholds = {"min_pdr": 0.3} if has_ratios else {"min_rssi": -90}
    return measured_network(
        nodes.ids, senders, receivers, pdr, rssi, weights=nodes.weights, xy=xy, **thresholds
    )


@pytest.mark.parametrize("suffix", [".csv", ".graphml", ".geojson", ".csc"])
@pytest.mark.parametrize(
    "network", [measured(), measured(HOSTILE, unplaced=[0, 4]), measured(has_ratios=False)]
)
def test_measured_links_read_back_the_same(tmp_path, network, suffix):
    again = round_trip(network, tmp_path / f"out{suffix}")
    np.testing.assert_equal(vars(again.internal.quality), vars(network.internal.quality))
    np.testing.assert_equal(again.positions, network.positions)


def test_a_written_file_can_be_read_at_another_threshold(tmp_path):
    write_network(network := measured(has_ratios=False), path := tmp_path / "out.csv")
    quality = network.internal.quality
    strong = nx.DiGraph(np.c_[quality.senders, quality.receivers][quality.rssi_dbm > -97].tolist())
    expected = strong.to_undirected(reciprocal=True).number_of_edges()
    assert read_network(path, min_rssi=-97).link_count == expected > network.link_count


def test_ns2_says_what_it_cannot_hold(tmp_path, caplog):
    write_network(measured(), tmp_path / "out.tcl")
    assert "lost with their delivery ratios" in caplog.text
    with pytest.raises(InputError, match="there is none for 4"):
        write_network(measured(unplaced=[4]), tmp_path / "out.tcl")


def test_geodesic_links_survive_a_format_without_degrees(tmp_path, save):
    network = read_network(save("lat,lon\n0,-60\n4,-60\n0,60\n4,60\n"), 480e3)
    assert round_trip(network, tmp_path / "out.csc").link_count == 2


def test_a_cooja_file_has_the_elements_that_its_loader_reads(tmp_path):
    write_network(scattered(), path := tmp_path / "out.csc")
    simulation = ElementTree.parse(path).find("simulation")
    for tag in ("title", "randomseed", "motedelay_us", "radiomedium", "motetype/commands"):
        assert simulation.findtext(tag).strip()
    assert int(simulation.findtext("motedelay_us")) == 10**6
    types = {kind.text for kind in simulation.findall("motetype/identifier")}
    assert {mote.findtext("motetype_identifier") for mote in simulation.iter("mote")} <= types


def test_other_programs_read_what_is_written(tmp_path):
    network = scattered(ids=HOSTILE)
    for suffix in SUFFIXES:
        write_network(network, tmp_path / f"out{suffix}", ["007"])
    graph = nx.read_graphml(tmp_path / "out.graphml")
    assert nx.is_isomorphic(graph, network.to_networkx())
    assert [node for node, marked in graph.nodes(data="backbone") if marked] == ["007"]
    text = (tmp_path / "out.geojson").read_text()
    assert (
        shapely.get_coordinates(shapely.from_geojson(text)).tolist() == network.positions.tolist()
    )
    assert json.loads(text)["features"][3]["properties"]["backbone"] is True
    with (tmp_path / "out.csv").open(encoding="utf-8") as stream:
        assert [row["id"] for row in csv.DictReader(stream)][:3] == ["'=1+1", "''=x", "#1"]
    assert not set((tmp_path / "out.tcl").read_text()) & set('[]\\";')


def test_a_refusal_leaves_the_old_file(tmp_path):
    (path := tmp_path / "out.tcl").write_text("old")
    with pytest.raises(InputError, match="needs positions"):
        write_network(Network.from_networkx(nx.path_graph(3)), path)
    with pytest.raises(InputError, match="would not be read back"):
        write_network(Network.from_points([(0, 0)], 1, ids=[" a"]), path)
    with pytest.raises(InputError, match="cannot tell the format"):
        write_network(scattered(), tmp_path / "out.doc")
    with pytest.raises(InputError, match="cannot write"):
        write_network(scattered(), path / "out.csv")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.tcl", "old")]
