from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from tests.sim.setups import ACK_S, FRAME_S, chain, csma, field, run, script, staged
from wsnsim import InputError, Network, find_backbone
from wsnsim.network.network import with_internal

LISTEN_W, SLEEP_W = 3 * 18.8e-3, 3 * 20e-6
BITS = 8 * 57


def test_relays_listen_and_leaves_sleep():
    outcome = run(chain(2, relays=(0, 1)), duration=100, traffic=[])
    assert outcome.nodes.energy_j[1:].tolist() == pytest.approx([100 * LISTEN_W, 100 * SLEEP_W])
    assert outcome.totals["energy_j"] == pytest.approx(100 * (LISTEN_W + SLEEP_W))


def test_a_leaf_is_awake_from_its_backoff_to_the_acknowledgement():
    leaf = staged(chain(1, relays=(0,)), [(0.1, 1, 0)]).nodes.iloc[1]
    states = [leaf.transmit_s, leaf.receive_s, leaf.listen_s]
    assert states == pytest.approx([FRAME_S, ACK_S, (128 + 192 + 192) * 1e-6])


@pytest.mark.parametrize(("rate", "bps"), [("250 kbps", 250_000), ("19.2 kb/s", 19_200)])
@pytest.mark.parametrize(("power_control", "metres"), [(False, 10), (True, 8)])
def test_first_order_energy_per_bit(power_control, metres, rate, bps):
    energy = {"model": "first_order", "power_control": power_control}
    link = {"model": "ideal", "bit_rate": rate}
    nodes = run(chain(2, spacing=8), duration=100, energy=energy, link=link).nodes
    assert nodes.transmit_s[2] == pytest.approx(10 * BITS / bps)
    send_j, receive_j = BITS * (50e-9 + 100e-12 * metres**2), BITS * 50e-9
    assert nodes.energy_j[1:].tolist() == pytest.approx([20 * send_j + 10 * receive_j, 10 * send_j])


@pytest.mark.parametrize(
    ("link", "watts"),
    [("ideal", LISTEN_W), (csma(wake_interval=0.1), 0.02 * LISTEN_W + 0.98 * SLEEP_W)],
)
def test_an_idle_battery_lasts_its_energy_over_its_power(link, watts):
    totals = run(
        chain(1), link=link, duration="1 d", traffic=[], energy={"battery": "1 mAh"}
    ).totals
    assert totals["first_death_s"] == pytest.approx(10.8 / watts)
    assert totals["energy_j"] == pytest.approx(10.8)


def test_an_always_on_radio_hardly_feels_load_and_a_duty_cycled_one_does():
    def lifetime(link, interval):
        settings = {"energy": {"battery": 0.3}, "traffic": {"interval": interval, "sources": 2}}
        return run(chain(2), link=link, **settings).totals["first_death_s"]

    assert lifetime("csma", 0.5) == pytest.approx(lifetime("csma", 50), rel=0.005)
    locked, unlocked = csma(wake_interval=0.1), csma(wake_interval=0.1, phase_lock=False)
    assert lifetime(unlocked, 0.5) < lifetime(unlocked, 50) / 3
    assert lifetime(unlocked, 0.5) < lifetime(locked, 0.5) < lifetime(locked, 50) / 2


def test_the_busiest_relay_drains_first_and_cuts_the_others_off():
    outcome = run(chain(3), energy={"model": "first_order", "battery": "1 mJ"})
    totals, first = outcome.totals, outcome.recoveries.iloc[0]
    assert (first.node, first.cause) == (1, "battery")
    per_round_j = BITS * (3 * 60e-9 + 2 * 50e-9)
    assert totals["first_death_s"] == pytest.approx(10 * 1e-3 / per_round_j, abs=10)
    assert totals["first_death_s"] == totals["first_cutoff_s"] < totals["half_dead_s"]


def test_starting_charges_scale_the_batteries():
    backbone = chain(3)
    network = with_internal(backbone.network, charges=np.array([0.0, 1, 0.25, 0]))
    outcome = run(replace(backbone, network=network), traffic=[], energy={"battery": 8 * LISTEN_W})
    assert outcome.recoveries.node.tolist() == [3, 2, 1]
    assert outcome.recoveries.time_s.tolist() == pytest.approx([0, 2, 8])


def test_a_failed_node_keeps_its_charge_and_an_empty_one_stays_dead():
    failures = script((4, "fail", 1), (20, "recover", 1), (50, "recover", 1))
    outcome = run(chain(1), failures, traffic=[], energy={"battery": 10 * LISTEN_W})
    assert outcome.internal.deaths.times_s.tolist() == pytest.approx([4, 20, 26])
    assert not outcome.nodes.alive[1]


def test_a_smaller_backbone_spends_less():
    small = field(0)
    everyone = find_backbone(small.network, solver="all_nodes")
    spent = [run(backbone, duration=30).totals["energy_j"] for backbone in (small, everyone)]
    assert spent[0] / spent[1] == pytest.approx((len(small) - 1) / 24, rel=0.01)


def test_first_order_needs_a_range():
    backbone = find_backbone(Network.from_networkx(nx.path_graph(3)), solver="all_nodes")
    with pytest.raises(InputError, match="needs a radio range"):
        run(backbone, energy="first_order")
    free = {"model": "first_order", "amplifier": 0, "power_control": True}
    assert run(backbone, duration=10, energy=free).totals["energy_j"] == pytest.approx(
        200e-9 * BITS
    )


def test_the_default_battery_is_two_aa_cells_of_2500_mah():
    life_s = run(chain(1), traffic=[]).internal.nodes[1].battery_life_s
    assert life_s == pytest.approx(2500 / 18.8 * 3600)


def test_first_order_sleeps_and_listens_for_free():
    assert run(chain(2, relays=(0, 1)), traffic=[], energy="first_order").totals["energy_j"] == 0


@pytest.mark.parametrize(
    ("options", "unused"),
    [
        ({"exponent": 3, "power_control": True}, []),
        ({"exponent": 0, "power_control": True}, ["power_control"]),
        ({"amplifier": 0, "exponent": 3, "power_control": True}, ["exponent", "power_control"]),
    ],
)
def test_first_order_names_the_options_that_can_have_no_effect(options, unused, caplog):
    run(chain(1), duration=1, energy={"model": "first_order", **options})
    assert [text.split()[0] for text in caplog.messages] == [f"energy.{key}" for key in unused]
