"""The map of who drains first."""

import pytest

import wsnsim


def test_the_relay_next_to_the_sink_is_ringed_and_darkest():
    line = wsnsim.Network.from_points([(x, 0) for x in range(5)], 1, ids=list("edcba"))
    backbone = wsnsim.find_backbone(line, solver="greedy", required=["e"])
    outcome = wsnsim.simulate(backbone, "e", link="ideal", routing="static", energy="first_order")
    ax = wsnsim.plot_battery_life(outcome, backbone)
    assert ax.get_title().startswith("Node d drains first")
    assert ax.lines[-1].get_xydata().tolist() == [[1, 0]]
    brightness = {
        x: sum(colour[:3])
        for dots in ax.collections
        for (x, _), colour in zip(dots.get_offsets(), dots.get_facecolor(), strict=True)
    }
    assert sorted(brightness, key=brightness.get) == [1, 2, 3, 4]
    with pytest.raises(wsnsim.InputError, match="another network"):
        wsnsim.plot_battery_life(outcome, wsnsim.place_nodes(5, 50))
    with pytest.raises(wsnsim.InputError, match="what was simulated"):
        wsnsim.plot_battery_life(outcome)


def test_a_study_shows_its_first_replication(study):
    nodes = study.nodes.query("backbone == 'all_nodes' and replication == 0 and role != 'sink'")
    first = nodes.node[nodes.battery_life_s.idxmin()]
    title = wsnsim.plot_battery_life(study, backbone="all_nodes").get_title()
    assert title.startswith(f"all_nodes\nNode {first} drains first")
