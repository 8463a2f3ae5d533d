"""JSON, GeoJSON and the files of other programs."""

import json

import numpy as np
import pytest
from pyproj import Proj

from wsnsim import InputError

POINTS = [[100.5, 200], [300, 400]]
A, B = '"id": "a", "x": 100.5, "y": 200', '"id": "b", "x": "300", "y": " 400"'


@pytest.mark.parametrize(
    "content",
    [
        f"[{{{A}}}, {{{B}}}]",
        f'{{"site": "lab", "tags": ["x"], "nodes": [{{{A}}}, {{{B}}}]}}',
        f'{{"result": {{"count": 2, "items": [{{{A}}}, {{{B}}}]}}}}',
        f"{{{A}}}\n{{{B}}}\n",
        f"// motes\n[{{{A},}}, /* hall */ {{{B}}},]",
        '{"a": {"x": 100.5, "y": 200}, "b": {"x": 300, "y": 400}}',
        '{"a": [100.5, 200], "b": [300, 400]}',
        '[["a", 100.5, 200], ["b", 300, 400]]',
        '[["y", "x", "id"], [200, 100.5, "a"], [400, 300, "b"]]',
        '{"id": ["a", "b"], "x": [100.5, 300], "y": [200, 400]}',
        '{"x": {"a": 100.5, "b": 300}, "y": {"a": 200, "b": 400}}',
        '[{"name": "a", "pos": [100.5, 200]}, {"name": "b", "pos": [300, 400]}]',
        '[{"id": "a", "location": {"x": 100.5, "y": 200}}, {"id": "b", "location": [300, 400]}]',
    ],
)
def test_each_shape_of_json(read, content):
    network = read(content)
    assert (network.ids, network.positions.tolist()) == (["a", "b"], POINTS)


def collection(points, **members):
    features = [
        {
            "type": "Feature",
            "id": name,
            "geometry": {"type": "Point", "coordinates": point},
            "properties": {"x": 0, "latitude": 0, "weight": 3},
        }
        for name, point in zip("abc", points, strict=False)
    ]
    return json.dumps({"type": "FeatureCollection", **members, "features": features}, indent=0)


def crs(code):
    return {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}


@pytest.mark.parametrize("code", [None, 4326, 3857, 2263])
def test_geojson_points_are_longitude_then_latitude(read, code):
    points = [(-73.98, 40.75), (-73.97, 40.76)]
    if code in (3857, 2263):  # Web Mercator, and a grid in feet
        points = [Proj(f"EPSG:{code}")(*point) for point in points]
    network = read(collection(points, crs=code and crs(code)))
    expected = read("lat,lon\n40.75,-73.98\n40.76,-73.97\n").positions
    assert network.positions == pytest.approx(expected, abs=1e-3)
    assert (network.ids, network.weights.tolist()) == (["a", "b"], [3, 3])


def test_geojson_in_metres(read, caplog):
    assert read(collection([[1, 2], [3, 4]], crs=crs(32632))).positions.tolist() == [[1, 2], [3, 4]]
    assert not caplog.text
    assert read(collection(POINTS)).positions.tolist() == POINTS
    assert "taken as metres" in caplog.text


def mote(number, place):
    return (
        f"<mote><interface_config>se.sics.cooja.interfaces.Position{place}</interface_config>"
        f"<interface_config>ContikiMoteID<id>{number}</id></interface_config></mote>\n"
    )


def cooja(medium, motes):
    return (
        f'<?xml version="1.0"?>\n<simconf><simulation><radiomedium>{medium}</radiomedium>\n'
        f"{motes}</simulation><plugin><mote>0</mote><script>exit()</script></plugin></simconf>"
    )


OLD_MOTES = mote(4, "<x>100.5</x><y>200</y><z>0</z>") + mote(9, "<x>300</x><y>400</y>")
NEW_MOTES = mote(4, '<pos x="100.5" y="200"/>') + mote(9, '<pos x="300" y="400" z="0.0"/>')


@pytest.mark.parametrize("motes", [OLD_MOTES, f"<motetype>{NEW_MOTES}</motetype>"])
def test_cooja_gives_motes_and_their_range(read, motes):
    content = cooja("UDGM<transmitting_range>30.0</transmitting_range>", motes)
    network = read(content)
    assert (network.ids, network.positions.tolist(), network.radio_range) == ([4, 9], POINTS, 30)
    assert read(content, 7).radio_range == 7


def edge(tail, head, ratio, signal=-10.0):
    measured = f"<radio>{head}</radio><ratio>{ratio}</ratio><signal>{signal}</signal>"
    return f"<edge><source>{tail}</source><dest>{measured}</dest></edge>\n"


def test_cooja_gives_each_direction_of_a_directed_graph_medium(read):
    network = read(cooja(edge(4, 9, 0.9, -70) + edge(9, 4, 0.6, -80), OLD_MOTES))
    assert (network.link_count, network.pdr(4, 9), network.pdr(9, 4)) == (1, 0.9, 0.6)
    assert network.internal.quality.rssi_dbm.tolist() == [-70, -80]
    one_way = read(cooja(edge(4, 9, 1.0), OLD_MOTES))
    assert (one_way.link_count, one_way.internal.quality.rssi_dbm) == (0, None)
    plain = read(cooja(edge(4, 9, 1.0) + edge(9, 4, 1.0), OLD_MOTES))
    assert (plain.link_count, plain.internal.quality) == (1, None)


NS2 = """# nodes: 2
$node_(0) set X_ 100.5
$node_(0) set Y_ 200 ;# a comment
#$node_(0) set Y_ 7
$node_(1) set X_ 3e2; $node_(1) set Y_ 400
$god_ set-dist 0 1 1
$ns_ at 2.0 "$node_(0) setdest 5 5 1"
$ns_ at 3.0 "$node_(1) set X_ 9"
"""


def test_ns2_gives_initial_positions_only(read):
    network = read(NS2)
    assert (network.ids, network.positions.tolist()) == ([0, 1], POINTS)
    assert read(NS2.replace("node_(0)", "n0").replace("node_(1)", "sink")).ids == ["n0", "sink"]


TSPLIB = "NAME : t\nCOMMENT : a: b\nDIMENSION: 2\nEDGE_WEIGHT_TYPE : {}\nNODE_COORD_SECTION\n{}"


def test_tsplib_coordinates_end_at_the_next_section(read):
    rows = " 1 1.005e+02 200\n 2 300 400\nDEMAND_SECTION\n1 0\n2 7\nEOF\n"
    assert read(TSPLIB.format("EUC_2D", rows)).positions.tolist() == POINTS


def test_tsplib_geo_is_degrees_and_minutes(read):
    network = read(TSPLIB.format("GEO", "1 -16.30 96.00\n2 -16.00 96.00\n"))
    half_a_degree = 55_330
    assert np.ptp(network.positions[:, 1]) == pytest.approx(half_a_degree, rel=1e-3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f'{{"a": [1],\n"nodes": [{{{A}}},\n\n{{{A}}}]}}', "line 4, item 2: duplicate id 'a'"),
        (f'{{{A}}}\n{{"id": "b", "x": NaN, "y": 1}}', "line 2, item 2: `x` is 'NaN'"),
        ('[{"x": true, "y": 1}]', "`x` is 'true'"),
        ('{"a": [1, 2],\n"a": [3, 4]}', "line 2: duplicate key 'a'"),
        (f"[{{{A}}},\n{{{B}", "line 2: this is not valid JSON"),
        (f'{{"old": [{{{A}}}], "new": [{{{B}}}]}}', "could not choose among old, new"),
        (collection([(37.7, -122.4), (37.8, -122.5)]), "swapped"),
        (collection([(7.1, 45.1), None]), "item 2: `lat` is missing.*skip_invalid"),
        (collection(POINTS, crs=crs(99999)), "coordinate system .* is unknown"),
        ('{"type": "Polygon", "coordinates": []}', "no points"),
        (cooja("", OLD_MOTES + mote(4, "<x>1</x><y>2</y>")), "line 5: duplicate id '4'"),
        (cooja("", mote(4, "<x>1</x>")), "line 3: `y` is missing"),
        (NS2.replace("200", "abc"), "line 3: Y_ of node_.0. is 'abc'"),
        (NS2.replace("200", "[expr 2*$i]"), "line 3: .* never run"),
        (cooja(edge(4, 9, 1) + edge(9, 4, 1.5), OLD_MOTES), "line 3: `pdr` is '1.5'"),
        (NS2 + '$ns_ at 1 "$node_(2) setdest 1 1 1"', "line 9: .* no initial position"),
        (TSPLIB.format("EUC_2D", "1 0 0\n"), "DIMENSION is 2 but 1"),
        (TSPLIB.format("EUC_2D", "1 0 0\n2 5\n"), "line 7: expected `id x y`"),
        ("NAME: t\nEDGE_WEIGHT_SECTION\n0 1\n1 0\n", "DIMENSION"),
    ],
)
def test_a_mistake_is_refused_with_its_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
