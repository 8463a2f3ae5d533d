"""What holds for every protocol, link and failure model, checked against the trace."""

import gc
import math
from collections import Counter, defaultdict
from itertools import product
from random import Random

import pytest

from tests.sim.setups import csma, field, run, script, shadowed_field
from wsnsim.backbone.overlay import Overlay
from wsnsim.failures.api import as_schedule
from wsnsim.failures.model import failure_models
from wsnsim.sim.results import TOTAL_COLUMNS
from wsnsim.sim.routing.base import routings
from wsnsim.sim.run import Simulation
from wsnsim.sim.settings import SimulationSettings

DURATION_S = 12
STILL_LOGGED = ("promote", "demote", "link_down", "link_up")
PROTOCOLS = list(routings.models())
CASES = list(product(PROTOCOLS, failure_models.models()))
LINKS = [
    "ideal",
    "csma",
    csma(loss=0.2, shadowing=3, interference_range=1.4, capture=False, queue=3),
    csma(wake_interval=0.02, loss=0.1),
    {"model": "tsch", "slotframe": 3, "loss": 0.1},
    {"model": "tsch", "schedule": "orchestra", "slotframe": 5, "common_slotframe": 7},
]
REPAIRS = ["none", "none", {"model": "local", "delay": 1}, {"model": "reelect", "interval": 5}]
CC2420_W = {"transmit_s": 0.0522, "receive_s": 0.0564, "listen_s": 0.0564, "sleep_s": 6e-5}
FIRST_ORDER_W = {"transmit_s": 250e3 * 50.1e-9, "receive_s": 250e3 * 50e-9}
ENERGIES = [
    ({"model": "cc2420"}, CC2420_W),
    ({"model": "cc2420", "battery": 0.5}, CC2420_W),
    ({"model": "first_order", "battery": 0.004}, FIRST_ORDER_W),
]


def flicker(random):
    """Hundreds of deaths and returns, so that some strike in every state of the radio."""
    events = []
    for node in range(1, 25):
        anywhen = [random.uniform(0, DURATION_S) for _ in range(3)]
        in_the_burst = [DURATION_S / 2 + random.uniform(0, 0.2) for _ in range(5)]
        for time_s in anywhen + in_the_burst:
            back_s = time_s + random.choice([0, 1e-4, 2e-3, 0.02])
            events += [(time_s, "fail", node), (back_s, "recover", node)]
    return script(*events)


def draw_case(routing, model):
    random = Random(f"{routing} {model}")
    turn = PROTOCOLS.index(routing) + list(failure_models.models()).index(model)
    traffic = [
        {"model": random.choice(["periodic", "poisson"]), "interval": 3},
        {"model": "burst", "count": 3, "interval": 0.05},
        *random.choice([[], [{"model": "broadcast", "interval": 4}]]),
        *[{"model": "flows", "interval": 2}] * routings.lookup(routing).routes_flows,
    ]
    energy, watts = random.choice(ENERGIES)
    settings = {
        "link": LINKS[turn % len(LINKS)],
        "routing": routing,
        "traffic": traffic,
        "energy": energy,
        "poll_interval": random.choice([None, 1.5]),
        "duration": DURATION_S,
        "seed": turn,
        "repair": random.choice(REPAIRS),
    }
    backbone = field(turn % 3)
    if model == "quality":
        backbone = shadowed_field(turn % 3)
        settings["link"] = [*LINKS[:2], csma(shadowing=3), *LINKS[3:]][turn % len(LINKS)]
    return backbone, flicker(random) if model == "scripted" else model, settings, watts


def check_packets(outcome):
    totals, timeline = outcome.totals, outcome.timeline
    assert tuple(totals) == TOTAL_COLUMNS
    assert totals["generated"] == totals["delivered"] + totals["dropped"] + totals["in_flight"] > 0
    assert totals["dropped"] == sum(outcome.drops.values())
    assert totals["dropped"] == sum(totals[key] for key in totals if key.startswith("dropped_"))
    for column in ("generated", "delivered", "dropped"):
        assert timeline[column].sum() == totals[column]
    arrivals = Counter((row[3], row[1]) for row in outcome.internal.trace if row[2] == "deliver")
    assert len(arrivals) == arrivals.total() == totals["delivered"]
    frames = sum(
        int(detail.rpartition("x")[2]) if event == "repeat" else 1
        for _, _, event, _, _, detail in outcome.internal.trace
        if event in ("transmit", "acknowledge", "repeat")
    )
    assert totals["frames"] == frames


def check_lives(outcome, watts, settings):
    battery_j, link = settings["energy"].get("battery", math.inf), settings["link"]
    # A battery is read between transmissions, and a repeated frame is one transmission.
    longest_s = 0.006 + (link.get("wake_interval", 0) if isinstance(link, dict) else 0)
    died_s, dead_for_s, drained = {}, defaultdict(float), set()
    for time_s, node, event, _, peer, detail in outcome.internal.trace:
        if event == "recover":
            dead_for_s[node] += time_s - died_s.pop(node)
        assert (
            node not in died_s or (event, detail) == ("drop", "node_died") or event in STILL_LOGGED
        )
        assert event != "receive" or peer not in died_s
        if event == "die":
            died_s[node] = time_s
            drained |= {node} if detail == "battery" else set()
    for row in outcome.nodes.to_dict("records"):
        node = row["node"]
        lived_s = died_s.get(node, DURATION_S) - dead_for_s[node]
        assert min(row[state] for state in CC2420_W) >= 0
        assert sum(row[state] for state in CC2420_W) == pytest.approx(lived_s)
        assert row["energy_j"] == pytest.approx(sum(row[s] * power for s, power in watts.items()))
        if node in drained:
            assert row["energy_j"] == pytest.approx(battery_j, abs=longest_s * max(watts.values()))
        elif row["alive"] and node != 0:
            assert row["energy_j"] < battery_j
    assert outcome.totals["energy_j"] == pytest.approx(outcome.nodes.energy_j[1:].sum())


@pytest.mark.parametrize(("routing", "model"), CASES)
def test_packets_and_energy_are_conserved_and_the_dead_are_silent(routing, model):
    backbone, failures, settings, watts = draw_case(routing, model)
    outcome = run(backbone, failures, trace=True, **settings)
    check_packets(outcome)
    check_lives(outcome, watts, settings)


@pytest.mark.parametrize("routing", PROTOCOLS)
def test_a_seed_fixes_the_run_and_the_trace_does_not_disturb_it(routing):
    backbone, failures, settings, _ = draw_case(routing, "random")
    plain = run(backbone, failures, **settings)
    assert repr(run(backbone, failures, trace=True, **settings).totals) == repr(plain.totals)
    assert run(backbone, failures, **settings | {"seed": 99}).internal.nodes != plain.internal.nodes


@pytest.mark.parametrize("routing", PROTOCOLS)
def test_every_packet_is_settled_long_after_the_traffic_stops(routing):
    traffic = {"model": "burst", "at": 5, "count": 6, "interval": 1}
    link, failures = csma(loss=0.35), flicker(Random(1))
    totals = run(field(1), failures, routing=routing, link=link, traffic=traffic).totals
    assert totals["in_flight"] == 0 < totals["delivered"]


@pytest.mark.parametrize("routing", PROTOCOLS)
def test_memory_does_not_grow_with_simulated_time(routing):
    def objects_after(duration_s):
        traffic = [{"interval": 10}, {"model": "broadcast", "interval": 20}]
        energy = {"model": "first_order", "battery": 1}
        settings = SimulationSettings(
            duration=duration_s, link="csma", routing=routing, traffic=traffic, energy=energy
        )
        overlay = Overlay.of(field(0, nodes=8), 0)
        sim = Simulation(overlay, settings, seed=0)
        sim.run(as_schedule(overlay, None, duration_s, 0))
        return reachable_objects(sim)

    assert objects_after(1200) < objects_after(300) + 300


def reachable_objects(root):
    """Instances of wsnsim.sim's classes, and the containers that they hold."""
    seen, pending = {id(root)}, [root]
    while pending:
        for item in gc.get_referents(pending.pop()):
            ours = type(item).__module__.startswith(("wsnsim.sim", "collections"))
            if id(item) not in seen and (ours or type(item) in (list, tuple, set, dict)):
                seen.add(id(item))
                pending.append(item)
    return len(seen)
