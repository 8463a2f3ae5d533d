"""Fast-forward: its speed, its agreement with a full simulation, and the cost of batteries.

python benchmarks/lifetime.py [speed | agreement | watching]
"""

import argparse
import logging
import math
import time
from itertools import product

import numpy as np
import pandas as pd
from tables import print_table

import wsnsim

LOW_POWER = {"model": "csma", "wake_interval": 0.125}
LIFETIMES = ["first_death_s", "first_cutoff_s", "half_dead_s"]
DAY_S = 86400
SEEDS = range(4)


def deployment(nodes, radio_range, seed=0):
    """A (2,2)-backbone in 100 x 100 m, and its central sink."""
    rng = np.random.default_rng(seed)
    while True:
        network = wsnsim.Network.from_points(rng.random((nodes, 2)) * 100, radio_range)
        if network.connectivity() >= 2:
            sink = network.nearest_node()
            return wsnsim.find_backbone(network, k=2, solver="greedy", required=[sink]), sink


def timed(*arguments, **settings):
    start = time.process_time()
    totals = wsnsim.simulate(*arguments, **settings).totals
    return totals, time.process_time() - start


def speed():
    """100 nodes on two AA cells, with low-power listening and a report a minute."""
    site = deployment(100, 24)
    wsnsim.simulate(*site, "random", repair="local", duration=10)
    settings = {"link": LOW_POWER, "traffic": {"interval": 60}, "fast_forward": True}

    def rows():
        for until, repair in ("first_death", "none"), ("half_dead", "local"):
            totals, seconds = timed(*site, duration=1e9, until=until, repair=repair, **settings)
            days, hours = totals["end_s"] / DAY_S, totals["simulated_s"] / 3600
            yield f"`{until}`", f"`{repair}`", f"{days:.0f}", f"{hours:.1f}", f"{seconds:.0f}"

    print_table(["Until", "Repair", "Days covered", "Hours simulated", "Processor time, s"], rows())


def agreement():
    """20 nodes until half are dead, on batteries small enough to simulate every packet too.

    The order of deaths differs from seed to seed, so the means over a few seeds are compared.
    """
    site = deployment(20, 42)
    macs = {
        "`ideal`": ("ideal", {"model": "first_order", "battery": 0.5}),
        "`csma`": ("csma", {"model": "first_order", "battery": 0.5}),
        "Low-power listening": (LOW_POWER, {"battery": 25}),
        "`tsch`": ("tsch", {"battery": 30, "base_draw": "0.2 mA"}),
    }
    repairs = {"none": "none", "local": "local", "reelect": {"model": "reelect", "interval": 5400}}

    def rows():
        for (name, (link, energy)), repair in product(macs.items(), repairs):
            settings = {"link": link, "energy": energy, "repair": repairs[repair]}
            settings |= {"duration": 1.2e5, "until": "half_dead", "traffic": {"interval": 30}}
            full_runs, fast_runs = (
                pd.DataFrame(timed(*site, seed=n, fast_forward=jumps, **settings)[0] for n in SEEDS)
                for jumps in (False, True)
            )
            full, fast = full_runs.mean(), fast_runs.mean()
            yield (
                name,
                f"`{repair}`",
                f"{full['end_s'] / 3600:.0f}",
                f"{fast['simulated_s'] / fast['end_s']:.0%}",
                *(error(fast[key], full[key]) for key in LIFETIMES),
                f"{100 * (fast['delivery_ratio'] - full['delivery_ratio']):+.1f}",
                f"{100 * full_runs.delivery_ratio.std():.1f}",
            )

    header = ["Link", "Repair", "Hours", "Simulated", "First death", "First cut-off", "Half dead"]
    print_table([*header, "Delivery, points", "Its spread between full runs"], rows())


def error(value, truth):
    if math.isnan(value) and math.isnan(truth):
        return "in neither"
    return f"{value / truth - 1:+.1%}"


def watching():
    """The same run on batteries that nearly run out, and on endless ones: the best of 7 rounds."""
    site = deployment(100, 24)

    def rows():
        for name, link in {"`ideal`": "ideal", "`csma`": "csma", "Low-power": LOW_POWER}.items():
            settings = {"link": link, "duration": 1200, "traffic": {"interval": 60}}
            nodes = wsnsim.simulate(*site, **settings).nodes
            batteries = 1.1 * nodes.query("role != 'sink'").energy_j.max(), 1e12
            rounds = [
                [timed(*site, energy={"battery": joules}, **settings)[1] for joules in batteries]
                for _ in range(7)
            ]
            small, endless = np.min(rounds, axis=0)
            yield name, f"{small / endless:.2f}"

    print_table(["Link", "Time on small batteries over that on endless ones"], rows())


if __name__ == "__main__":
    logging.getLogger("wsnsim").setLevel(logging.ERROR)
    parts = {part.__name__: part for part in (speed, agreement, watching)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", nargs="?", choices=parts, help="by default, all")
    chosen = parser.parse_args().part
    for name in [chosen] if chosen else parts:
        parts[name]()
