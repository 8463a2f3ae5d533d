"""The self-checks of the labs' exercises. They compare with wsnsim, and give no solution away."""

from itertools import islice

import networkx as nx
import numpy as np

import wsnsim

CHECKS = {}


class WrongAnswer(Exception):
    pass


def check(exercise, answer):
    """Try an answer on several cases, and print how it did."""

    def attempt(*arguments):
        result = answer(*arguments)
        if result is ...:
            raise NotImplementedError
        expect(result is not None, "it returned nothing; is a `return` missing?")
        return result

    try:
        CHECKS[exercise](answer if isinstance(answer, type) else attempt)
    except NotImplementedError:
        print(f"{exercise}: not attempted yet.")
    except (WrongAnswer, wsnsim.WsnsimError) as error:
        print(f"{exercise}: not yet: {error}")
    else:
        print(f"{exercise}: correct.")


def checks(exercise):
    return lambda function: CHECKS.setdefault(exercise, function)


def expect(holds, hint):
    if not holds:
        raise WrongAnswer(hint)


def expect_near(given, right, tolerance, case):
    expect(
        abs(given - right) <= tolerance * abs(right) + 1e-12,
        f"{case} the answer is about {right:.4g}, not {given:.4g}.",
    )


def networks(nodes, radio_range, k=1, count=4, **settings):
    drawn = (wsnsim.place_nodes(nodes, radio_range, seed=seed, **settings) for seed in range(999))
    return islice((network for network in drawn if network.connectivity() >= k), count)


def backbones(*demands):
    """Small backbones, each with its sink."""
    for network in networks(40, 38, k=3, count=3):
        sink = network.nearest_node()
        for k, m in demands:
            yield wsnsim.find_backbone(network, k, m, "greedy", [sink]), sink


def pieces(network, nodes):
    return list(nx.connected_components(network.to_networkx().subgraph(nodes)))


def on_a_line(nodes, **settings):
    line = wsnsim.Network.from_points([(x, 0) for x in range(nodes)], radio_range=1)
    backbone = wsnsim.find_backbone(line, solver="all_nodes")
    return wsnsim.simulate(backbone, 0, routing="static", **settings)


@checks("1a")
def _(count_links):
    for network in [*networks(30, 30), wsnsim.Network.from_points([(0, 0), (3, 4), (6, 8)], 5)]:
        case = f"for {len(network)} points at range {network.radio_range:g}"
        expect_near(
            count_links(network.positions, network.radio_range), network.link_count, 0, case
        )


@checks("1b")
def _(expected_degree):
    for nodes, reach, side in [(200, 20, 100), (100, 4, 10)]:
        drawn = networks(nodes, reach, k=0, count=150, region=(side, side))
        measured = np.mean([2 * network.link_count / nodes for network in drawn])
        case = f"for {nodes} nodes, range {reach} and side {side}"
        expect_near(expected_degree(nodes, reach, side), measured, 0.03, case)


@checks("1c")
def _(critical_range):
    for network in networks(30, 1, k=0):
        given = critical_range(network.positions)
        below, above = (
            wsnsim.Network.from_points(network.positions, given * factor).connectivity()
            for factor in (0.998, 1.002)
        )
        expect(above, f"at your range of {given:.4g} one of the networks is still in pieces.")
        expect(not below, f"one of the networks is connected below your range of {given:.4g}.")


@checks("2a")
def _(undominated):
    for network in networks(30, 30):
        chosen = network.ids[:4]
        right = set(wsnsim.check_backbone(network, chosen).undominated)
        wrong = right ^ set(undominated(network, chosen))
        expect(not wrong, f"with {chosen} chosen, look again at {sorted(wrong)}.")


@checks("2b")
def _(greedy_dominating_set):
    for network in networks(80, 25):
        chosen = set(greedy_dominating_set(network))
        expect(not wsnsim.check_backbone(network, chosen).undominated, "a node is undominated.")
        enough = len(wsnsim.find_backbone(network, solver="guha_khuller")) + 1
        expect(len(chosen) <= enough, f"it took {len(chosen)} nodes; greedy needs under {enough}.")


@checks("2c")
def _(connect):
    for network in networks(80, 25):
        start = nx.dominating_set(network.to_networkx())
        whole = set(connect(network, set(start)))
        expect(start <= whole, "keep the nodes that you were given.")
        expect(len(pieces(network, whole)) == 1, "the set is still in pieces.")
        expect(len(whole) <= 3 * len(start), f"it grew from {len(start)} to {len(whole)} nodes.")


@checks("3a")
def _(fragile_points):
    network = wsnsim.Network.from_points(fragile_points(), radio_range=1)
    fewest = min(len(network.neighbours(node)) for node in network.ids)
    expect(fewest >= 3, f"one node has only {fewest} neighbours.")
    expect(network.connectivity() == 1, f"its connectivity is {network.connectivity()}, not 1.")


@checks("3b")
def _(is_backbone):
    for backbone, _sink in backbones((1, 2), (2, 1), (2, 2), (3, 3)):
        network = backbone.network
        for chosen in (backbone.nodes, backbone.nodes[1:]):
            for k, m in [(1, 1), (1, 2), (2, 1), (2, 2), (3, 3)]:
                verdict = wsnsim.check_backbone(network, chosen, k, m)
                given = is_backbone(network, set(chosen), k, m)
                expect(bool(given) == verdict.ok, f"you said {given} of a set that is {verdict}.")
    triangle = wsnsim.Network.from_networkx(nx.complete_graph(3))
    expect(not is_backbone(triangle, {0, 1}, 2, 2), "a k-connected set has more than k nodes.")


@checks("3c")
def _(minimal_backbone):
    for k, network in enumerate(networks(40, 38, k=3, count=3), start=1):
        chosen = set(minimal_backbone(network, k))
        verdict = wsnsim.check_backbone(network, chosen, k)
        expect(verdict.ok, f"your set is {verdict}.")
        spare = [node for node in chosen if wsnsim.check_backbone(network, chosen - {node}, k)]
        expect(not spare, f"you could still drop one of {spare}.")


@checks("4a")
def _(independent_layers):
    for m, network in enumerate(networks(150, 35, count=3), start=1):
        chosen = set(independent_layers(network, m))
        short = wsnsim.check_backbone(network, chosen, 1, m).undominated
        expect(not short, f"with m = {m}, {len(short)} nodes have too few neighbours in it.")
        crowd = max(map(len, nx.find_cliques(network.to_networkx().subgraph(chosen))))
        expect(crowd <= m, f"{crowd} of its nodes all hear each other, but m is only {m}.")


@checks("4b")
def _(cores):
    for network in networks(60, 25):
        right = pieces(network, network.ids[:20])
        given = [set(core) for core in cores(network, set(network.ids[:20]))]
        expect(len(given) == len(right), f"one case has {len(right)} cores, not {len(given)}.")
        expect(all(core in given for core in right), "a core has the wrong terminals.")


@checks("4c")
def _(short_ear):
    for network in networks(80, 24, k=2):
        terminals = set(wsnsim.find_backbone(network, 1, 2, "greedy").nodes)
        for weak in [node for node in terminals if len(pieces(network, terminals - {node})) == 2]:
            ear = set(short_ear(network, set(terminals), weak))
            expect(len(ear) <= 2 and not ear & terminals, "return one or two other nodes.")
            joined = len(pieces(network, (terminals | ear) - {weak})) == 1
            expect(joined, f"{sorted(ear)} does not join the two sides of node {weak}.")


@checks("5a")
def _(reachability):
    for backbone, sink in backbones((1, 1), (2, 2)):
        order = wsnsim.draw_failures(backbone, sink)["node"].tolist()
        curve = wsnsim.resilience_curves(backbone, sink, order, metrics="sink_reachability")
        for count, right in enumerate(curve["sink_reachability"]):
            given = reachability(backbone, sink, set(order[:count]))
            expect_near(given, right, 1e-9, f"after {count} failures")


@checks("5b")
def _(chance_intact):
    for backbone, sink in backbones((1, 1), (2, 1), (2, 2)):
        others = [node for node in backbone.network.ids if node != sink]
        runs = (wsnsim.resilience_curves(backbone, sink, [v], metrics="intact") for v in others)
        right = np.mean([run["intact"][1] for run in runs])
        expect_near(chance_intact(backbone, sink), right, 1e-9, f"for {backbone}")


@checks("5c")
def _(attack):
    for backbone, sink in backbones((1, 1), (2, 2), (3, 3)):
        victims = set(attack(backbone, sink))
        expect(wsnsim.cut_off(backbone, sink, victims), f"{sorted(victims)} cuts nobody off.")
        intact = wsnsim.resilience_curves(backbone, sink, "adversary", metrics="intact")["intact"]
        expect(len(victims) == intact.argmin(), f"{intact.argmin()} would do, not {len(victims)}.")


@checks("6a")
def _(airtime):
    for payload in (10, 100):
        sender = on_a_line(2, link="csma", traffic={"payload": payload}).nodes.iloc[1]
        measured = sender["transmit_s"] / sender["generated"]
        expect_near(airtime(payload), measured, 0.005, f"for {payload} bytes")


@checks("6b")
def _(delivery_ratio):
    for loss, retries, hops in [(0.1, 0, 3), (0.5, 2, 2)]:
        link = {"model": "csma", "loss": loss, "retries": retries}
        traffic = {"sources": hops, "interval": 0.1}
        measured = on_a_line(hops + 1, link=link, traffic=traffic).totals["delivery_ratio"]
        case = f"for loss {loss}, {retries} retries and {hops} hops"
        expect_near(delivery_ratio(loss, retries, hops), measured, 0.05, case)


@checks("6c")
def _(lifetime):
    for battery, interval in [(0.1, 0.05), (0.5, 1)]:
        measured = on_a_line(
            2,
            duration="1 day",
            link={"model": "csma", "wake_interval": interval},
            traffic={"sources": []},
            energy={"battery": f"{battery} mAh"},
        ).totals["first_death_s"]
        expect_near(lifetime(battery, interval), measured, 0.01, f"for {battery} mAh, {interval} s")


@checks("7a")
def _(my_solver):
    wsnsim.register_solver("exercise")(lambda net, k, m, need, rng: my_solver(net, k, m, need, rng))
    ratios = [
        wsnsim.find_backbone(network, 2, solver="exercise").weight
        / wsnsim.find_backbone(network, 2, solver="exact").weight
        for network in networks(50, 34, k=2, count=6, weights="random")
    ]
    expect(np.mean(ratios) <= 1.25, f"it averages {np.mean(ratios):.2f} times the optimum.")


@checks("7b")
def _(protocol):
    wsnsim.register_routing("exercise")(protocol)
    lake = {"origin": [35, 15], "width": 25, "height": 70}
    for network in networks(150, 19, k=2, count=2, placement="poisson_disc", obstacles=lake):
        sink = network.nearest_node((10, 50))
        backbone = wsnsim.find_backbone(network, 2, solver="greedy", required=[sink])
        for failures in (None, {"model": "load", "among": "backbone", "fraction": 0.05}):
            yours, best = (
                wsnsim.simulate(backbone, sink, failures, duration=60, link="ideal", routing=name)
                for name in ("exercise", "oracle")
            )
            share = yours.totals["delivered"] / best.totals["delivered"]
            when = "with" if failures else "without"
            expect(share >= 0.95, f"{when} failures it delivers {share:.0%} of the oracle's.")
