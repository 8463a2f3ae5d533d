import networkx as nx
import pytest

from tests.sim.setups import FRAME_S, chain, layout, run
from wsnsim import InputError, Network, find_backbone


@pytest.mark.parametrize(
    ("model", "listening_ma", "sleeping_ua"),
    [("cc2420", 18.8, 20), ("cc2538", 20, 1.3), ("cc2650", 5.9, 1), ("nrf52840", 4.6, 1.5)],
)
def test_an_idle_battery_lasts_its_charge_over_the_current(model, listening_ma, sleeping_ua):
    energy = {"model": model, "battery": "1000 mAh", "base_draw": "10 µA", "voltage": 2.5}
    lives_h = run(chain(2, (0, 1)), energy=energy, traffic=[]).nodes.battery_life_s / 3600
    expected = [1000 / (listening_ma + 0.01), 1000 / (sleeping_ua + 10) * 1000]
    assert lives_h[1:].tolist() == pytest.approx(expected)


def test_your_own_currents_must_all_be_given():
    own = {"model": "currents", "transmit_current": "1 mA", "receive_current": "2 mA"}
    with pytest.raises(InputError, match="sleep_current: this key is required"):
        run(chain(1), energy=own)
    totals = run(chain(1), energy=own | {"sleep_current": 0}, traffic=[], duration=10).totals
    assert totals["energy_j"] == pytest.approx(0.002 * 3 * 10)


@pytest.mark.parametrize(("distance", "per_bit"), [(80, 10e-12 * 80**2), (100, 0.0013e-12 * 1e8)])
def test_the_fourth_power_takes_over_at_the_crossover_distance(distance, per_bit):
    energy = {"model": "first_order", "amplifier": "10 pJ", "multipath_amplifier": "0.0013 pJ"}
    pair = layout([(0, 0), (distance, 0)], radio_range=200)
    totals = run(pair, energy=energy | {"power_control": True}, duration=10).totals
    assert totals["energy_j"] == pytest.approx(FRAME_S * 250e3 * (50e-9 + per_bit))


@pytest.mark.parametrize(("power_control", "paid_m"), [(False, 20), (True, 5)])
def test_given_links_are_priced_by_their_ends_positions(power_control, paid_m):
    graph = nx.star_graph(2)
    nx.set_node_attributes(graph, {0: (0, 0), 1: (5, 0), 2: (0, 20)}, "pos")
    energy = {"model": "first_order", "power_control": power_control}
    outcome = run(find_backbone(Network.from_networkx(graph)), energy=energy, duration=10)
    per_bit = 50e-9 + 100e-12 * paid_m**2
    assert outcome.nodes.energy_j[1] == pytest.approx(FRAME_S * 250e3 * per_bit)
