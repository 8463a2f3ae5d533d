import json

import numpy as np
import pytest
from pyproj import Geod

from wsnsim import InputError
from wsnsim.io.polygons import parse_polygons, read_polygons
from wsnsim.network.projection import local_crs, to_metres

SQUARE = "((0 0, 100 0, 100 100, 0 100, 0 0))"
RING = [[0, 0], [50, 0], [50, 50], [0, 50], [0, 0]]


def polygon(ring):
    return {"type": "Polygon", "coordinates": [ring]}


@pytest.mark.parametrize(
    ("text", "area"),
    [
        (f"# the field\npolygon{SQUARE}\r\n", 10_000),
        (f"POLYGON {SQUARE[:-1]},\n(10 10, 20 10, 20 20, 10 20, 10 10))", 9_900),
        (f"POLYGON {SQUARE}\nPOLYGON ((50 0, 150 0, 150 100, 50 100, 50 0))", 15_000),
        (f"MULTIPOLYGON ({SQUARE}, {SQUARE})", 10_000),
        (f'WKT,name\n"POLYGON {SQUARE}",field (north)\n', 10_000),
        ("POLYGON Z ((0 0 1, 4 0 1, 4 4 1, 0 0 1))", 8),
        (json.dumps(polygon(RING)), 2_500),
        (json.dumps({"type": "Feature", "geometry": polygon(RING[:-1])}), 2_500),
    ],
)
def test_shapes_in_metres(save, text, area):
    shape, is_lon_lat = read_polygons(save(text.encode("utf-16")))
    assert (shape.area, is_lon_lat, shape.has_z) == (area, False, False)


@pytest.mark.parametrize(
    "ring",
    [
        [[7.1, 45], [7.11, 45], [7.11, 45.01], [7.1, 45.01]],
        [[179.99, -17], [-179.99, -17], [-179.98, -16.99], [-179.99, -16.98], [179.99, -16.98]],
        [[0, 89.99], [90, 89.98], [180, 89.99], [-90, 89.98]],
    ],
)
def test_a_region_in_degrees_keeps_its_area_on_the_globe(ring):
    features = [{"type": "Feature", "geometry": polygon(ring), "properties": None}]
    shape, is_lon_lat = parse_polygons(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    true = abs(Geod(ellps="WGS84").polygon_area_perimeter(*np.transpose(ring))[0])
    assert is_lon_lat
    assert to_metres(shape, local_crs(np.array(ring))).area == pytest.approx(true, rel=1e-5)


def test_wkt_is_in_degrees_only_where_it_says_so():
    triangle = "POLYGON ((7 45, 7.1 45, 7 45.1, 7 45))"
    assert not parse_polygons(triangle)[1]
    assert parse_polygons(f"SRID=4326;{triangle}")[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nPOLYGON ((0 0, 1 0, 1 1))", "line 2: cannot read this WKT"),
        ("POLYGON ((0 0, 1 1, 1 0, 0 1, 0 0))", "line 1: .*Self-intersection"),
        (f"POLYGON {SQUARE}\nPOLYGN {SQUARE}", "follows no known shape"),
        ("POLYGON ((0 0, 1e400 0, 1 1, 0 0))", "finite"),
        ("GEOMETRYCOLLECTION (" * 10_000, "nesting"),
        ("a field", "no shape"),
        ('{"width": 3}', "expected GeoJSON"),
        (json.dumps(polygon([[0, 0], [1]])), "cannot read this geometry"),
        (json.dumps(polygon([[37.7, -122.4], [37.8, -122.4], [37.8, -122.5]])), "longitude comes"),
    ],
)
def test_a_wrong_shape_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_polygons(text)
