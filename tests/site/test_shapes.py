"""Shapes and points that are typed in degrees, on a network that was read in degrees."""

import pytest

import wsnsim
from wsnsim.site.settings import NetworkSettings
from wsnsim.site.site import load_site

# Five motes in a row from west to east, 79 m apart.
ROWS = "id,lat,lon\n" + "".join(f"{n},45.5,{7.5 + n / 1000:.3f}\n" for n in range(5))
EAST_END = [[7.5025, 45.4999], [7.5045, 45.4999], [7.5045, 45.5001], [7.5025, 45.5001]]
SHAPES = [
    EAST_END,
    [corner[::-1] for corner in EAST_END],
    "POLYGON((" + ",".join(f"{x} {y}" for x, y in [*EAST_END, EAST_END[0]]) + "))",
    {"center": [7.5035, 45.5], "radius": 50},
    {"origin": [7.5025, 45.4999], "width": 150, "height": 30},
    {"center": [120, 0], "radius": 50},
]


@pytest.fixture
def motes(tmp_path):
    (tmp_path / "motes.csv").write_text(ROWS)
    return tmp_path / "motes.csv"


@pytest.mark.parametrize("shape", SHAPES)
def test_a_burst_and_a_disaster_strike_the_motes_inside(motes, shape):
    backbone = wsnsim.find_backbone(wsnsim.read_network(motes, 100), solver="all_nodes")
    nodes = wsnsim.simulate(backbone, 0, traffic={"model": "burst", "region": shape}).nodes
    assert list(nodes.generated) == [0, 0, 0, 10, 10]
    assert sorted(wsnsim.draw_failures(backbone, 0, "regional", polygon=shape).node) == [3, 4]


def test_a_disaster_s_centre_the_sink_and_an_obstacle_may_be_degrees(motes):
    backbone = wsnsim.find_backbone(wsnsim.read_network(motes, 100), solver="all_nodes")
    failed = wsnsim.draw_failures(backbone, 0, "regional", center=[7.504, 45.5], radius=10)
    assert list(failed.node) == [4]
    wall = {"center": [7.5005, 45.5], "radius": 5}
    settings = {"file": motes, "range": 100, "sink": {"near": [45.5, 7.5039]}}
    site = load_site(
        NetworkSettings.parse(settings | {"obstacles": wall, "obstacles_block_links": True})
    )
    assert site.given.neighbours(0) == () and site.given.link_count == 3
    assert list(site.sinks_in(site.given)) == [4]
