"""The `survivable` solver: its survival and CPU time, its distance from the best, and its price.

Usage: python benchmarks/survival.py [small] [large] [huge] [others] [enumeration] [packets] [added]
"""

import resource
import sys
import time
from pathlib import Path

import numpy as np
from scipy import stats
from tables import print_header, print_row

import wsnsim
from wsnsim.backbone.overlay import Overlay
from wsnsim.failures.targeted import routing_load
from wsnsim.planning.adding.api import add_nodes
from wsnsim.planning.adding.missing_links import missing_links, strung_along

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.planning.enumeration import Enumeration, mask, tiny_network

SMALL_SEEDS = [1, 2, *range(4, 12)]
# Each task has the k of the `auto` backbone whose size is used, its own k, and the objective.
TASKS = [(2, 1, "sink_reachability"), (3, 2, "sink_reachability"), (3, 2, "intact")]
COLUMNS = (
    "Deployments",
    "Task",
    "Relays",
    "`auto`",
    "`survivable`",
    "All nodes",
    "CPU, mean (most)",
)


def uniform(nodes, side, radio_range, seed):
    points = np.random.default_rng(seed).random((nodes, 2)) * side
    network = wsnsim.Network.from_points(points, radio_range)
    return network, network.nearest_node((side / 2, side / 2))


def judged(backbone, sink, objective, failures, draws):
    """The mean survival by the resilience curves, which share no scoring code with the solver."""
    curves = (
        wsnsim.resilience_curves(backbone, sink, failures, seed=seed, metrics=objective)
        for seed in range(draws)
    )
    return np.mean([curve[objective].iloc[-1] for curve in curves])


def at_equal_size(network, sink, task, failures="independent"):
    auto_k, k, objective = task
    sinks = np.atleast_1d(sink).tolist()
    lightest = wsnsim.find_backbone(network, auto_k, required=sinks)
    began = time.process_time()
    options = {"budget": lightest.weight, "objective": objective, "failures": failures}
    found = wsnsim.find_backbone(network, k, solver="survivable", required=sinks, **options)
    return lightest, found, time.process_time() - began


def compare(title, deployments, task, failures="independent", draws=100):
    rows = []
    for network, sink in deployments:
        lightest, found, seconds = at_equal_size(network, sink, task, failures)
        before = judged(lightest, sink, task[2], failures, draws)
        rows.append((len(found), before, found.survival.mean, found.survival.ceiling, seconds))
    size, before, after, ceiling, seconds = np.mean(rows, axis=0)
    print_row(
        title,
        f"as ({task[0]},{task[0]}); k = {task[1]}; `{task[2]}`",
        f"{size:.1f}",
        f"{before:.0%}",
        f"{after:.2%}",
        f"{ceiling:.1%}",
        f"{seconds:.1f} s ({max(row[-1] for row in rows):.1f})",
    )


def small():
    print_header(*COLUMNS)
    for task in TASKS:
        compare("150 nodes, 10", (uniform(150, 100, 22, seed) for seed in SMALL_SEEDS), task)


def large():
    print_header(*COLUMNS)
    compare("1,000 nodes, 4", (uniform(1000, 258.2, 26, seed) for seed in range(1, 5)), TASKS[0])


def huge():
    print_header(*COLUMNS)
    compare("10,000 nodes, 1", [uniform(10_000, 816.5, 26, 1)], TASKS[0])
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


def first_feasible(make, k, count):
    deployments = (make(seed) for seed in range(100, 1000))
    feasible = (one for one in deployments if one[0].connectivity() >= k)
    return [next(feasible) for _ in range(count)]


def others():
    """Deployments and failures on which none of the solver's constants was chosen."""

    def square(seed):
        return uniform(150, 100, 22, seed)

    def corridor(seed):
        network = wsnsim.place_nodes(200, 20, region=(300, 30), seed=seed)
        return network, network.nearest_node((0, 15))

    def weighted(seed):
        network, rng = square(seed)[0], np.random.default_rng(seed)
        network = wsnsim.Network.from_points(network.positions, 22, rng.uniform(1, 10, 150))
        return network, [network.nearest_node(corner) for corner in ((20, 20), (80, 80))]

    print_header(*COLUMNS)
    for task in TASKS:
        compare("150 nodes, 5 others", first_feasible(square, 3, 5), task)
    compare("A corridor with the sink at its end, 3", first_feasible(corridor, 3, 3), TASKS[1])
    compare("Weights 1 to 10 and two sinks, 3", first_feasible(weighted, 2, 3), TASKS[0])
    for title, failures in [
        ("A disaster of radius 20 m, 3", {"model": "regional", "radius": 20}),
        ("30% of the links fail, 3", {"model": "independent", "of": "links", "probability": 0.3}),
    ]:
        compare(title, first_feasible(square, 2, 3), TASKS[0], failures)
    compare("1,000 nodes, 1 other", [uniform(1000, 258.2, 26, 100)], TASKS[0])


def enumeration():
    print_header("k, m", "Cases of 12 to 16 nodes", "Best found", "Worst shortfall, points")
    for k, m in [(1, 1), (1, 2), (2, 1), (2, 2), (3, 3)]:
        shortfalls = []
        for seed in range(6):
            weighted = seed % 2 == 1
            network = tiny_network(12 + 2 * (seed % 3), k, 100 * k + 10 * m + seed, weighted)
            every = Enumeration(network, [0])
            backbones = every.backbones(k, m)
            for spare, objective in enumerate(["sink_reachability", "intact"] * 2):
                budget = every.weights[backbones].min() + spare * (2 if weighted else 1)
                found = wsnsim.find_backbone(
                    network, k, m, "survivable", [0], budget=budget, objective=objective
                )
                best = every.best(backbones[every.weights[backbones] <= budget], objective)
                shortfalls.append(100 * (best - every.survival(mask(found.nodes), objective)))
        exact = sum(shortfall < 1e-9 for shortfall in shortfalls)
        print_row(f"{k}, {m}", len(shortfalls), exact, f"{max(shortfalls):.2f}")


def delivered_after_failures(backbone, sink, seed):
    """The share of the reports that arrive, from 50 s after a fifth of the nodes fail at once."""
    events = wsnsim.draw_failures(backbone, sink, "independent", seed=seed).assign(time_s=10.0)
    settings = {"link": "csma", "routing": "gradient", "traffic": {"interval": 20}}
    timeline = wsnsim.simulate(backbone, sink, events, duration=100, seed=seed, **settings).timeline
    late = timeline[timeline["time_s"] >= 60]
    return late["delivered"].sum() / late["generated"].sum()


def in_service(backbone, sink, first_seed):
    seeds = range(first_seed, first_seed + 4)
    delivered = np.mean([delivered_after_failures(backbone, sink, seed) for seed in seeds])
    overlay = Overlay.of(backbone, sink)
    load = np.delete(routing_load(overlay, np.ones(len(backbone.network), bool)), overlay.sinks)
    energy = {"model": "first_order", "battery": "30 mJ"}
    drained = wsnsim.simulate(
        backbone, sink, duration=300, link="ideal", routing="oracle", energy=energy
    ).totals
    attack = wsnsim.resilience_curves(backbone, sink, {"model": "adversary", "fraction": 0.1})
    reachability = attack.set_index("failed")["sink_reachability"]
    return {
        "Reports delivered after 20% fail, %": 100 * delivered,
        "Mean hops to the sink": overlay.routes().hops.sum() / (len(backbone.network) - 1),
        "Nodes whose reports the busiest relay carries": load.max(),
        "First empty battery, s": drained["first_death_s"],
        "First cut-off by empty batteries, s": drained["first_cutoff_s"],
        "Adversary's strikes until the first cut-off": (reachability < 1).idxmax(),
        "Reachability after 5 of its strikes, %": 100 * reachability[5],
    }


def packets():
    pairs = []
    for seed in SMALL_SEEDS:
        network, sink = uniform(150, 100, 22, seed)
        lightest, found, _ = at_equal_size(network, sink, TASKS[0])
        pairs.append([in_service(one, sink, 10 * seed) for one in (lightest, found)])
    print_header("", "`auto` (2,2)", "`survivable` (1,1)", "Difference, with 95% interval")
    for name in pairs[0][0]:
        before, after = np.array([[one[name] for one in pair] for pair in pairs]).T
        spread = stats.t.ppf(0.975, len(pairs) - 1) * stats.sem(after - before)
        difference = f"{np.mean(after - before):+.3g} ± {spread:.2g}"
        print_row(name, f"{before.mean():.3g}", f"{after.mean():.3g}", difference)


def added():
    print_header("k", "Sites of 60 nodes", "Plain method", "`add_nodes`", "Fewer on", "CPU, mean")
    for k in (1, 2):
        rows = []
        for seed in range(10):
            network = uniform(60, 100, 13, seed)[0]
            links = missing_links(network.internal.graph, network.positions, 13, k)
            began = time.process_time()
            count = len(add_nodes(network, k)) - len(network)
            seconds = time.process_time() - began
            rows.append((len(strung_along(links, network.positions, 13)), count, seconds))
        plain, ours, seconds = np.array(rows).T
        means = (f"{plain.mean():.1f}", f"{ours.mean():.1f}")
        print_row(k, len(rows), *means, np.sum(ours < plain), f"{seconds.mean():.1f} s")


if __name__ == "__main__":
    every = (small, large, huge, others, enumeration, packets, added)
    parts = {part.__name__: part for part in every}
    at_equal_size(*uniform(20, 10, 8, 0), TASKS[0])  # Compiling is not timed.
    for name in sys.argv[1:] or parts:
        parts[name]()
