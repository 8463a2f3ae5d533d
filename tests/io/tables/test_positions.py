from itertools import combinations

import numpy as np
import pytest
from pyproj import Geod

from wsnsim import InputError

GLOBE = Geod(ellps="WGS84")


@pytest.mark.parametrize(
    ("lon", "lat"), [(-87.6, 41.9), (180, -17), (0, 0), (30, 89.999), (0, -90), (15, 78)]
)
def test_projected_distances_are_geodesic_ones(read, lon, lat):
    rng = np.random.default_rng(0)
    lons, lats, _ = GLOBE.fwd(
        [lon] * 12, [lat] * 12, rng.uniform(0, 360, 12), rng.uniform(0, 5e3, 12)
    )
    rows = "".join(f"{north},{east}\n" for north, east in zip(lats, lons, strict=True))
    positions = read(f"Latitude,lng\n{rows}").positions
    for u, v in combinations(range(12), 2):
        true = GLOBE.inv(lons[u], lats[u], lons[v], lats[v])[2]
        assert np.linalg.norm(positions[u] - positions[v]) == pytest.approx(true, rel=1e-6)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("lat;lon\n41,875;-87,625\n41,9;-87,6\n", {}),
        ("lat,lon\n41.875 N,87.625° W\nN41.9,W87.6\n", {}),
        ("lat\tlon\n41°52'30\"N\t87°37'30\"W\n41°54\u2032N\t-87 36\n", {}),
        ("lat,lon\n41.875,272.375\n41.9,272.4\n", {}),
        ("x (deg),y (deg)\n-87.625,41.875\n-87.6,41.9\n", {}),
        ("41.875 -87.625\n41.9 -87.6\n", {"coordinates": "latlon"}),
        ("x,y\n-87.625,41.875\n-87.6,41.9\n", {"coordinates": "LonLat"}),
    ],
)
def test_degrees_are_read_however_they_are_written(read, caplog, content, options):
    expected = read("lat,lon\n41.875,-87.625\n41.9,-87.6\n").positions
    assert read(content, **options).positions == pytest.approx(expected, abs=1e-3)
    assert not caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "1 41.875 -87.625\n2 41.9 -87.6\n",
        "x,y\n7.51,45.2\n7.52,45.3\n",
        "x,y\n2.3,48.8\n13.4,52.5\n",
    ],
)
def test_degrees_are_never_taken_for_metres_in_silence(read, caplog, content):
    read(content, 500, coordinates="meters")
    assert not caplog.text
    read(content, 500)
    assert "taken as metres; set coordinates to latlon or lonlat" in caplog.text


@pytest.mark.parametrize(
    ("row", "message"),
    [("-122.4,37.8", "swapped"), ("1,400", "not a longitude"), ("41 E,1", "not a finite number")],
)
def test_impossible_degrees_are_refused(read, row, message):
    with pytest.raises(InputError, match=f"line 3: .*{message}"):
        read(f"lat,lon\n1,1\n{row}\n")


def test_a_node_far_from_the_others_is_pointed_out(read, caplog):
    read("lat,lon\n41.8,-87.6\n41.9,-87.6\n0,0\n41.7,-87.5\n")
    assert "line 4: this node is" in caplog.text
