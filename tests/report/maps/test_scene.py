import pytest

import wsnsim
from tests.report.conftest import REPAIRED
from wsnsim.backbone.overlay import Overlay
from wsnsim.report.maps.scene import Scene
from wsnsim.report.selection import scenes_at

LEAN = {"k": 1, "solver": "greedy", "label": "lean"}


@pytest.mark.parametrize("repair", [REPAIRED["repair"], {"model": "reelect", "interval": 3}])
def test_a_scene_ends_with_the_relays_and_the_dead_of_its_simulation(repair):
    """The outcome's own table of nodes is the witness, on a run with a recovery."""

    network = wsnsim.place_nodes(40, radio_range=35, seed=1)
    backbone = wsnsim.find_backbone(network, solver="greedy")
    sink, first, second, *_ = backbone.nodes
    events = [{"at": 10, "fail": [first]}, {"at": 20, "fail": [second]}]
    failures = {"model": "scripted", "events": [*events, {"at": 30, "recover": [first]}]}
    outcome = wsnsim.simulate(backbone, sink, failures, **REPAIRED | {"repair": repair})
    deaths = outcome.internal.deaths
    scene = Scene("", "", Overlay.of(backbone, sink), deaths, deaths, outcome.internal.role_changes)
    assert scene.failed(2).tolist() == (~outcome.nodes["alive"]).tolist()
    alive = outcome.nodes["alive"].to_numpy()
    assert (scene.overlay_after(2).relays == (outcome.nodes["role"] != "leaf"))[alive].all()
    assert (scene.overlay_after(0).relays == scene.overlay.relays).all()
    assert scene.cut_off(1) == 0 < scene.without_repair().cut_off(1)


def test_a_saved_run_that_delivers_everything_shows_nobody_cut_off(run_study):
    results = run_study(
        backbones=[LEAN], replications=1, failures={"fraction": 0.3}, simulation=REPAIRED
    )
    (scene,) = scenes_at(results, results.internal.points[0])
    last = scene.last_step
    assert results.timeline["delivery_ratio"].dropna().iloc[-1] == 1
    assert scene.cut_off(last) == 0 < scene.without_repair().cut_off(last)
