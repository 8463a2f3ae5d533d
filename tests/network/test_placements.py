import numpy as np
import pytest
import shapely
from scipy import stats
from scipy.spatial.distance import pdist

from wsnsim import InputError, place_nodes

HOLED = shapely.Polygon([(0, 0), (90, 10), (70, 80), (0, 60)], [[(9, 9), (30, 9), (9, 30)]])
WALL = {"origin": [40, 0], "width": 4, "height": 50}
PLACEMENTS = ["uniform", "grid", {"model": "grid", "jitter": 3}, "Poisson-disc", "clustered"]


@pytest.mark.parametrize("placement", PLACEMENTS)
@pytest.mark.parametrize("count", [2, 37, 400])
def test_nodes_land_on_free_ground(placement, count):
    settings = {"placement": placement, "region": HOLED, "obstacles": WALL, "seed": 1}
    network = place_nodes(count, 10, **settings)
    free = HOLED.difference(shapely.box(40, 0, 44, 50)).buffer(1e-9)
    assert network.ids == list(range(count))
    assert shapely.contains_xy(free, *network.positions.T).all()
    assert pdist(network.positions).min() > 0
    assert np.array_equal(network.positions, place_nodes(count, 20, **settings).positions)


def test_uniform_nodes_fall_in_proportion_to_area():
    points = place_nodes(20_000, 0.01, region=HOLED).positions
    cells = [shapely.box(x, y, x + 18, y + 20) for x in range(0, 90, 18) for y in range(0, 80, 20)]
    areas = shapely.area(shapely.intersection(cells, HOLED))
    counts = np.array([shapely.contains_xy(cell, *points.T).sum() for cell in cells])
    expected = len(points) * areas / HOLED.area
    assert stats.chisquare(counts[areas > 0], expected[areas > 0]).pvalue > 0.01


def test_a_disc_is_filled_evenly():
    points = place_nodes(5000, 0.01, region={"radius": 5, "center": [7, 1]}).positions
    assert stats.kstest(((points - [7, 1]) ** 2).sum(axis=1) / 25, "uniform").pvalue > 0.01


def test_a_grid_has_a_node_in_the_middle_of_each_cell():
    plain = place_nodes(50, 10, placement="grid", region=(100, 50))
    expected = [(x, y) for y in range(5, 50, 10) for x in range(5, 100, 10)]
    assert plain.positions == pytest.approx(np.array(expected))
    assert plain.link_count == 9 * 5 + 10 * 4
    shaken = place_nodes(50, 10, placement={"model": "grid", "jitter": 2}, region=(100, 50))
    assert 1.5 < np.abs(shaken.positions - plain.positions).max() <= 2


def test_poisson_disc_nodes_keep_their_distance():
    network = place_nodes(200, 10, placement={"model": "poisson_disc", "spacing": 5.3})
    assert pdist(network.positions).min() >= 5.3


def test_clusters_have_the_spread_asked_for():
    placement = {"model": "clustered", "clusters": 2, "spread": 3}
    points = place_nodes(4000, 0.01, placement=placement, region=(9000, 9000)).positions
    assert [*points[::2].std(axis=0), *points[1::2].std(axis=0)] == pytest.approx([3] * 4, 0.05)


def test_only_links_through_an_obstacle_are_blocked():
    clear = place_nodes(80, 25, obstacles=WALL)
    walled = place_nodes(80, 25, obstacles=WALL, obstacles_block_links=True)
    wall = shapely.box(40, 0, 44, 50)
    kept = {
        (u, v)
        for u, v in clear.to_networkx().edges
        if not shapely.LineString(clear.positions[[u, v]]).intersects(wall)
    }
    assert set(walled.to_networkx().edges) == kept and len(kept) < clear.link_count
    assert clear.is_unit_disk and not walled.is_unit_disk


def test_weights():
    assert set(place_nodes(50, 1).weights) == {1}
    drawn = place_nodes(2000, 0.1, weights={"model": "random", "low": 2, "high": 6}).weights
    assert stats.kstest(drawn, stats.uniform(2, 4).cdf).pvalue > 0.01
    battery = place_nodes(500, 0.1, weights={"model": "battery", "low": "50%"})
    assert battery.weights * battery.internal.charges == pytest.approx(np.ones(500))
    assert 1 <= battery.weights.min() < 1.1 < 1.9 < battery.weights.max() <= 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"placement": "unifrom"}, "did you mean `uniform`"),
        ({"placement": {"model": "poisson_disc", "spacing": 9.9}}, "lower `spacing`"),
        ({"placement": {"model": "poisson_disc", "spacing": 500}}, "lower `spacing`"),
        ({"placement": {"model": "clustered", "spread": 1e9}}, "outside the region"),
        ({"region": {"width": 5}}, "this has width"),
        ({"region": {"width": 5, "hieght": 5}}, "did you mean `height`"),
        ({"region": [[0, 0], [5, 5], [5, 0], [0, 5]]}, "not valid"),
        ({"region": [[0, 0], [5, 5]]}, "three corners"),
        ({"region": "missing.wkt"}, "there is no file"),
        ({"obstacles": {"radius": 500}}, "cover the whole region"),
        ({"weights": {"model": "random", "low": 20}}, "must not exceed"),
        ({"weights": "file"}, "no column to read"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        place_nodes(100, 10, **settings)
