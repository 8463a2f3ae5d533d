"""TSCH against closed forms. The standard's times are spelled out, and not imported."""

import ast
import inspect
import logging
import math
from itertools import product

import numpy as np
import pytest

import wsnsim
from tests.sim.setups import (
    FRAME_S,
    Timed,
    chain,
    events,
    field,
    hidden_pair,
    layout,
    run,
    script,
    shadowed_field,
    times,
)
from tests.sim.test_invariants import CC2420_W, FIRST_ORDER_W, check_lives, check_packets
from wsnsim import InputError
from wsnsim.network.changes import with_backhaul
from wsnsim.network.network import subnetwork
from wsnsim.network.packing import unpack_extras
from wsnsim.sim.clock import Clock
from wsnsim.sim.mac import tsch as tsch_module
from wsnsim.sim.mac import tsch_schedules
from wsnsim.sim.routing.base import routings

ACK_S = (6 + 15) * 32e-6
SEQUENCE = [16, 17, 23, 18, 26, 15, 25, 22, 19, 11, 12, 13, 24, 14, 20, 21]


def tsch(**options):
    return {"model": "tsch", **options}


def orchestra(**options):
    return tsch(schedule="orchestra", **options)


def staged(backbone, sends, link, failures=None, duration=2, **settings):
    settings = {"routing": Timed(sends=sends), "traffic": [], "trace": True} | settings
    return run(backbone, failures, link=link, duration=duration, **settings)


def slots(outcome, event="transmit"):
    return [int(time_s / 0.01) for time_s in times(outcome, event)]


def on_s(outcome):
    nodes = outcome.nodes
    return (nodes.transmit_s + nodes.receive_s + nodes.listen_s).tolist()


def test_a_slot_follows_the_default_template():
    outcome = staged(chain(1), [(0.011, 1, 0)], tsch())
    assert times(outcome, "transmit") == pytest.approx([0.07 + 2120e-6])
    assert times(outcome, "receive") == pytest.approx([0.07 + 2120e-6 + FRAME_S])
    assert times(outcome, "acknowledge") == pytest.approx([0.07 + 3120e-6 + FRAME_S])


def test_a_frame_must_be_queued_before_its_slot_begins():
    assert slots(staged(chain(1), [(0.07, 1, 0), (0.2101, 1, 0)], tsch())) == [7, 28]


@pytest.mark.parametrize(
    ("link", "lengths"),
    [
        (tsch(), [7]),
        (tsch(slotframe=101), [101]),
        (orchestra(), [17, 31, 397]),
        (orchestra(slotframe=6, common_slotframe=4, beacon_slotframe=9), [6, 4, 9]),
    ],
)
def test_an_idle_node_listens_for_2200_us_in_each_cell_and_has_no_events(
    link, lengths, monkeypatch
):
    step, steps = Clock.step, []
    monkeypatch.setattr(Clock, "step", lambda clock: (steps.append(1), step(clock)))
    outcome = run(chain(4, relays=(0, 1, 2, 3)), link=link, traffic=[], duration=3600)
    asn = np.arange(math.lcm(*lengths))
    for node in range(4):
        offsets = [node, 0, node] if len(lengths) > 1 else [0]
        listens = np.any([(asn - at) % n == 0 for at, n in zip(offsets, lengths, strict=True)], 0)
        assert on_s(outcome)[node] == pytest.approx(3600 * 0.22 * listens.mean())
    assert on_s(outcome)[4] == 0
    assert 0 < len(steps) < 10


@pytest.mark.parametrize("slotframe", [1, 7])
def test_sender_addressee_and_overhearer_each_pay_for_their_part_of_a_slot(slotframe):
    outcome = staged(chain(3), [(1, 1, 0)], tsch(slotframe=slotframe))
    extra_s = np.array(on_s(outcome)) - 2 * 0.22 / slotframe
    addressee_s = 1100e-6 + FRAME_S + ACK_S - 2200e-6
    sender_s = FRAME_S + 200e-6 + ACK_S - 2200e-6
    assert extra_s == pytest.approx([addressee_s, sender_s, 1100e-6 + FRAME_S - 2200e-6, 0])
    assert outcome.nodes.transmit_s.tolist() == pytest.approx([ACK_S, FRAME_S, 0, 0])
    assert outcome.nodes.receive_s.tolist() == pytest.approx([FRAME_S, ACK_S, 0, 0])


def test_a_collision_is_heard_out_once_and_its_senders_wait_in_vain():
    outcome = staged(hidden_pair(), [(1, 1, 0), (1, 2, 0)], tsch(retries=0, capture=False))
    extra_s = np.array(on_s(outcome)) - 2 * 0.22 / 7 + 2200e-6
    assert extra_s == pytest.approx([1100e-6 + FRAME_S, FRAME_S + 400e-6, FRAME_S + 400e-6])
    assert outcome.totals["collisions"] == 2


def test_a_sleeping_leaf_pays_only_for_its_own_frame():
    outcome = staged(chain(2, relays=(0, 1)), [(1, 2, 1), (1.5, 1, None)], tsch())
    assert on_s(outcome)[2] == pytest.approx(FRAME_S + 200e-6 + ACK_S)


@pytest.mark.parametrize(
    ("link", "first_hop_slots", "further_slots"), [(tsch(), 7, 7), (orchestra(), 17, 16)]
)
def test_the_first_hop_takes_half_a_slotframe_and_the_next_follow_the_cells(
    link, first_hop_slots, further_slots
):
    traffic = {"interval": 3.0137, "sources": [4]}
    totals = run(chain(4), link=link, traffic=traffic, duration=900).totals
    expected_s = (first_hop_slots / 2 + 3 * further_slots) * 0.01 + 2120e-6 + FRAME_S
    # Under Orchestra, one cell in 397 is lost to listening for a beacon.
    assert totals["latency_mean_s"] == pytest.approx(expected_s, rel=0.015)


def test_a_link_carries_one_frame_in_each_slotframe_and_a_full_queue_drops():
    outcome = staged(chain(1), [(0.001, 1, 0)] * 6, tsch(slotframe=3, queue=4))
    assert slots(outcome, "receive") == [3, 6, 9, 12]
    assert len(events(outcome, "give_up")) == 2


def test_the_backoff_window_doubles_up_to_its_limit():
    sends = [(10.0 * turn + 1, 1, 0) for turn in range(200)]
    link = tsch(slotframe=2, loss=1, max_backoff_exponent=4, retries=5)
    attempts = np.reshape(slots(staged(chain(1), sends, link, duration=2000)), (200, 6))
    for gaps, window in zip(np.diff(attempts).T, [4, 8, 16, 16, 16], strict=True):
        assert set(gaps) == set(range(2, 2 * window + 1, 2))


def test_under_orchestra_the_common_cell_and_the_childrens_cells_count_down_a_backoff():
    def longest_gap(sends):
        sends += [(2.0 * turn + 1, 1, 0) for turn in range(100)]
        link = orchestra(slotframe=16, common_slotframe=16, retries=1)
        failures = script((0, "fail", 0), sinks_fail=True)
        outcome = staged(chain(3), sends, link, failures, duration=202)
        return np.diff(np.reshape(slots(outcome)[-200:], (100, 2))).max()

    # Up to three cells pass. The sink's cell is the common one here, and that of node 2 is not.
    assert longest_gap([]) == 4 * 16
    assert longest_gap([(0.5, 2, 1)]) == 2 * 16


def test_a_dead_neighbour_does_not_hold_up_frames_for_another():
    sends = [(1, 1, 2), (1.001, 1, 0)]
    outcome = staged(chain(2), sends, tsch(), script((0.5, "fail", 2)), duration=20)
    assert slots(outcome, "receive") == [112]
    assert events(outcome, "transmit").count((1, 2)) == 8


@pytest.mark.parametrize("link", [tsch(), orchestra()])
def test_delivery_and_transmissions_under_loss(link):
    traffic = {"interval": 2, "sources": [1]}
    totals = run(chain(1), link=link | {"loss": 0.4, "retries": 1}, traffic=traffic, duration=3000)
    totals = totals.totals
    assert totals["delivery_ratio"] == pytest.approx(1 - 0.4**2, abs=0.025)
    sent = (totals["frames"] - totals["ack_frames"]) / totals["generated"]
    assert sent == pytest.approx(1 + (1 - 0.6**2), abs=0.04)


def test_orchestra_sends_in_the_addressees_cell_and_broadcasts_in_the_common_one():
    outcome = staged(chain(3), [(0.2, 2, 3), (0.2, 2, 1), (0.2, 2, None)], orchestra())
    assert slots(outcome) == [20, 31, 35]
    assert events(outcome, "receive") == [(3, 2), (1, 2), (3, 2), (1, 2)]


def test_a_node_whose_own_cell_falls_on_the_common_one_misses_the_broadcast():
    assert 31 * 11 % 17 == 1
    assert events(staged(chain(3), [(3.4, 2, None)], orchestra(), duration=4), "receive") == [
        (3, 2)
    ]


def test_cells_in_one_slot_collide_only_if_they_share_a_channel():
    # Nodes 0 and 3 share a slot.
    square = layout([(0, 0), (1, 0), (0, 1), (1, 1)])
    sends, link = [(1, 1, 0), (1, 2, 3)], orchestra(slotframe=3, retries=0, capture=False)
    assert events(staged(square, sends, link), "receive") == [(0, 1), (3, 2)]
    assert events(staged(square, sends, link | {"channels": 26}), "receive") == []


def test_nodes_with_text_ids_get_cells():
    network = wsnsim.Network.from_points([(0, 0), (1, 0), (2, 0)], 1, ids=["gw", "a", "b"])
    totals = wsnsim.simulate(everyone(network), "gw", link=orchestra()).totals
    assert totals["dropped"] == 0 < totals["delivered"]


@pytest.mark.parametrize("who", [0, 1])
@pytest.mark.parametrize("after_s", [-1e-3, FRAME_S / 2, FRAME_S + 5e-4, FRAME_S + 1.3e-3])
def test_a_failure_at_any_point_of_a_slot_ends_the_exchange(who, after_s):
    time_s = 0.07 + 2120e-6 + after_s
    failures = script((time_s, "fail", who), (time_s + 1e-5, "recover", who), sinks_fail=True)
    outcome = staged(chain(1), [(0.01, 1, 0)], tsch(), failures)
    assert len(events(outcome, "receive")) == (who == 0 or after_s > FRAME_S)
    if who == 0:
        assert len(events(outcome, "transmit")) == 1 + (after_s > 0)


def test_an_idle_battery_lasts_as_its_duty_cycle_says():
    duty = 0.22 / 7
    watts = 3 * (duty * 18.8e-3 + (1 - duty) * 20e-6)
    totals = run(chain(1), link="tsch", traffic=[], energy={"battery": 1}, duration=1000).totals
    assert totals["first_death_s"] == pytest.approx(1 / watts)


def test_a_frame_from_a_leaf_ends_the_backoff_towards_it():
    class Waking(Timed):
        def hear(self, node, message, sender):
            sender.listen(0.1)

    link = tsch(min_backoff_exponent=7, max_backoff_exponent=8)
    routing = Waking(sends=((0.01, 1, 2), (0.1, 2, 1)))
    outcome = staged(chain(2, relays=(0, 1)), (), link, routing=routing)
    assert (slots(outcome), slots(outcome, "receive")) == ([7, 14, 21], [14, 21])


# Beside other features


@pytest.mark.parametrize(("routing", "link"), list(product(routings.models(), [tsch, orchestra])))
def test_every_protocol_delivers_beside_polling_repair_and_failures(routing, link):
    traffic = [{"interval": 60, "jitter": 0.5}, {"model": "broadcast", "interval": 41}]
    traffic += [{"model": "flows", "interval": 47}] * routings.lookup(routing).routes_flows
    backbone = field(1, nodes=14)
    failures = script((50, "fail", backbone.nodes[1]), (120, "recover", backbone.nodes[1]))
    settings = {"traffic": traffic, "poll_interval": 10, "repair": "local", "trace": True}
    outcome = run(backbone, failures, link=link(), routing=routing, duration=300, **settings)
    check_packets(outcome)
    assert outcome.totals["delivery_ratio"] > (0.7 if routing == "flood" else 0.85)


@pytest.mark.parametrize("link", [tsch(), orchestra()])
def test_a_wired_sink_takes_over_from_one_that_fails(link):
    network = with_backhaul(chain(4).network, np.array([0, 4], np.int32))
    failures = script((100, "fail", 0), sinks_fail=True)
    traffic = [{"interval": 10}, {"model": "flows", "pairs": [[1, 3]], "interval": 10}]
    settings = {"link": link, "traffic": traffic, "window": 100}
    timeline = wsnsim.simulate(everyone(network), [0, 4], failures, **settings).timeline
    assert timeline.delivery_ratio.tolist()[::2] == pytest.approx([1, 1], abs=0.06)


def test_a_failed_link_carries_nothing_until_it_recovers():
    failures = script((0.5, "fail", [[0, 1]]), (1.5, "recover", [[0, 1]]))
    outcome = staged(chain(1), [(1, 1, 0), (1.6, 1, 0)], tsch(retries=0), failures)
    assert (slots(outcome), slots(outcome, "receive")) == ([105, 161], [161])


@pytest.mark.parametrize("link", [tsch(), orchestra()])
@pytest.mark.parametrize(
    ("energy", "watts"),
    [
        ({"model": "cc2420", "battery": 0.015}, CC2420_W),
        ({"model": "first_order", "battery": 0.0002}, FIRST_ORDER_W),
    ],
)
def test_batteries_run_out_when_they_are_empty(link, energy, watts):
    settings = {"link": link, "energy": energy, "traffic": {"interval": 2}, "duration": 12}
    outcome = run(shadowed_field(0), trace=True, **settings)
    assert outcome.totals["first_death_s"] < 12
    check_lives(outcome, watts, settings)


def test_giving_back_listening_that_is_free_does_not_overdraw_a_battery():
    energy = {"model": "first_order", "battery": 0.01}
    outcome = run(chain(1), link="tsch", energy=energy, traffic={"interval": 1}, duration=400)
    assert outcome.nodes.energy_j[1] == pytest.approx(0.01, abs=1e-4)


@pytest.mark.parametrize("link", [tsch(), orchestra()])
def test_fast_forward_agrees_with_the_full_run(link):
    settings = {"link": link, "energy": {"battery": 8}, "traffic": {"interval": 20}}
    settings |= {"duration": 1e5, "until": "first_death"}
    full, fast = (run(chain(3), fast_forward=jump, **settings).totals for jump in (False, True))
    assert fast["simulated_s"] < full["simulated_s"] / 2
    assert fast["first_death_s"] == pytest.approx(full["first_death_s"], rel=0.01)


# Per-channel ratios


@pytest.fixture
def trace_file(tmp_path):
    """Node 2 reaches node 1 only on even channels. All else between neighbours is perfect."""
    rows = [f'{{"channels": {sorted(SEQUENCE)}}}', "src,dst,channel,pdr"]
    for (sender, to), channel in product([(2, 1), (1, 2), (0, 1), (1, 0)], SEQUENCE):
        rows.append(f"{sender},{to},{channel},{int(sender != 2 or channel % 2 == 0)}")
    path = tmp_path / "trace.k7"
    path.write_text("\n".join(rows))
    return path


def everyone(network):
    return wsnsim.find_backbone(network, solver="all_nodes")


def test_a_frame_meets_the_ratio_of_the_channel_that_its_slot_hops_to(trace_file):
    backbone, sends = everyone(wsnsim.read_network(trace_file)), [(0.001, 2, 1)] * 16
    outcome = staged(
        backbone, sends, tsch(retries=0, max_backoff_exponent=0, min_backoff_exponent=0)
    )
    assert slots(outcome) == list(range(7, 7 * 17, 7))
    assert slots(outcome, "receive") == [n for n in slots(outcome) if SEQUENCE[n % 16] % 2 == 0]
    for channel, count in ((12, 16), (13, 0)):
        outcome = staged(backbone, sends, tsch(retries=0, channels=channel), duration=60)
        assert len(events(outcome, "receive")) == count


def test_csma_keeps_to_the_mean_of_the_channels(trace_file):
    backbone = everyone(wsnsim.read_network(trace_file))
    sends = [(0.1 * turn, 2, 1) for turn in range(200)]
    outcome = staged(backbone, sends, {"model": "csma", "retries": 0}, duration=21)
    assert 75 < len(events(outcome, "receive")) < 125


def test_the_ratios_survive_a_subnetwork(trace_file):
    part = subnetwork(wsnsim.read_network(trace_file), np.array([2, 1], np.int32))
    quality = part.internal.quality
    assert quality.channels.tolist() == list(range(11, 27))
    assert quality.channel_pdr.tolist() == [[0, 1] * 8, [1] * 16]


def test_the_ratios_survive_a_result_folder(trace_file, tmp_path):
    scenario = tmp_path / "study.yaml"
    scenario.write_text(
        "replications: 1\n"
        "network: {file: trace.k7, sink: 0}\n"
        "backbones: [{solver: all_nodes}]\n"
        "failures: {model: none}\n"
        "simulation: {routing: static, duration: 100, link: {model: tsch, channels: [13]}}\n"
    )
    packets = wsnsim.run(scenario, out=tmp_path / "out", jobs=1).packets
    assert (packets.generated[0], packets.delivered[0]) == (20, 10)
    with np.load(next((tmp_path / "out").rglob("*.npz"))) as arrays:
        quality = unpack_extras(arrays)["quality"]
    assert quality.channel_pdr[quality.find(2, 1)].tolist() == [[0, 1] * 8]


def test_a_channel_that_was_not_measured_gets_the_mean_and_a_warning(tmp_path, caplog):
    path = tmp_path / "two.k7"
    path.write_text('{"channels": [11, 12]}\nsrc,dst,channel,pdr\n1,0,11,1\n0,1,,1\n')
    sends = [(0.1 * turn, 1, 0) for turn in range(200)]
    link = tsch(channels=26, retries=0, max_backoff_exponent=0, min_backoff_exponent=0)
    outcome = staged(everyone(wsnsim.read_network(path)), sends, link, duration=21)
    assert 75 < len(events(outcome, "receive")) < 125
    assert "measured only [11, 12], so on [26]" in caplog.text


# Options


def test_every_option_changes_a_busy_run_under_orchestra():
    def totals(**options):
        settings = {"link": orchestra(**options), "traffic": {"interval": 2}, "duration": 15}
        return repr(run(field(0), **settings).totals)

    changes = {"slotframe": 11, "common_slotframe": 5, "beacon_slotframe": 101, "channels": 26}
    changes |= {"retries": 1, "min_backoff_exponent": 3, "max_backoff_exponent": 2, "queue": 2}
    assert {"schedule", *changes, *wsnsim.Link.model_fields} == set(tsch_module.Tsch.model_fields)
    assert len({totals(), *(totals(**{key: changes[key]}) for key in changes)}) == len(changes) + 1


@pytest.mark.parametrize(
    ("link", "message"),
    [
        (tsch(channels=4), "link.channels: list channels from 11 to 26"),
        (tsch(channels=[]), "link.channels: list channels"),
        (tsch(schedule="msf"), "'minimal' or 'orchestra'"),
        (tsch(slotframe=0), "link.slotframe"),
        (orchestra(slotframe=1), "no slot for broadcasts"),
        (tsch(min_backoff_exponent=6), "cannot exceed max_backoff_exponent"),
    ],
)
def test_mistakes_are_refused(link, message):
    with pytest.raises(InputError, match=message):
        run(chain(1), link=link)


@pytest.mark.parametrize(
    ("link", "message"),
    [
        (tsch(common_slotframe=5), "link.common_slotframe has no effect"),
        (tsch(channels=[15, 20]), "link.channels has no effect"),
        (orchestra(channels=sorted(SEQUENCE)), "link.channels has no effect"),
        (tsch(min_backoff_exponent=0, max_backoff_exponent=1), "min_backoff_exponent has no"),
        (orchestra(slotframe=31), "share a factor"),
        (orchestra(channels=[15, 20]), ""),
        (tsch(), ""),
    ],
)
def test_warnings(link, message, caplog):
    with caplog.at_level(logging.WARNING, "wsnsim"):
        run(chain(1), link=link, duration=20)
    assert message in caplog.text
    assert bool(message) == bool(caplog.text)


@pytest.mark.parametrize("module", [tsch_module, tsch_schedules])
def test_tsch_uses_only_what_a_users_mac_may_use(module):
    tree = ast.parse(inspect.getsource(module))
    # Types that are imported for annotations alone stand under `if TYPE_CHECKING`.
    imports = [node for node in tree.body if isinstance(node, ast.ImportFrom)]
    for node in (node for node in imports if node.module.startswith("wsnsim")):
        for name in (alias.name for alias in node.names):
            declares_options = node.module == "wsnsim.core.options" or name == "link_models"
            is_own = node.module == tsch_schedules.__name__
            assert name in wsnsim.__all__ or name.isupper() or declares_options or is_own, name
    plain = [node for node in ast.walk(tree) if isinstance(node, ast.Import)]
    assert not any(alias.name.startswith("wsnsim") for node in plain for alias in node.names)
    used = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
    private = {name for name in dir(wsnsim.Link) + dir(wsnsim.Node) if name.startswith("_")}
    assert not used & {"internal", "_service", "build", *private}
