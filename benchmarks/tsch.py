"""TSCH beside TSCH-Sim, the cost of an idle hour, and how much traffic the schedules carry.

python benchmarks/tsch.py [agreement | idle | load]
"""

import argparse
import time
from itertools import combinations
from unittest.mock import patch

import networkx as nx
import numpy as np
from tables import print_table

import wsnsim
from wsnsim.sim.clock import Clock

SEEDS = 100
SCHEDULES = ("minimal", "orchestra")
LINE = [(node, node + 1) for node in range(4)]
STAR = list(combinations(range(10), 2))
# Delivery in %, mean latency in ms and radio duty cycle in %, from five seeds of TSCH-Sim 20890b2b.
REFERENCE = [
    ("Line of 5, minimal", LINE, "minimal", 1.0, (100, 145, 3.09)),
    ("The same, links of 0.8", LINE, "minimal", 0.8, (99.9, 351, 3.03)),
    ("Line of 5, Orchestra", LINE, "orchestra", 1.0, (100, 324, 2.01)),
    ("The same, links of 0.8", LINE, "orchestra", 0.8, (99.9, 570, 2.00)),
    ("Star of 10, minimal", STAR, "minimal", 1.0, (100, 36, 3.13)),
    ("Star of 10, Orchestra", STAR, "orchestra", 1.0, (100, 123, 2.01)),
]


def duty_cycle(outcome):
    nodes = outcome.nodes
    on_s = nodes.transmit_s + nodes.receive_s + nodes.listen_s
    return (on_s / (on_s + nodes.sleep_s)).mean()


def reference_hour(links, schedule, pdr, seed):
    """As in TSCH-Sim, the routes have formed, no clock drifts, and equal frames destroy both."""
    backbone = wsnsim.find_backbone(
        wsnsim.Network.from_networkx(nx.Graph(links)), solver="all_nodes"
    )
    link = {"model": "tsch", "schedule": schedule, "loss": 1 - pdr, "capture": False}
    if schedule == "orchestra":
        link["channels"] = [15, 25, 26, 20]
    settings = {"traffic": {"interval": 30, "payload": 50}, "duration": 3600, "clock_drift": 0}
    outcome = wsnsim.simulate(backbone, 0, link=link, routing="static", seed=seed, **settings)
    totals = outcome.totals
    delivery = totals["delivered"] / (totals["delivered"] + totals["dropped"])
    return 100 * delivery, 1000 * totals["latency_mean_s"], 100 * duty_cycle(outcome)


def agreement():
    def rows():
        for name, links, schedule, pdr, (delivery, latency, duty) in REFERENCE:
            runs = np.array([reference_hour(links, schedule, pdr, seed) for seed in range(SEEDS)])
            mean = runs.mean(axis=0)
            # The reference is a mean of five seeds, so show how far such means spread.
            fives = np.random.default_rng(0).choice(runs[:, 1], (10_000, 5)).mean(axis=1)
            yield (
                *(name, f"{delivery:g}%", f"{mean[0]:.2f}%", latency),
                f"{mean[1]:.0f} ({mean[1] / latency - 1:+.0%})",
                "{:.0f} to {:.0f}".format(*np.percentile(fives, [2.5, 97.5])),
                *(f"{duty:.2f}%", f"{mean[2]:.2f}%"),
            )

    titles = ["Set-up", "Delivery: TSCH-Sim", "wsnsim", "Latency, ms: TSCH-Sim", "wsnsim"]
    print_table([*titles, "95% of means of five seeds", "Duty cycle: TSCH-Sim", "wsnsim"], rows())


def deployment(solver):
    """100 nodes in 100 x 100 m with a range of 24 m and a central sink."""
    network = wsnsim.Network.from_points(np.random.default_rng(0).random((100, 2)) * 100, 24)
    sink = network.nearest_node()
    return wsnsim.find_backbone(network, k=2, solver=solver, required=[sink]), sink


def idle():
    backbone, sink = deployment("all_nodes")

    def row(schedule, routing):
        link = {"model": "tsch", "schedule": schedule}
        settings = {"link": link, "routing": routing, "traffic": [], "duration": 3600}
        with patch.object(Clock, "after", autospec=True, side_effect=Clock.after) as timers:
            wsnsim.simulate(backbone, sink, **settings)
        events = timers.call_count
        timers.reset_mock()
        started_s = time.process_time()
        outcome = wsnsim.simulate(backbone, sink, **settings)
        cpu_s = time.process_time() - started_s
        counts = f"{outcome.totals['frames']:,}", f"{events:,}"
        return (
            f"`{schedule}`",
            f"`{routing}`",
            *counts,
            f"{duty_cycle(outcome):.3%}",
            f"{cpu_s:.2f}",
        )

    rows = (row(schedule, routing) for schedule in SCHEDULES for routing in ("static", "gradient"))
    print_table(["Schedule", "Routing", "Frames", "Events", "Duty cycle", "CPU time, s"], rows)


def load():
    backbone, sink = deployment("greedy")
    intervals_s = (120, 60, 30, 10)

    def cell(schedule, interval_s):
        link, traffic = {"model": "tsch", "schedule": schedule}, {"interval": interval_s}
        totals = wsnsim.simulate(backbone, sink, link=link, traffic=traffic, duration=1200).totals
        return "{delivery_ratio:.1%}, {latency_p50_s:.2f} s".format(**totals)

    rows = ([f"`{name}`", *(cell(name, each) for each in intervals_s)] for name in SCHEDULES)
    print_table(["Schedule", *(f"A report in {each} s" for each in intervals_s)], rows)


if __name__ == "__main__":
    parts = {"agreement": agreement, "idle": idle, "load": load}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts)
    chosen = parser.parse_args().part
    for name in [chosen] if chosen else parts:
        parts[name]()
