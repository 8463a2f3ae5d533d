"""Real deployments and graphs, unchanged, against what is known of them."""

import csv
from itertools import combinations

import networkx as nx
import pytest
from pyproj import Geod

from wsnsim import read_network


@pytest.mark.parametrize(
    ("name", "radio_range", "options", "nodes", "links"),
    [
        ("mote_locs.txt", 8, {}, 54, 153),
        ("mote_locs.txt", 10, {}, 54, 221),
        ("mote_locs.txt", 12, {}, 54, 285),
        ("grenoble.csv", 3.005, {}, 250, 3414),
        ("grenoble.csv", 3.005, {"flatten": True}, 250, 3900),
        ("strasbourg.csv", 2.505, {}, 240, 5060),
        ("lille.json", 3, {}, 232, None),
        ("berlin52.tsp", 300, {}, 52, None),
        ("scen-670x670-50-600-20-0", 250, {}, 50, None),
        ("rpl-udp.csc", None, {}, 31, None),
    ],
)
def test_deployments(data, name, radio_range, options, nodes, links):
    network = read_network(data / "deployments" / name, radio_range, **options)
    assert (len(network), network.radio_range) == (nodes, radio_range or 50)
    assert links in (None, network.link_count)


GRENOBLE = {"links": "mercator_grenoble_links.csv.gz"}


@pytest.mark.parametrize(
    ("name", "options", "nodes", "links"),
    [
        ("mercator_grenoble_nodes.csv", GRENOBLE, 348, [9133, 6110]),
        ("grenoble_7.k7.gz", {}, 50, [162, 106]),
        ("rutgers_orbit_links.csv", {"where": {"noise_dbm": -20}}, 29, [303, 293]),
    ],
)
def test_measured_links(data, monkeypatch, name, options, nodes, links):
    monkeypatch.chdir(data / "measured")
    networks = [read_network(name, min_pdr=share, **options) for share in (None, 0.9)]
    assert [(len(one), one.link_count) for one in networks] == [(nodes, count) for count in links]


def test_bonnmotion_agrees_with_its_own_export_to_ns2(data):
    native, exported = (
        read_network(data / "mobility" / f"rwp_10.{suffix}", 100).positions
        for suffix in ("movements.gz", "ns_movements")
    )
    assert native + 10 == pytest.approx(exported)


def test_setdest_agrees_with_its_own_hop_counts(data, links):
    path = data / "deployments" / "scen-670x670-50-600-20-0"
    rows = [line.split() for line in path.read_text().splitlines() if line.startswith("$god_")]
    one_hop = {frozenset((int(u), int(v))) for *_, u, v, hops in rows if hops == "1"}
    assert links(read_network(path, 250)) == one_hop


def test_chicago_links_are_those_on_the_globe(data, links):
    path = data / "deployments" / "chicago_nodes.csv"
    rows = list(csv.DictReader(path.read_text().splitlines()))
    place = {row["node_id"]: (float(row["lon"]), float(row["lat"])) for row in rows}
    globe = Geod(ellps="WGS84")
    near = {
        frozenset((u, v))
        for u, v in combinations(place, 2)
        if globe.inv(*place[u], *place[v])[2] <= 3000
    }
    network = read_network(path, 3000)
    assert (len(network), links(network)) == (126, near)


def test_general_graphs_are_what_networkx_reads(data, caplog):
    paths = [path for path in (data / "published-optima").iterdir() if path.suffix != ".csv"]
    assert paths
    for path in paths:
        counts, *rows = path.read_text().splitlines()
        network = read_network(path)
        assert network.ids == list(range(1, int(counts.split()[0]) + 1))
        assert network.link_count == nx.parse_edgelist(rows, nodetype=int).number_of_edges()
    assert not caplog.text
