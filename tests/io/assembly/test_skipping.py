"""Nodes without a position, links to unknown nodes, and the option `where`."""

import json

import pytest

from wsnsim import InputError

POINT = {"type": "Point", "coordinates": [7.1, 46.1]}
FEATURES = [{"type": "Feature", "id": n, "geometry": POINT if n else None} for n in (1, 0, 2)]
PLACED = {"user": {"name": "hill"}, "position": {"latitude": 46.1, "longitude": 7.1}}
PLACEMARK = "<Placemark><name>{}</name><Point><coordinates>{}</coordinates></Point></Placemark>"
NS2 = "$n(1) set X_ 0\n$n(1) set Y_ 0\n$n(0) set X_ 4\n$n(2) set X_ 1\n$n(2) set Y_ 1\n"


@pytest.mark.parametrize(
    "content",
    [
        "id,x,y\n1,0,0\n0,-,-\n2,6,0\n",
        "id,x,y,z\n1,0,0,1\n0,3,3,NA\n2,6,0,2\n",
        json.dumps({"type": "FeatureCollection", "features": FEATURES}),
        json.dumps({"1": PLACED, "0": {"user": {"name": "pocket"}}, "2": PLACED}),
        f"<kml>{''.join(PLACEMARK.format(n, '7,46' if n else '') for n in (1, 0, 2))}</kml>",
        NS2,
    ],
)
def test_an_unplaced_node_is_refused_or_skipped_and_listed(read, caplog, content):
    with pytest.raises(InputError, match=r"line \d.*skip_invalid"):
        read(content, 7)
    assert read(content, 7, skip_invalid=True).ids == [1, 2]
    assert "skipped 1 node with no " in caplog.text and ": 0 (line" in caplog.text


def test_skipping_keeps_the_numbers_and_weights_of_the_other_rows(read):
    network = read("x,y,weight,note\n0,0,1,a\n,,2,a\n5,5,3,c\n", 9, skip_invalid=True)
    assert (network.ids, network.weights.tolist()) == ([0, 2], [1, 3])
    with pytest.raises(InputError, match="none of its nodes"):
        read("x,y\n-,-\n", 9, skip_invalid=True)


def test_a_dangling_link_is_refused_or_skipped_and_listed(read, caplog):
    content = '{"nodes": ["a", "b"], "links": [["a", "b"],\n["b", "gone"]]}'
    with pytest.raises(InputError, match=r"line 2.*'gone'.*skip_invalid"):
        read(content)
    assert read(content, skip_invalid=True).link_count == 1
    assert "skipped 1 link with an unknown end: b to gone (line 2" in caplog.text


def test_where_keeps_some_nodes_with_the_links_among_them(read):
    nodes = [{"id": name, "floor": floor} for name, floor in zip("abc", (1, 1, 2), strict=True)]
    content = json.dumps({"nodes": nodes, "links": [["a", "b"], ["b", "c"]]})
    network = read(content, where={"floor": 1})
    assert (network.ids, network.link_count) == (["a", "b"], 1)
    assert read("id,t,x,y\n1,0,0,0\n1,5,3,4\n", where="t=5").positions.tolist() == [[3, 4]]
