"""The outline of a concave region blocks links as an obstacle does."""

from itertools import combinations

import numpy as np
import pytest

from wsnsim import place_nodes, read_network, write_network
from wsnsim.site.settings import NetworkSettings
from wsnsim.site.site import load_site

L_SHAPE = [[0, 0], [60, 0], [60, 20], [20, 20], [20, 60], [0, 60]]
COURTYARD = {
    "polygon": [[0, 0], [60, 0], [60, 60], [0, 60]],
    "holes": [[[20, 20], [40, 20], [40, 40], [20, 40]]],
}
PILLAR = {"origin": [5, 5], "width": 5, "height": 5}


def links(network):
    return {tuple(sorted(link)) for link in network.to_networkx().edges}


def crosses_square(start, end, low, high):
    """Clip the segment to the square, one axis at a time, and see whether any of it is left."""
    times = np.sort([(low - start) / (end - start), (high - start) / (end - start)], axis=0)
    return max(0, *times[0]) < min(1, *times[1])


@pytest.mark.parametrize(
    ("region", "obstacles", "squares"),
    [
        (L_SHAPE, [], [(20, 60)]),
        (COURTYARD, [], [(20, 40)]),
        (L_SHAPE, PILLAR, [(20, 60), (5, 10)]),
    ],
)
def test_links_stay_inside_a_concave_region(region, obstacles, squares):
    settings = {"region": region, "obstacles": obstacles}
    network = place_nodes(80, 30, **settings, obstacles_block_links=True)
    xy = network.positions
    in_range = {(u, v) for u, v in combinations(range(80), 2) if np.hypot(*xy[u] - xy[v]) <= 30}
    clear = {
        (u, v) for u, v in in_range if not any(crosses_square(xy[u], xy[v], *s) for s in squares)
    }
    assert links(network) == clear < in_range
    assert not network.is_unit_disk
    assert links(place_nodes(80, 30, **settings)) == in_range


def test_nodes_on_the_outline_outside_it_and_in_one_place(tmp_path):
    rows = ["a,60,20", "b,20,60", "c,20,20", "d,20,20", "e,50,50"]
    (file := tmp_path / "nodes.csv").write_text("\n".join(["id,x,y", *rows]))
    settings = {"file": file, "range": 99, "region": L_SHAPE, "obstacles_block_links": True}
    network = load_site(NetworkSettings.parse(settings)).draw(0)
    assert links(network) == set(combinations("abcde", 2)) - {("a", "b")}


def test_links_that_the_outline_blocks_stay_blocked_in_a_file(tmp_path):
    network = place_nodes(40, 30, region=L_SHAPE, obstacles_block_links=True)
    write_network(network, tmp_path / "out.csv")
    assert links(read_network(tmp_path / "out.csv")) == links(network)
