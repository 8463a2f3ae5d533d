"""Limits, hostile files and damaged ones."""

import io
import random
import re
import zipfile
from functools import partial

import numpy as np
import openpyxl
import pytest

from wsnsim import InputError, Network, write_network
from wsnsim.core import limits
from wsnsim.io.id_lists import read_ids
from wsnsim.io.polygons import parse_polygons
from wsnsim.io.reading import read_nodes


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "sparse.csv").open("wb") as stream:
        stream.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 1,000 MB"):
        read_nodes(path)


@pytest.mark.parametrize(
    ("make", "what"),
    [
        (lambda: "x,y\n" + "1,1\n" * (limits.MAX_NODES + 1), "nodes"),
        (lambda: "<graphml>" + "<node " * (limits.MAX_NODES + 1), "nodes"),
        (lambda: "DIMENSION: 999999999\nNODE_COORD_SECTION\n", "nodes"),
        (lambda: "p edge 999999999999 0\n", "nodes"),
        (lambda: "999999999999 1\n1 2\n", "nodes"),
        (lambda: "1 " * limits.MAX_LINE_LENGTH, "characters in a line"),
        (lambda: "x,y" + ",c" * 1000 + "\n" + "1,1\n" * 100_000, "cells"),
        (lambda: "1," * 20_000, "columns"),
        (lambda: "x,y" + "\n" * (limits.MAX_FILE_LINES + 1), "lines"),
        (lambda: "[" * 100_000, "levels of nesting"),
        (lambda: "<graphml>" * 100_000, "levels of nesting"),
    ],
)
def test_input_past_a_limit_is_refused(read, make, what):
    with pytest.raises(InputError, match=f"more than the limit of [\\d,]+ {what}"):
        read(make())


GRAPH = "<graphml><graph><node/></graph></graphml>"


def test_entities_are_not_expanded_and_no_other_file_is_read(read, save):
    other = save("7", "other.txt")
    for entity in ('"7"', f'SYSTEM "{other.as_uri()}"'):
        with pytest.raises(InputError, match="entities, which are never expanded"):
            read(f"<!DOCTYPE graphml [<!ENTITY e {entity}>]><graphml><graph>&e;</graph></graphml>")
    schema = save('<!ATTLIST node id CDATA "from-the-schema">', "schema.dtd")
    with pytest.raises(InputError, match=r"id in `id` is missing|entities"):
        read(f'<!DOCTYPE graphml SYSTEM "{schema.as_uri()}">{GRAPH}')


def workbook(change=lambda sheet: sheet):
    book = openpyxl.Workbook()
    for row in (["id", "x", "y"], [1, 0.5, 2], [2, 3, 4]):
        book.active.append(row)
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(changed := io.BytesIO(), "w") as new:
        for name in old.namelist():
            content = old.read(name)
            new.writestr(name, change(content) if "worksheets/" in name else content)
    return changed.getvalue()


def test_a_hostile_workbook_is_refused(read, monkeypatch):
    with pytest.raises(InputError, match="not a readable xlsx"):
        read(workbook(lambda sheet: b'<!DOCTYPE worksheet [<!ENTITY e "7">]>' + sheet))
    monkeypatch.setattr("wsnsim.io.formats.xlsx._ROWS_IN_A_SHEET", 1000)
    with pytest.raises(InputError, match="1,000 rows"):
        read(workbook(lambda sheet: sheet.replace(b'<row r="3"', b'<row r="999999999999"')))
    monkeypatch.setattr("wsnsim.io.formats.xlsx.MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="once unpacked"):
        read(workbook())


SPLINTERS = [
    *(bytes([byte]) for byte in b"\0\n\r\t \"',;|#-.{}[]()<>&$\\%e019\xff\xc3"),
    *(b"nan", b"1e999", b"-1", b"null", b"true", b"[]", b"{}", b'""', b"9" * 5000, b"\\ud800"),
    *("²".encode(), "\u0663".encode(), "\u2028".encode(), b"\xef\xbb\xbf", b"%00", b"%ff"),
]
TOKEN = re.compile(rb'"[^"]*"|[\w.]+|\[[^\[\]]*\]|\{[^{}]*\}')


def damaged(data, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randint(0, len(data))
        stop = start + rng.choice([0, 0, 1, 5, 40, len(data)])
        if rng.random() < 0.6 and (token := TOKEN.search(data, start)):
            start, stop = token.span()
        elsewhere = TOKEN.search(data, rng.randint(0, len(data)))
        piece = rng.choice(
            [b"", rng.choice(SPLINTERS), rng.choice(SPLINTERS), elsewhere and elsewhere[0]]
        )
        data = data[:start] + (piece or b"") + data[stop:]
    return data


SAMPLES = [
    "Title\nid;x (m);y (m);z;weight\n;m;m;m;\n1;0,5;2;1;1\n2;3;4,5;2;2\nTotal;3,5;6,5;3;3\n",
    "1 0.5 2\n2 3 4.5\n3 7 1\n",
    'name,lat,lon\n"a,b",41°52\'N,-87.6\nc,41.9,-87.7\n',
    "4 4\n1 2\n2 3\n3 4\n4 1\n",
    "source,target\na,b\nb,c\n",
    "c x\np edge 3 2\ne 1 2\ne 2 3\nn 1 4\n",
    "DIMENSION: 2\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 16.4 96.1\n2 16.5 96.2\nEOF",
    "DIMENSION: 3\nEDGE_DATA_FORMAT: ADJ_LIST\nEDGE_DATA_SECTION\n1 2 3 -1\n2 3 -1\n-1\n",
    '{"nodes": [{"name": "a", "pos": [1, 2]}, {"name": "b", "pos": {"x": 3, "y": 4}}],'
    '"links": [{"source": 0, "target": 1}, ["a", "b"]]}',
    '{"a": [1, 2], "b": [3, 4]}',
    '{"x": [1, 2], "y": {"0": 3, "1": 4}}',
    "[[1, 0.5, 2], [2, 3, 4]]",
    '{"type": "MultiPoint", "crs": {"properties": {"name": "EPSG:3857"}}, "coordinates": [[1, 2]]}',
    "src,dst,pdr,rssi,power\na,b,90%,-70,0\nb,a,0.5,NA,0\nb,a,0.7,-80,0\n",
    'id,x,y,heard_by,heard_pdr,min_pdr\na,0,0,b,0.5,0.4\nb,,,"a c","1 1",0.4\nc,1,1,,,0.4\n',
    '{"node_count": 3, "channels": [11, 12]}\nsrc,dst,channel,mean_rssi,pdr\n0,1,11,-70,1\n',
    "gain 0 1 -61\ngain 1 0 -62\nnoise 0 -104 4\n",
    ",a,b,c\na,0,1,0.5\nb,1,0,1\nc,0,1,0\n",
    "0 4 9 0 1\n4 0 2 3 1\n9 2 0 1 1\n0 3 1 0 1\n1 1 1 1 0\n",
    'graph [ node [ id 0 label "a" x 1 y 2 ] node [ id 1 ] edge [ source 0 target 1 pdr 1 ] ]',
    "<kml><Placemark><name>a</name><Point><coordinates>7,46,0</coordinates></Point></Placemark>"
    "</kml>",
    "[General]\nSN.numNodes = 1\nSN.node[0].xCoor = 1\nSN.node[0].yCoor = 2\n",
    "0.0 1 2 5.0 3 4\n0.0 5 6\n",
    "#node time(s) x y\n0 0.0 1 2\n1 0.0 3 4\n1 5 5 6\n",
    "2 1\n0 1.5 2\n1 3 4\n0 1 7\n",
    '$ns at 0 "$n(0) setdest 1 2 9"\n$ns at 0 "$n(1) setdest 3 4 9"\n',
    "DIMENSION: 3\nEDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n1 9\n2\n",
    *(".csv", ".graphml", ".geojson", ".tcl", ".csc"),
]
ROUNDS = 100


def outcome(reader, *arguments):
    """None for a refusal. Any other exception fails the test."""
    try:
        return reader(*arguments)
    except InputError:
        return None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sample", SAMPLES, ids=range(len(SAMPLES)))
def test_a_damaged_file_gives_a_network_or_a_message(save, tmp_path, sample):
    data = sample.encode()
    if sample.startswith("."):
        network = read_nodes(save(SAMPLES[8]))
        write_network(network, path := tmp_path / f"sample{sample}", ["a"])
        data = path.read_bytes()
    assert outcome(read_nodes, save(data)) or outcome(read_nodes, save(data), 5)
    rng = random.Random(0)
    for _ in range(ROUNDS):
        path = save(damaged(data, rng))
        outcome(read_ids, path, {"a", "1"})
        reader = partial(read_nodes, skip_invalid=rng.random() < 0.3)
        if network := outcome(reader, path, rng.choice([None, 5])):
            assert isinstance(network, Network) and (network.weights >= 0).all()
            is_placed = network.positions is None or np.isfinite(network.positions).all()
            assert is_placed or network.internal.quality


def test_a_damaged_workbook_gives_a_network_or_a_message(save):
    rng = random.Random(0)
    files = [damaged(workbook(), rng) for _ in range(ROUNDS // 10)]
    files += [workbook(lambda sheet: damaged(sheet, rng)) for _ in range(ROUNDS // 5)]
    assert None in [outcome(read_nodes, save(data)) for data in files]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "sample",
    [
        "SRID=4326;MULTIPOLYGON (((0 0, 4 0, 4 4, 0 0)), ((5 5, 6 5, 6 6, 5 5)))\nPOINT (1 2)",
        '{"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": '
        '{"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 0]]]}}]}',
    ],
)
def test_a_damaged_region_gives_a_shape_or_a_message(sample):
    rng = random.Random(0)
    for _ in range(3 * ROUNDS):
        text = damaged(sample.encode(), rng).decode(errors="replace")
        if found := outcome(parse_polygons, text):
            assert np.isfinite(found[0].bounds).all()
