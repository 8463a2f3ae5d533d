"""The packet simulator beside ns-3's lr-wpan and wsnsimpy, and alone on 1,000 nodes.

    python benchmarks/radio.py [agreement] [speed] [large] [huge] [memory] [--wsnsimpy PYTHON]

`agreement` and `speed` need g++ and ns-3 (Debian's libns3-dev). `speed` also needs wsnsimpy, in
this Python or in the one named.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from tables import print_table

import wsnsim
from wsnsim.backbone.overlay import Overlay
from wsnsim.sim.phy.ieee802154 import MAC_OVERHEAD
from wsnsim.sim.routing.base import routings

PEERS = Path(__file__).parent / "radio_peers"
NS3_LIBRARIES = ["lr-wpan", "spectrum", "propagation", "mobility", "network", "core"]
RANGE_M = 15
FRAME_BYTES = 64
PAYLOAD_BYTES = FRAME_BYTES - MAC_OVERHEAD - wsnsim.Routing.header_bytes
PACKETS_PER_CASE = 5_000
ROUNDS = 5
SCRATCH = tempfile.TemporaryDirectory()


@dataclass
class SetUp:
    """Node 0 is the sink. Sources send Poisson reports along a fixed tree, or the sink floods."""

    positions: np.ndarray
    sources: list[int]
    interval_s: float
    duration_s: float
    flood: bool = False

    def backbone(self):
        network = wsnsim.Network.from_points(self.positions, RANGE_M)
        return wsnsim.find_backbone(network, solver="all_nodes")

    def in_wsnsim(self, **link):
        traffic = {"model": "broadcast"} if self.flood else {"model": "poisson"}
        traffic |= {} if self.flood else {"sources": self.sources}
        traffic |= {"interval": self.interval_s, "payload": PAYLOAD_BYTES}
        # The peers' queues have no end.
        link = {"model": "csma", "queue": 1_000_000, **link}
        backbone, start = self.backbone(), time.process_time()
        outcome = wsnsim.simulate(
            backbone, 0, duration=self.duration_s, link=link, routing="static", traffic=traffic
        )
        return outcome.totals | {"cpu_s": time.process_time() - start}

    def in_peer(self, *command):
        parents = Overlay.of(self.backbone(), 0).routes().parent
        head = int(self.flood), RANGE_M, self.interval_s, self.duration_s, FRAME_BYTES, 1
        rows = [(*head, len(parents))] + [
            (*self.positions[node], parents[node], int(node in self.sources))
            for node in range(len(parents))
        ]
        text = "".join(" ".join(map(str, row)) + "\n" for row in rows)
        done = subprocess.run(command, input=text, stdout=subprocess.PIPE, text=True, check=True)
        return json.loads(done.stdout)


@cache
def ns3_program():
    program = Path(SCRATCH.name) / "lr_wpan"
    libraries = [f"-lns3-{name}" for name in NS3_LIBRARIES]
    command = ["g++", "-std=c++17", "-O2", PEERS / "lr_wpan.cc", "-o", program, *libraries]
    subprocess.run(command, check=True)
    return program


def delivery(totals):
    return f"{totals['delivered'] / totals['generated']:.1%}"


def agreement(_):
    """Delivery and mean latency in a star, a chain and with hidden terminals."""
    angles = np.linspace(0, 2 * np.pi, 10, endpoint=False)
    star = np.vstack([(0, 0), 7 * np.column_stack([np.cos(angles), np.sin(angles)])])
    chain = np.array([(10.0 * hop, 0) for hop in range(6)])
    hidden = np.array([(0.0, 0), (-10, 0), (10, 0)])
    shapes = {
        "One link": (chain[:2], [1], [10]),
        "Star of 10": (star, list(range(1, 11)), [2, 10, 20]),
        "Chain of 5 hops": (chain, [5], [2, 10, 40]),
        "2 hidden terminals": (hidden, [1, 2], [2, 10, 40]),
    }

    def rows():
        for name, (positions, sources, rates) in shapes.items():
            for rate in rates:
                case = SetUp(positions, sources, 1 / rate, PACKETS_PER_CASE / rate / len(sources))
                runs = case.in_peer(ns3_program()), case.in_wsnsim(), case.in_wsnsim(capture=False)
                latencies = (f"{run['latency_mean_s'] * 1e3:.2f}" for run in runs)
                yield name, rate, *map(delivery, runs), *latencies

    who = "ns-3", "wsnsim", "without `capture`"
    header = [f"Delivery: {who[0]}", *who[1:], f"Latency, ms: {who[0]}", *who[1:]]
    print_table(["Set-up", "Packets/s per source", *header], rows())


def scattered(nodes, connectivity):
    """As dense as 200 nodes in 100 x 100 m, with node 0 in the middle."""
    side, rng = 100 * np.sqrt(nodes / 200), np.random.default_rng(0)
    while True:
        positions = np.vstack([(side / 2, side / 2), rng.random((nodes - 1, 2)) * side])
        if wsnsim.Network.from_points(positions, RANGE_M).connectivity() >= connectivity:
            return positions


def speed(arguments):
    """Frames per second of processor time: the median of five rounds, taken in turns."""
    positions = scattered(200, 1)
    cases = {
        "Reports to the sink": SetUp(positions, list(range(1, 200)), 10, 100),
        "Floods from the sink": SetUp(positions, [], 1, 60, flood=True),
    }

    def rows():
        for name, case in cases.items():
            rounds = [
                (
                    case.in_wsnsim(),
                    case.in_peer(ns3_program()),
                    case.in_peer(arguments.wsnsimpy, PEERS / "with_wsnsimpy.py"),
                )
                for _ in range(ROUNDS)
            ]
            by_time = (
                sorted(runs, key=lambda run: run["cpu_s"]) for runs in zip(*rounds, strict=True)
            )
            medians = [runs[ROUNDS // 2] for runs in by_time]
            rates = [run["frames"] / run["cpu_s"] for run in medians]
            for who, run, rate in zip(("wsnsim", "ns-3", "wsnsimpy"), medians, rates, strict=True):
                lead = f"{rates[0] / rate:.1f}"
                yield name, who, f"{run['frames']:,}", delivery(run), f"{rate:,.0f}", lead

    header = ["Traffic", "Simulator", "Frames", "Delivery", "Frames/s", "wsnsim's speed over it"]
    print_table(header, rows())


def large(_):
    """1,000 nodes for 10 minutes, a report a minute each, half of the nodes failing."""
    network = wsnsim.Network.from_points(scattered(1000, 2), RANGE_M)
    backbone = wsnsim.find_backbone(network, k=2, required=[0])
    settings = {"duration": "10 min", "link": "csma", "traffic": {"interval": 60}}

    def rows():
        for routing in routings.models():
            start = time.process_time()
            totals = wsnsim.simulate(backbone, 0, "random", routing=routing, **settings).totals
            seconds = f"{time.process_time() - start:.1f}"
            yield f"`{routing}`", f"{totals['frames']:,}", delivery(totals), seconds

    print_table(["Routing", "Frames", "Delivery", "Processor time, s"], rows())


def huge(_):
    """10,000 nodes and 10 sinks for 10 minutes, with `gradient` and a report a minute each."""
    network = wsnsim.Network.from_points(scattered(10_000, 2), RANGE_M)
    side = network.positions.max()
    sinks = [
        network.nearest_node((side * (x + 0.5) / 5, side * y))
        for x in range(5)
        for y in (0.25, 0.75)
    ]
    backbone = wsnsim.find_backbone(network, k=2, required=sinks)
    start = time.process_time()
    totals = wsnsim.simulate(
        backbone, sinks, duration=600, link="csma", traffic={"interval": 60}
    ).totals
    seconds, peak_kb = (
        time.process_time() - start,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
    )
    row = f"{totals['frames']:,}", delivery(totals), f"{seconds:.0f}", f"{peak_kb / 1e3:.0f}"
    print_table(["Frames", "Delivery", "Processor time, s", "Peak memory, MB"], [row])


def memory(_):
    """The peak of Python's allocations in ever longer runs of 200 nodes."""
    network = wsnsim.Network.from_points(scattered(200, 2), RANGE_M)
    backbone = wsnsim.find_backbone(network, k=2, required=[0])
    wsnsim.simulate(backbone, 0, "random", link="csma", duration=1)

    def rows():
        for minutes in (10, 40, 160):
            tracemalloc.start()
            totals = wsnsim.simulate(
                backbone, 0, "random", link="csma", duration=60 * minutes, traffic={"interval": 60}
            ).totals
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            yield minutes, f"{totals['frames']:,}", f"{peak / 1e6:.1f}"

    print_table(["Simulated minutes", "Frames", "Peak, MB"], rows())


def main():
    parts = {part.__name__: part for part in (agreement, speed, large, huge, memory)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--wsnsimpy", default=sys.executable, help="a Python that has wsnsimpy")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {', '.join(sorted(unknown))}")
    for name in arguments.parts or parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
