"""A setting that is accepted either takes effect or gets a warning."""

import json
import logging

import pytest

from wsnsim import place_nodes
from wsnsim.site.settings import NetworkSettings
from wsnsim.site.site import load_site

FILES = {
    "nodes.csv": "id,x,y,cost,charge\na,0,0,1,5\nb,3,0,2,6\nc,0,3,3,7\n",
    "degrees.csv": "id,lat,lon\na,45,7\nb,45.001,7\nc,45,7.001\n",
    "lake.geojson": json.dumps(
        {"type": "Polygon", "coordinates": [[[0, 0], [0.001, 0], [0, 0.001], [0, 0]]]}
    ),
}
NODES = {"file": "nodes.csv", "range": 5}
DEGREES = {"file": "degrees.csv", "range": 200}
NOTCHED = [[0, 0], [90, 0], [40, 40], [0, 90]]
CHARGES = {"model": "battery", "column": "charge"}


@pytest.fixture
def warnings(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def warnings(settings):
        # A result folder saves the settings with every default spelled out.
        load_site(NetworkSettings.parse(NetworkSettings.parse(settings).model_dump(mode="json")))
        return [record.message for record in caplog.records if record.levelno >= logging.WARNING]

    return warnings


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"obstacles_block_links": True}, "`obstacles_block_links` has no effect"),
        ({"obstacles_block_links": True, "region": {"radius": 50}}, "has no effect"),
        (NODES | {"obstacles_block_links": True}, "`obstacles_block_links` has no effect"),
        ({"obstacles": [{"radius": 5}, {"radius": 5, "center": [200, 0]}]}, "`obstacles[1]` lies"),
        (NODES | {"obstacles": {"radius": 1, "center": [9, 9]}}, "`obstacles[0]` lies outside"),
        ({"tries": 5, "if_infeasible": "raise_range"}, "`tries` has no effect"),
        (NODES | {"tries": 5}, "`tries` has no effect"),
        (NODES | {"weights": CHARGES | {"low": 0.5}}, "`low` and `high`"),
        (NODES | {"weights": CHARGES, "columns": {"weight": "cost"}}, "`weight: cost`"),
        (NODES | {"weights": "random", "columns": {"weight": "cost"}}, "`weight: cost`"),
        ({"region": "lake.geojson", "coordinates": "latlon"}, "longitude always comes first"),
        ({"obstacles": "lake.geojson", "coordinates": "lonlat"}, "read as metres too"),
        (
            NODES | {"region": {"radius": 1}, "obstacles": {"radius": 0.2, "center": [1.5, 1.5]}},
            "leaves out 2 nodes of",
        ),
        (
            {"region": NOTCHED, "sink": {"at": [60, 60]}, "obstacles_block_links": True},
            "y = 60 m lies outside the region",
        ),
    ],
)
def test_a_setting_without_effect_gets_one_warning(warnings, settings, message):
    (found,) = warnings(settings)
    assert message in found


@pytest.mark.parametrize(
    "settings",
    [
        {"tries": 5},
        {"obstacles": {"radius": 5}, "obstacles_block_links": True},
        {"region": [[0, 0], [90, 0], [40, 40], [0, 90]], "obstacles_block_links": True},
        NODES | {"weights": CHARGES},
        NODES | {"weights": {"model": "file", "column": "cost"}, "columns": {"weight": "cost"}},
        NODES | {"region": [3, 3]},
        {"region": NOTCHED, "sink": {"at": [60, 60]}},
        DEGREES | {"sink": {"near": [10, 120]}, "obstacles": {"radius": 3}},
    ],
)
def test_a_setting_that_takes_effect_gets_none(warnings, settings):
    assert warnings(settings) == []


def test_a_seed_for_a_plain_grid(caplog):
    place_nodes(9, 1, placement={"model": "grid", "jitter": 1}, seed=1)
    place_nodes(9, 1, placement="grid", weights="random", seed=1)
    assert "`seed`" not in caplog.text
    place_nodes(9, 1, placement="grid", seed=1)
    assert "`seed` has no effect" in caplog.text
