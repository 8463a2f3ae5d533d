"""The keys of a `network` block where they meet: propagation, sinks, wires and `if_infeasible`."""

import os
from itertools import combinations, product
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from pyproj import Geod

from wsnsim import InputError, check_backbone, find_backbone
from wsnsim.network.changes import assumed_disk
from wsnsim.network.projection import unproject
from wsnsim.site.settings import NetworkSettings
from wsnsim.site.site import load_site
from wsnsim.study.run.deployment import deploy

ISLANDS = "id,x,y,mah\na,0,0,5\nb,5,0,10\nc,100,0,20\nd,105,0,20\n"


@pytest.fixture
def site_of(tmp_path):
    def load(text=None, **settings):
        if text:
            (file := tmp_path / "nodes.csv").write_text(text)
            settings["file"] = file
        return load_site(NetworkSettings.parse(settings))

    return load


def sink_ids(site, network):
    return network.internal.ids_of(site.sinks_in(network))


def test_an_added_sink_takes_the_next_id_and_moves_no_node(site_of):
    site = site_of(nodes=50, sink=[{"at": [50, 110]}, {"near": [50, 110]}], weights="random")
    network, without = site.draw(1), site_of(nodes=50, weights="random").draw(1)
    assert list(site.ids) == network.ids == list(range(51))
    assert network.positions.tolist() == [*without.positions.tolist(), [50, 110]]
    assert (network.weights[:50] == without.weights).all()
    assert sink_ids(site, network) == (without.nearest_node((50, 110)), 50)
    in_range = np.linalg.norm(without.positions - (50, 110), axis=1) <= 22
    assert network.neighbours(50) == tuple(np.flatnonzero(in_range))
    assert site.known_sinks == {"50"}
    assert NetworkSettings.parse(site.settings.model_dump(mode="json")).sink == site.settings.sink


def test_a_sink_added_to_a_file_has_a_full_battery(site_of):
    weights = {"model": "battery", "column": "mah"}
    site = site_of(ISLANDS, range=6, sink={"at": [2, 3]}, weights=weights)
    network = site.draw(0)
    assert sink_ids(site, network) == ("sink-1",)
    assert network.neighbours("sink-1") == ("a", "b")
    assert network.internal.charges.tolist() == [0.25, 0.5, 1, 1, 1]


def test_an_added_sink_stands_as_high_as_its_nearest_node(site_of):
    network = site_of("id,x,y,z\n1,0,0,0\n2,9,0,3\n", range=9, sink={"at": [8, 1]}).draw(0)
    assert network.positions[2].tolist() == [8, 1, 3]


@pytest.mark.parametrize("point", [[41.89, -87.63], [-87.63, 41.89]])
def test_a_sink_in_degrees_may_stand_well_outside_the_site(site_of, point):
    text = "id,lat,lon\n1,41.8800,-87.6300\n2,41.8801,-87.6301\n"
    network = site_of(text, range=2000, sink={"at": point}).draw(0)
    assert unproject(network.positions, network.internal.crs)[2] == pytest.approx([-87.63, 41.89])


@pytest.mark.parametrize(("span", "radio_range"), [(10, 3e5), (40, 1e6), (89, 4e6)])
def test_links_in_degrees_follow_the_geodesic(site_of, span, radio_range):
    places = np.random.default_rng(span).uniform(-span, span, (80, 2)) * (2, 1)
    text = "lon,lat\n" + "".join(f"{lon},{lat}\n" for lon, lat in places)
    network = site_of(text, range=radio_range).draw(0)
    expected = [
        [u, v]
        for u, v in combinations(range(80), 2)
        if Geod(ellps="WGS84").inv(*places[u], *places[v])[2] <= radio_range
    ]
    assert network.internal.graph.edges().tolist() == expected


def test_wires_join_islands(site_of):
    network = site_of(ISLANDS, range=6, sink=["a", "d"], sinks_wired=True).draw(0)
    assert (network.connectivity(), network.pdr("a", "d"), network.is_unit_disk) == (1, 1, False)


def test_a_file_gets_new_shadows_with_each_seed(site_of):
    site = site_of(ISLANDS, range=200, propagation="log_normal", min_rssi=-80, min_pdr=0.9)
    first, again, other = (site.draw(seed).internal.quality for seed in (1, 1, 2))
    assert first.rssi_dbm.tolist() == again.rssi_dbm.tolist() != other.rssi_dbm.tolist()
    assert (first.min_pdr, first.min_rssi) == (0.9, -80)


@pytest.mark.parametrize(
    ("rule", "propagation", "wired"),
    list(
        product(["resample", "raise_range", "largest_block"], ["disk", "log_normal"], [True, False])
    ),
)
def test_every_rule_keeps_added_and_wired_sinks(site_of, rule, propagation, wired):
    sinks = [{"at": [50, 50]}, {"near": [0, 0]}]
    site = site_of(
        nodes=60,
        range=21,
        sink=sinks,
        sinks_wired=wired,
        propagation=propagation,
        if_infeasible=rule,
    )
    seed = next(seed for seed in range(99) if site.draw(seed).connectivity() == 1)
    deployment = deploy(site, [(2, 2)], seed)
    network = deployment.network
    assert deployment.rejected or deployment.dropped or network.radio_range > 21
    assert nx.is_biconnected(network.to_networkx())
    near, added = network.internal.ids_of(deployment.sinks)
    assert added == 60
    assert network.internal.backhaul.tolist() == (deployment.sinks.tolist() if wired else [])
    assert network.pdr(near, added) == 1 or not wired
    assert (network.internal.quality is None) == (propagation == "disk")


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("source,target\na,b\n", {"sink": {"at": [0, 0]}}, "cannot be known"),
        ("source,target\na,b\n", {"propagation": "log_normal"}, "remove `propagation`"),
        (None, {"sink": {"at": [1, 1]}, "obstacles": {"radius": 5}}, "inside one"),
        (None, {"sink": {"at": [1, 1], "near": [1, 1]}}, "write either"),
        (None, {"propagation": "lognormal"}, "did you mean `log_normal`"),
        ("lon,lat\n0,0\n50,10\n", {"range": 9, "propagation": "log_normal"}, "works in a plane"),
    ],
)
def test_what_cannot_work_is_refused(site_of, text, settings, message):
    with pytest.raises(InputError, match=message):
        site_of(text, **settings)


WALLS = {"propagation": {"model": "log_normal", "wall_loss": 3}}


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"sinks_wired": True}, "sinks_wired"),
        ({"min_pdr": 0.9}, "min_pdr"),
        ({"min_rssi": -90, "propagation": "disk"}, "min_rssi"),
        (WALLS, "wall_loss"),
        ({**WALLS, "obstacles": {"radius": 5}, "obstacles_block_links": True}, "wall_loss"),
    ],
)
def test_a_key_without_effect_gets_a_warning(site_of, caplog, settings, key):
    site_of(**settings)
    assert f"`{key}` has no effect" in caplog.text


MEASURED = "source,target,pdr\na,b,0.9\nb,c,0.6\nc,a,1\nc,d,0.9\n"
PARTLY_PLACED = "id,x,y\na,,\nb,0,0\nc,4,0\nd,10,0\n"


@pytest.fixture
def measured(site_of, tmp_path):
    (links := tmp_path / "links.csv").write_text(MEASURED)
    return lambda **settings: site_of(PARTLY_PLACED, links=links, **settings)


def test_a_node_without_a_position_stays_in_the_largest_block(measured):
    site = measured(if_infeasible="largest_block", weights="battery", region=[10, 10])
    deployment = deploy(site, [(2, 2)], seed=0)
    assert deployment.network.ids == list("abc")
    assert sink_ids(site, deployment.network) == ("c",)
    assert deployment.network.pdr("b", "c") == 0.6
    assert measured(min_pdr="90%").draw(0).link_count == 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"if_infeasible": "raise_range"}, "links.csv lists its own links"),
        ({"if_infeasible": "resample"}, "cannot be resampled"),
        ({"sink": {"at": [1, 1]}}, "cannot be known"),
        ({"region": {"radius": 1, "center": [99, 99]}}, "x from 0 to 10"),
    ],
)
def test_what_measured_links_refuse(measured, settings, message):
    with pytest.raises(InputError, match=message):
        measured(**settings)


@pytest.mark.skipif("WSNSIM_TEST_DATA" not in os.environ, reason="needs the published data")
def test_grenobles_best_disk_misleads_the_planner():
    folder = Path(os.environ["WSNSIM_TEST_DATA"], "measured")
    nodes, links = (folder / f"mercator_grenoble_{name}" for name in ("nodes.csv", "links.csv.gz"))
    network = load_site(
        NetworkSettings.parse({"file": nodes, "links": links, "min_pdr": 0.9})
    ).draw(0)
    real, assumed = find_backbone(network, 2), find_backbone(assumed_disk(network, 7.2), 2)
    assert len(real.nodes) <= 25 < len(assumed.nodes)
    assert check_backbone(network, real.nodes, 2).ok
    assert not check_backbone(network, assumed.nodes, 2).ok
