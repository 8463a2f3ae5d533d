"""Positions from simulators, maps and binary arrays."""

import gzip
import io
import zipfile

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from wsnsim import InputError

POINTS = [[100.5, 200], [300, 400]]
X, Y = np.array(POINTS).T


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def mat(**variables):
    savemat(stream := io.BytesIO(), variables, do_compression=True)
    return stream.getvalue()


FILES = {
    "BonnMotion": "0.0 100.5 200 9.0 1 1\n0.0 300 400\n",
    "BonnMotion, still": "0.0 100.5 200\n0.0 300 400\n",
    "BonnMotion, 3-D": "#3D\n0.0 100.5 200 7 9.0 1 1 1\n0.0 300 400 7\n",
    "Cooja movements": "#node time(s) x y\n1 0.0 300 400\n0 0.0 100.5 200\n1 5.0 9 9\n",
    "Cooja movements, bare": "0 0.0 100.5 200\n1 0.0 300 400\n1 5.0 9 9\n",
    "Castalia": "[General]\nSN.numNodes = 2\nSN.node[0].xCoor = 100.5\nSN.node[0].yCoor = 200\n"
    "SN.node[1].xCoor = 300 # hall\nSN.node[1].yCoor = 400\n",
    "INET": "*.host[0].mobility.initialX = 100.5m\n*.host[0].mobility.initialY = 0.2km\n"
    "*.host[1].mobility.initialX = 300m\n*.host[1].mobility.initialY = 400m\n",
    "ns-2, set twice": "$n(0) set X_ 1\n$n(0) set Y_ 200\n$n(1) set X_ 300\n$n(1) set Y_ 400\n"
    "$n(0) set X_ 100.5\n",
    "ns-2, a jump at 0": '$ns_ at 0.0 "$n(0) set X_ 100.5"\n$n(0) set X_ 0\n$n(0) set Y_ 200\n'
    "$n(1) set X_ 300\n$n(1) set Y_ 400\n",
    "ns-2, setdest only": '$ns at 9 "$n(0) setdest 1 1 5"\n$ns at 0 "$n(0) setdest 100.5 200 3e3"\n'
    '$ns at 0.1 "$n(1) setdest 300 400 3e3"\n',
    "GML": "graph [ node [ id 0 graphics [ x 100.5 y 200 ] ] node [ id 1 x 300 y 400 ] ]",
    "NumPy": npy(POINTS),
    "NumPy, with ids": npy(np.column_stack([[0, 1], X, Y])),
    "NumPy records": npy(np.rec.fromarrays([Y, X], names="y,x")),
    "MATLAB matrix": mat(nodes=POINTS, rounds=5, title="field"),
    "MATLAB vectors": mat(Y=Y, X=X, energy=[1, 2, 3]),
    "MATLAB structs": mat(S=np.rec.fromarrays([X, Y], names="x,y")),
}


@pytest.mark.parametrize("is_packed", [False, True])
@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_each_format_gives_the_starting_positions(read, content, is_packed):
    data = content.encode() if isinstance(content, str) else content
    network = read(gzip.compress(data) if is_packed else data, 5)
    assert (network.ids, network.positions.tolist()) == ([0, 1], POINTS)


KML = """<kml xmlns="http://www.opengis.net/kml/2.2"><Folder><name>barn</name>
<Placemark><name>a</name><Point><coordinates>7.1,46.1,500</coordinates></Point>
<ExtendedData><Data name="weight"><value>3</value></Data></ExtendedData></Placemark>
<Placemark><name>fence</name><LineString/></Placemark>
<Placemark><name>b</name><Point><coordinates> 7.2, 46.2 </coordinates></Point>
<ExtendedData><SchemaData><SimpleData name="weight">4</SimpleData></SchemaData></ExtendedData>
</Placemark></Folder></kml>"""


def test_kml_points_are_longitude_then_latitude(read, caplog):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("doc.kml", KML)
    expected = read("lat,lon\n46.1,7.1\n46.2,7.2\n").positions.tolist()
    for network in (read(KML), read(packed.getvalue(), name="site.kmz")):
        assert (network.ids, network.weights.tolist()) == (["a", "b"], [3, 4])
        assert network.positions.tolist() == expected
    assert "line 4: this placemark is not a point" in caplog.text
    in_space = KML.replace("<Point>", "<Point><altitudeMode>absolute</altitudeMode>")
    assert read(in_space).positions[:, 2].tolist() == [500, 0]


def test_one_of_several_matlab_arrays_is_chosen_by_where(read):
    content = mat(links=sparse.csc_matrix(np.eye(5, k=1)), places=POINTS)
    with pytest.raises(InputError, match=r"several arrays.*variable=links"):
        read(content)
    assert read(content, where="variable=links").link_count == 4
    assert read(content, where="variable=places").positions.tolist() == POINTS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy(np.array([{"x": 1}])), "pickled Python objects"),
        (npy(POINTS)[:-3], "damaged NumPy"),
        (npy(np.zeros((2, 2, 2))), r"shape \(2, 2, 2\)"),
        (mat(nodes=POINTS)[:-9], "damaged MATLAB"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (gzip.compress(b"x,y\n1,2\n")[:-4], "damaged gzip"),
        ("[General]\nSN.deployment = 5x5\n", "Castalia"),
        (FILES["Castalia"].replace("= 2\n", "= 3\n"), "has 3 nodes but places 2"),
        (FILES["Castalia"].replace("300", "uniform(0, 9)"), "line 5: .* never evaluated"),
        ("#node time(s) x y\n0 0.0 1 2\n1 0.0 3\n", "line 3: expected `index time x y`"),
    ],
    ids=range(10),
)
def test_a_file_that_cannot_be_read_is_refused_by_name(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, 5)


def test_a_matlab_element_of_an_unknown_type_is_refused(read):
    savemat(stream := io.BytesIO(), {"nodes": POINTS})
    data = bytearray(stream.getvalue())
    assert len(read(bytes(data), 5)) == 2
    data[-40] = 200  # The type of the four numbers.
    with pytest.raises(InputError, match="damaged MATLAB"):
        read(bytes(data), 5)


def test_the_size_limit_holds_once_a_file_is_unpacked(read, monkeypatch):
    for module in ("unpacking", "formats.matlab"):
        monkeypatch.setattr(f"wsnsim.io.{module}.MAX_FILE_BYTES", 1000)
    for content in (gzip.compress(b"x,y\n" + b"1,1\n" * 300), mat(nodes=np.zeros((300, 2)))):
        with pytest.raises(InputError, match="1,000 bytes once unpacked"):
            read(content)
