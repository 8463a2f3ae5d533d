import json
import math
import pickle

import networkx as nx
import numpy as np
import pytest

from wsnsim import InfeasibleError, InputError
from wsnsim.site.settings import NetworkSettings
from wsnsim.site.site import load_site
from wsnsim.study.run.deployment import deploy

SPARSE = {"nodes": 40, "range": 24}
TRIANGLES = "id,x,y,charge\na,0,0,5\nb,1,0,10\nc,0,1,20\nd,9,9,20\ne,9,8,20\nf,8,9,20\ng,8,8,20\n"


def site_of(**settings):
    return load_site(NetworkSettings.parse(settings))


@pytest.fixture
def file(tmp_path):
    (tmp_path / "nodes.csv").write_text(TRIANGLES)
    return tmp_path / "nodes.csv"


def connectivity(network):
    return nx.node_connectivity(network.to_networkx())


def test_resampling_takes_the_first_feasible_draw():
    site = site_of(**SPARSE)
    deployment = deploy(site, [(1, 1), (2, 2)], seed=1)
    draws = [site.draw(1, attempt) for attempt in range(deployment.rejected + 1)]
    assert deployment.rejected > 0
    assert [connectivity(draw) >= 2 for draw in draws] == [False] * deployment.rejected + [True]
    assert np.array_equal(deployment.network.positions, draws[-1].positions)
    distances = np.linalg.norm(deployment.network.positions - 50, axis=1)
    assert deployment.sinks.tolist() == [distances.argmin()]
    assert deployment.sensing_range == 12


def test_resampling_gives_up():
    with pytest.raises(InfeasibleError, match=r"All 3 random .* smallest range"):
        deploy(site_of(nodes=40, range=2, tries=3), [(2, 2)], 0)
    with pytest.raises(InfeasibleError, match=r"^no \(40,40\)-backbone .* lower k$"):
        deploy(site_of(**SPARSE), [(40, 40)], 0)


@pytest.mark.parametrize(("k", "squared"), [(1, 32), (2, 40), (3, 74), (4, 90)])
def test_the_intel_lab_has_its_known_critical_ranges(data, k, squared):
    settings = {"file": data / "deployments/mote_locs.txt", "range": 3}
    rounded_up = math.ceil(1000 * math.sqrt(squared)) / 1000
    with pytest.raises(InfeasibleError, match=f"would do is {rounded_up} m") as refusal:
        deploy(site_of(**settings), [(k, k)], 0)
    assert refusal.value.cut == ()
    raised = deploy(site_of(**settings, if_infeasible="raise_range"), [(k, k)], 0)
    assert raised.network.radio_range == rounded_up and connectivity(raised.network) >= k


def test_no_range_passes_a_wall():
    wall = {"origin": [45, -1], "width": 10, "height": 102}
    site = site_of(
        nodes=20, obstacles=wall, obstacles_block_links=True, if_infeasible="raise_range"
    )
    with pytest.raises(InfeasibleError, match="No range"):
        deploy(site, [(1, 1)], 0)


def test_the_largest_block_holds_the_named_sinks(file):
    settings = {"file": file, "range": 1.5, "if_infeasible": "largest_block"}
    free = deploy(site_of(**settings), [(2, 2)], 0)
    assert (free.network.ids, free.dropped) == (["d", "e", "f", "g"], 3)
    assert free.network.internal.ids_of(free.sinks) == ("g",)
    assert deploy(site_of(**settings, sink="b"), [(2, 2)], 0).network.ids == ["a", "b", "c"]
    with pytest.raises(InfeasibleError, match="no 3-connected part that holds the sinks"):
        deploy(site_of(**settings, sink="b"), [(3, 3)], 0)


def test_sinks_by_id_and_by_place(file):
    site = site_of(file=file, range=20, sink=["d", {"near": [2, -1]}, "d"])
    assert site.known_sinks == {"b", "d"}
    assert deploy(site, [(1, 1)], 0).sinks.tolist() == [1, 3]


def test_weights_from_a_column(file):
    plain = site_of(file=file, range=20, weights={"model": "file", "column": "charge"})
    assert plain.draw(0).weights[:3].tolist() == [5, 10, 20]
    battery = site_of(file=file, range=20, weights={"model": "battery", "column": "charge"})
    assert battery.draw(0).weights[:3].tolist() == [4, 2, 1]


def test_a_site_travels_without_its_files(file, tmp_path):
    (tmp_path / "field.wkt").write_text("POLYGON ((0 0, 10 0, 10 10, 0 10, 0 0))")
    sent = pickle.dumps(site_of(file=file, range=20, region=tmp_path / "field.wkt"))
    for path in list(tmp_path.iterdir()):
        path.unlink()
    assert deploy(pickle.loads(sent), [(2, 2)], 0).network.internal.area.region.area == 100


def test_settings_survive_being_saved(file):
    for given in (
        {"file": file, "range": 2, "sink": ["Centre", "a", {"near": [1, 2]}], "weights": "unit"},
        {"placement": "grid", "obstacles": [{"radius": 3}, [[0, 0], [4, 0], [0, 4]]]},
    ):
        settings = NetworkSettings.parse(given)
        assert NetworkSettings.parse(settings.model_dump(mode="json")) == settings


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "add one, such as `range"),
        ({"range": 2, "nodes": 5}, "remove `nodes` or `file`"),
        ({"range": 2, "if_infeasible": "resample"}, "cannot be resampled"),
        ({"range": 2, "obstacles": {"radius": 0.5}}, "node a of .* lies inside one"),
        ({"range": 2, "region": {"radius": 1, "center": [50, 50]}}, "no node of"),
        ({"range": 2, "sink": []}, "at least one sink"),
    ],
)
def test_settings_that_do_not_fit_the_file_are_refused(file, settings, message):
    with pytest.raises(InputError, match=message):
        site_of(file=file, **settings)


def geojson_square(folder, side):
    ring = [[0, 0], [side, 0], [side, side], [0, side], [0, 0]]
    (folder / "field.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    return folder / "field.geojson"


def test_a_placement_fills_a_region_given_in_degrees(tmp_path):
    network = site_of(region=geojson_square(tmp_path, 0.001)).draw(0)
    # A thousandth of a degree at the equator, east and north.
    assert network.internal.area.region.area == pytest.approx(111.32 * 110.57, rel=1e-3)
    assert network.internal.crs and network.link_count > 1000


def test_a_floor_plan_in_geojson_is_not_taken_for_a_continent(tmp_path, file, caplog):
    plan = geojson_square(tmp_path, 2)
    assert site_of(region=plan, coordinates="metres").area.region.area == 4
    assert not caplog.records
    assert site_of(file=file, range=2, region=plan).area.region.area == 4
    assert "read as metres too" in caplog.text
