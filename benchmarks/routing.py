"""The routing protocols side by side. Every figure is simulated, so none depends on the machine.

python benchmarks/routing.py [failures | links | load | low_power]
"""

import argparse
from functools import cache

import numpy as np
from tables import print_table

import wsnsim

PROTOCOLS = {
    "`oracle`": "oracle",
    "`static`": "static",
    "`gradient`": "gradient",
    "`aodv`": "aodv",
    "`multipath`, fail-over": "multipath",
    "`multipath`, all": {"model": "multipath", "mode": "all"},
    "`flood`": "flood",
}
REPORTS_PER_NODE = 20


@cache
def deployment(seed=0, radio_range=24, k=2, solver="greedy"):
    """100 nodes in 100 x 100 m with a central sink, drawn again until they allow the backbone."""
    rng = np.random.default_rng(seed)
    while True:
        network = wsnsim.Network.from_points(rng.random((100, 2)) * 100, radio_range)
        if network.connectivity() >= k:
            sink = network.nearest_node()
            return wsnsim.find_backbone(network, k=k, solver=solver, required=[sink]), sink


def simulate(routing, interval_s, failures=None, **link):
    return wsnsim.simulate(
        *deployment(),
        failures,
        routing=routing,
        link={"model": "csma", **link},
        traffic={"interval": interval_s},
        duration=REPORTS_PER_NODE * interval_s,
    )


def show(header, cells):
    rows = ([name, *cells(routing)] for name, routing in PROTOCOLS.items())
    print_table(["Routing", *header], rows)


def delivery(outcome):
    return f"{outcome.totals['delivery_ratio']:.1%}"


def failures():
    """A report every 10 s from each node, while a fifth of the nodes fail."""

    def cells(routing):
        outcome = simulate(routing, 10, {"model": "random", "fraction": 0.2})
        totals, outages_s = outcome.totals, outcome.recoveries.outage_s.dropna()
        yield delivery(outcome)
        yield f"{totals['latency_p50_s'] * 1e3:.0f}"
        yield f"{totals['frames'] / totals['delivered']:.1f}"
        yield f"{totals['control_frames'] / totals['frames']:.1%}"
        yield f"{outages_s.median():.2f}" if len(outages_s) else "never ends"

    header = ["Delivery", "Median latency, ms", "Frames per delivery", "Control frames"]
    show([*header, "Median outage, s"], cells)


def links():
    """Delivery over bad and slow links, with no failures."""
    cases = {
        "Loss 30%": (10, {"loss": 0.3}),
        "Shadowing 4 dB": (10, {"shadowing": 4}),
        "Wake interval 125 ms": (120, {"wake_interval": 0.125}),
    }
    show(cases, lambda routing: (delivery(simulate(routing, s, **on)) for s, on in cases.values()))


def load():
    """Delivery as the reports of all nodes together come ever faster, with no failures."""
    intervals_s = {f"{rate} a second": 99 / rate for rate in (25, 50, 100, 200)}
    show(
        intervals_s, lambda routing: (delivery(simulate(routing, s)) for s in intervals_s.values())
    )


def low_power():
    """`gradient` at the default traffic and a wake interval of 125 ms, on five deployments."""
    backbones = {
        "(1,1), range 18 m": (18, 1, "greedy"),
        "(1,1), range 24 m": (24, 1, "greedy"),
        "(2,2), range 20 m": (20, 2, "greedy"),
        "(2,2), range 24 m": (24, 2, "greedy"),
        "All nodes, range 24 m": (24, 1, "all_nodes"),
    }

    def cells(backbone, phase_lock):
        link = {"model": "csma", "wake_interval": 0.125, "phase_lock": phase_lock}
        runs = [
            wsnsim.simulate(*deployment(seed, *backbone), link=link, seed=seed).totals
            for seed in range(5)
        ]
        ratios = [totals["delivery_ratio"] for totals in runs]
        yield f"{np.mean(ratios):.1%} ({min(ratios):.1%})"
        yield f"{np.mean([totals['energy_j'] for totals in runs]):.0f}"

    header = ["Backbone", "Delivery (worst)", "Energy, J", "Without `phase_lock`", "Energy, J"]
    rows = ([name, *cells(one, True), *cells(one, False)] for name, one in backbones.items())
    print_table(header, rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (failures, links, load, low_power)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", nargs="?", choices=parts, help="by default, all")
    chosen = parser.parse_args().part
    for name in [chosen] if chosen else parts:
        parts[name]()
