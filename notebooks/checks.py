"""The self-checks of the labs' exercises. They compare with wsnsim, and give no solution away."""

import copy
import dis
import inspect
import math
import reprlib
import traceback
from collections.abc import Hashable, Iterable, Mapping
from functools import cache, lru_cache
from itertools import islice
from numbers import Real

import networkx as nx
import numpy as np
import shapely
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

import wsnsim

CHECKS = {}
MOST_ITEMS = 10_000  # No answer is this long, so a longer one is a generator that never ends.


class WrongAnswer(Exception):
    """Carries the hint for the student."""


def check(exercise, answer):
    """Try an answer on several cases, and print `correct` or a hint."""
    if not isinstance(exercise, str) or exercise not in CHECKS:
        print(f"There is no exercise {shown(exercise)}; choose from {', '.join(CHECKS)}.")
        return
    test, ruled_out = CHECKS[exercise]
    try:
        if answer is ...:
            raise NotImplementedError
        expect(callable(answer), "give `check` the answer's name, without calling it.")
        if shortcuts := names_used(answer, set()) & set(ruled_out):
            raise WrongAnswer(f"do it without `{min(shortcuts)}`.")
        test(answer)
    except NotImplementedError:
        print(f"{exercise}: not attempted yet.")
    except WrongAnswer as hint:
        print(f"{exercise}: not yet: {hint}")
    except (Exception, SystemExit) as error:
        print(f"{exercise}: not yet: {explained(error, answer)}")
    else:
        print(f"{exercise}: correct.")


def checks(exercise, without=()):
    """Register an exercise's test, and the names that its answer may not use."""
    return lambda test: CHECKS.setdefault(exercise, (test, without))


def functions_of(answer):
    """The answer itself if it is a function, or else the methods that the student wrote."""
    members = [answer]
    if inspect.isclass(answer):
        own = [base for base in answer.__mro__ if base not in wsnsim.Routing.__mro__]
        members = [member for base in own for member in vars(base).values()]
    return [member for member in members if inspect.isfunction(member)]


def is_from_wsnsim(function):
    return str(function.__module__).startswith("wsnsim.")


def names_used(answer, seen):
    """The globals and attributes that an answer reads, with those of the student's helpers."""
    names = set()
    for function in set(functions_of(answer)) - seen:
        seen.add(function)
        if is_from_wsnsim(function):
            names.add(function.__name__)
        waiting = [function.__code__]
        while waiting:
            code = waiting.pop()
            waiting += filter(inspect.iscode, code.co_consts)
            for step in dis.get_instructions(code):
                if step.opname in ("LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM"):
                    names.add(step.argval)
                elif step.opname == "LOAD_GLOBAL":
                    helper = function.__globals__.get(step.argval)
                    if getattr(helper, "__module__", None) == function.__module__:
                        names |= names_used(helper, seen)
                    elif inspect.isfunction(helper):
                        names.add(helper.__name__)
    return names


def explained(error, answer):
    """An error in the student's code as one sentence, with their own line that led to it."""
    files = {function.__code__.co_filename for function in functions_of(answer)}
    own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in files]
    where = f" at `{own[-1].line}`" if own and own[-1].line else ""
    return f"it stopped{where} with {type(error).__name__}: {str(error)[:300]}"


def shown(value):
    return " ".join(reprlib.repr(value).split())


def expect(holds, hint):
    if not holds:
        raise WrongAnswer(hint)


def call(answer, *arguments):
    """The answer's result. It works on copies, so that it cannot change what it is judged by."""
    try:
        inspect.signature(answer).bind(*arguments)
    except TypeError:
        raise WrongAnswer(f"keep the exercise's {len(arguments)} parameters.") from None
    result = answer(*copy.deepcopy(arguments))
    if result is ...:
        raise NotImplementedError
    expect(result is not None, "it returned nothing; is a `return` missing?")
    return result


def as_number(result):
    if isinstance(result, np.ndarray) and result.ndim == 0:
        result = result.item()
    is_number = isinstance(result, Real) and not isinstance(result, bool)
    expect(is_number and math.isfinite(result), f"return one finite number, not {shown(result)}.")
    return float(result)


def as_list(result, wanted):
    is_collection = isinstance(result, Iterable) and not isinstance(result, str | bytes | Mapping)
    expect(is_collection, f"return {wanted}, not {shown(result)}.")
    items = list(islice(result, MOST_ITEMS))
    expect(len(items) < MOST_ITEMS, f"return {wanted}; this has far too many items.")
    return items


def as_nodes(result, network, wanted="a set or a list of node ids"):
    items = as_list(result, wanted)
    for item in items:
        # True equals 1, so a mask of True and False would pass for the nodes 1 and 0.
        could_be_id = isinstance(item, Hashable) and not isinstance(item, bool | np.bool_)
        expect(could_be_id and item in network.ids, f"return {wanted}; {shown(item)} is no id.")
    return {network.ids[network.ids.index(item)] for item in items}


def expect_near(result, right, tolerance, case):
    given = as_number(result)
    expect(
        abs(given - right) <= tolerance * abs(right) + 1e-12,
        f"{case} the answer is about {right:.4g}, not {given:.6g}.",
    )


def networks(nodes, radio_range, k=1, count=4, **settings):
    """Random networks that are k-connected."""
    drawn = (wsnsim.place_nodes(nodes, radio_range, seed=seed, **settings) for seed in range(999))
    return islice((network for network in drawn if network.connectivity() >= k), count)


@cache
def backbones(*demands):
    """Small backbones, each with its sink."""
    found = []
    for network in networks(40, 38, k=3, count=3):
        sink = network.nearest_node()
        found += [(wsnsim.find_backbone(network, k, m, "greedy", [sink]), sink) for k, m in demands]
    return found


def chain_of_groups(*sizes):
    """Groups of nodes in a row. A node hears its own group and the two groups beside it."""
    points = [(0.9 * x, 0.01 * y) for x, size in enumerate(sizes) for y in range(size)]
    return wsnsim.Network.from_points(points, radio_range=1)


@lru_cache(maxsize=8)
def graph_of(network):
    return network.to_networkx()


def components(network, nodes):
    return list(nx.connected_components(graph_of(network).subgraph(nodes)))


def on_a_line(nodes, **settings):
    backbone = wsnsim.find_backbone(chain_of_groups(*[1] * nodes), solver="all_nodes")
    return wsnsim.simulate(backbone, 0, routing="static", **settings)


def is_greedy(network, chosen):
    """Whether the greedy rule picks exactly these nodes, for some way of breaking its ties."""
    dominates = {node: {node, *network.neighbours(node)} for node in network.ids}

    @cache
    def can_finish(unpicked):
        left = set(network.ids).difference(*(dominates[node] for node in chosen - unpicked))
        if not unpicked:
            return not left
        if any(left.isdisjoint(dominates[node]) for node in unpicked):
            return False  # A node that adds nothing now will add nothing later.
        best = max(len(nodes & left) for nodes in dominates.values())
        ties = [node for node in unpicked if len(dominates[node] & left) == best]
        return any(can_finish(unpicked - {node}) for node in ties)

    return can_finish(frozenset(chosen))


def splits_into_layers(network, chosen, m):
    """Whether the nodes form m layers, each a maximal independent set of what is still left.

    The integer program has one variable for each layer and node: 1 if the node is in that layer.
    """
    graph = network.to_networkx()
    nodes, layers = sparse.identity(len(graph)), np.identity(m)
    is_chosen = [float(node in chosen) for node in graph]
    in_one_layer = sparse.kron(np.ones((1, m)), nodes)
    ends_in_layer = sparse.kron(layers, nx.incidence_matrix(graph).T)
    taken_by_then = sparse.kron(np.tri(m), nodes)
    neighbours_in_layer = sparse.kron(layers, nx.adjacency_matrix(graph))
    rules = [
        LinearConstraint(in_one_layer, is_chosen, is_chosen),
        LinearConstraint(ends_in_layer, ub=1),
        LinearConstraint(taken_by_then + neighbours_in_layer, lb=1),
    ]
    return milp(np.zeros(m * len(graph)), integrality=1, constraints=rules).success


@checks("1a", without=["link_count", "from_points"])
def _(count_links):
    at_the_range = wsnsim.Network.from_points([(0, 0), (3, 4), (6, 8)], 5)
    in_one_place = wsnsim.Network.from_points([(1, 1), (1, 1), (9, 9)], 2)
    for network in [*networks(30, 30), at_the_range, in_one_place]:
        given = call(count_links, network.positions, network.radio_range)
        case = f"for {len(network)} points at range {network.radio_range:g}"
        if len(network) == 3:
            case = f"for {network.positions.tolist()} at range {network.radio_range:g}"
        expect_near(given, network.link_count, 0, case)


@checks("1b")
def _(expected_degree):
    for nodes, reach, side in [(200, 20, 100), (100, 4, 10), (10, 15, 50)]:
        steps = np.linspace(0, side / 2, 41)[1::2]
        spots = shapely.points([(x, y) for x in steps for y in steps])
        discs = shapely.buffer(spots, reach, quad_segs=64)
        heard = shapely.area(shapely.intersection(discs, shapely.box(0, 0, side, side)))
        right = (nodes - 1) * heard.mean() / side**2
        case = f"for {nodes} nodes, range {reach} and side {side}"
        expect_near(call(expected_degree, nodes, reach, side), right, 0.02, case)


@checks("1c")
def _(critical_range):
    # In clusters, every node has a neighbour long before the network is connected.
    for network in [*networks(30, 1, k=0), *networks(30, 1, k=0, placement="clustered")]:
        given = as_number(call(critical_range, network.positions))
        expect(0 < given < 1e6, f"a range of {given:.4g} cannot be right in a field of 100 m.")
        below, above = (
            wsnsim.Network.from_points(network.positions, given / factor).connectivity()
            for factor in (1.00101, 0.999)
        )
        expect(above, f"at your range of {given:.4g} one of the networks is still disconnected.")
        expect(not below, f"one of the networks is connected below your range of {given:.4g}.")


@checks("2a", without=["check_backbone"])
def _(undominated):
    for size, network in enumerate(networks(30, 30, count=6), start=1):
        chosen = network.ids[size : 2 * size]
        right = set(wsnsim.check_backbone(network, chosen).undominated)
        wrong = right ^ as_nodes(call(undominated, network, chosen), network)
        expect(not wrong, f"with {chosen} chosen, look again at {sorted(wrong)}.")


@checks("2b")
def _(greedy_dominating_set):
    for network in [*networks(80, 25), *networks(40, 15, k=0)]:
        chosen = as_nodes(call(greedy_dominating_set, network), network)
        left = wsnsim.check_backbone(network, chosen).undominated
        expect(not left, f"the nodes {shown(left)} are still undominated.")
        expect(
            is_greedy(network, chosen),
            "your set dominates, but the greedy rule would not pick it. At each step, count again "
            "what every node would newly dominate, even a node that is dominated already.",
        )


@checks("2c", without=["find_backbone", "connect_terminals"])
def _(connect):
    for network in networks(80, 25):
        start = nx.dominating_set(network.to_networkx())
        whole = as_nodes(call(connect, network, start), network)
        expect(start <= whole, "keep the nodes that you were given.")
        expect(len(components(network, whole)) == 1, "the set is still disconnected.")
        expect(len(whole) <= 3 * len(start), f"it grew from {len(start)} to {len(whole)} nodes.")


@checks("3a")
def _(fragile_points):
    wanted = "a list of points (x, y)"
    points = as_list(call(fragile_points), wanted)
    try:
        network = wsnsim.Network.from_points(points, radio_range=1)
    except wsnsim.InputError:
        raise WrongAnswer(f"return {wanted}, not {shown(points)}.") from None
    fewest = min(len(network.neighbours(node)) for node in network.ids)
    expect(fewest >= 3, f"one node has only {fewest} neighbours.")
    expect(network.connectivity() == 1, f"its connectivity is {network.connectivity()}, not 1.")


@checks("3b", without=["check_backbone"])
def _(is_backbone):
    cases = []
    for backbone, _sink in backbones((1, 2), (2, 1), (2, 2), (3, 3)):
        cases += [(backbone.network, backbone.nodes), (backbone.network, backbone.nodes[1:])]
    # Many neighbours, and many links across, do not make up for a narrow neck.
    necks = [chain_of_groups(4, width, 4) for width in (0, 1, 2)]
    cases += [(network, network.ids) for network in necks]
    # These sets have no cut at all, but k-connected also means more than k nodes.
    cases += [(chain_of_groups(5), range(size)) for size in (1, 2, 3)]
    for network, chosen in cases:
        for k, m in [(1, 1), (1, 2), (2, 1), (2, 2), (3, 3)]:
            verdict = wsnsim.check_backbone(network, chosen, k, m)
            given = call(is_backbone, network, set(chosen), k, m)
            is_truth = isinstance(given, int | np.bool_) and given in (0, 1)
            expect(is_truth, f"return True or False, not {shown(given)}.")
            expect(given == verdict.ok, f"you said {given} of a set that is {verdict}.")


@checks("3c", without=["find_backbone"])
def _(minimal_backbone):
    for k, network in enumerate(networks(40, 38, k=3, count=3), start=1):
        chosen = as_nodes(call(minimal_backbone, network, k), network)
        verdict = wsnsim.check_backbone(network, chosen, k)
        expect(verdict.ok, f"your set is {verdict}.")
        spare = [node for node in chosen if wsnsim.check_backbone(network, chosen - {node}, k)]
        expect(not spare, f"you could still drop one of {spare}.")


@checks("4a")
def _(independent_layers):
    for m, network in enumerate(networks(150, 35, count=3), start=1):
        chosen = as_nodes(call(independent_layers, network, m), network)
        short = wsnsim.check_backbone(network, chosen, 1, m).undominated
        expect(not short, f"with m = {m}, {len(short)} nodes have too few neighbours in it.")
        crowd = max(map(len, nx.find_cliques(network.to_networkx().subgraph(chosen))))
        expect(crowd <= m, f"{crowd} of its nodes all hear each other, but m is only {m}.")
        expect(
            splits_into_layers(network, chosen, m),
            f"your set is {m}-dominating, but not {m} maximal independent sets taken in turn.",
        )


@checks("4b")
def _(cores):
    wanted = "a list of sets of terminals"
    for network in networks(60, 25):
        terminals = set(network.ids[::3])
        right = components(network, terminals)
        result = as_list(call(cores, network, terminals), wanted)
        given = [as_nodes(core, network, wanted) for core in result]
        expect(len(given) == len(right), f"one case has {len(right)} cores, not {len(given)}.")
        expect(all(core in given for core in right), "a core has the wrong terminals.")


def cut_vertices():
    """Networks, each with connected terminals and the one among them that splits them in two."""
    # Here the two sides have no neighbour in common but the weak node, so the ear needs two nodes.
    fan = nx.Graph([(1, 2), (2, 3), (3, 4), (0, 1), (0, 2), (0, 3), (0, 4)])
    yield wsnsim.Network.from_networkx(fan), {0, 1, 4}, 0
    for network in networks(80, 24, k=2):
        terminals = set(wsnsim.find_backbone(network, 1, 2, "greedy").nodes)
        for weak in terminals:
            if len(components(network, terminals - {weak})) == 2:
                yield network, terminals, weak


@checks("4c")
def _(short_ear):
    for network, terminals, weak in cut_vertices():
        result = call(short_ear, network, terminals, weak)
        ear = as_nodes([result] if isinstance(result, Real) else result, network)
        expect(1 <= len(ear) <= 2 and not ear & terminals, "return one or two other nodes.")
        expect(len(components(network, ear)) == 1, f"the nodes {sorted(ear)} are not linked.")
        joined = len(components(network, (terminals | ear) - {weak})) == 1
        expect(joined, f"{sorted(ear)} does not join the two sides of node {weak}.")


@checks("5a", without=["cut_off", "resilience_curves"])
def _(reachability):
    for backbone, sink in backbones((1, 1), (2, 2)):
        order = wsnsim.draw_failures(backbone, sink)["node"].tolist()
        curve = wsnsim.resilience_curves(backbone, sink, order, metrics="sink_reachability")
        for count, right in enumerate(curve["sink_reachability"]):
            given = call(reachability, backbone, sink, set(order[:count]))
            expect_near(given, right, 1e-9, f"after {count} failures")


@checks("5b")
def _(chance_intact):
    # The last backbone has spare relays, whose failure harms nobody.
    spare = wsnsim.find_backbone(chain_of_groups(1, 2, 1, 2), solver="all_nodes")
    for backbone, sink in [*backbones((1, 1), (2, 1), (2, 2)), (spare, 0)]:
        others = [node for node in backbone.network.ids if node != sink]
        right = np.mean([not wsnsim.cut_off(backbone, sink, [node]) for node in others])
        case = f"for a ({backbone.k},{backbone.m})-backbone of {len(backbone)} relays"
        expect_near(call(chance_intact, backbone, sink), right, 1e-9, case)


@checks("5c", without=["draw_failures", "resilience_curves"])
def _(attack):
    # In these the smallest cut is a neck in the middle, and not the neighbours of any one node.
    necks = [chain_of_groups(1, 4, 4, width, 4, 4) for width in (1, 2, 3)]
    cases = [(wsnsim.find_backbone(network, solver="all_nodes"), 0) for network in necks]
    for backbone, sink in [*backbones((1, 1), (2, 1), (2, 2), (3, 3)), *cases]:
        victims = as_nodes(call(attack, backbone, sink), backbone.network)
        expect(sink not in victims, "the sink cannot fail; choose among the other nodes.")
        expect(wsnsim.cut_off(backbone, sink, victims), f"{sorted(victims)} cuts nobody off.")
        intact = wsnsim.resilience_curves(backbone, sink, "adversary", metrics="intact")["intact"]
        expect(
            len(victims) == intact.argmin(),
            f"{intact.argmin()} would do, not {len(victims)}. A cut may lie anywhere between a "
            "node and the sink.",
        )


@checks("6a")
def _(airtime):
    for payload in (10, 100):
        sender = on_a_line(2, link="csma", traffic={"payload": payload}).nodes.iloc[1]
        measured = sender["transmit_s"] / sender["generated"]
        expect_near(call(airtime, payload), measured, 0.005, f"for {payload} bytes")


@checks("6b")
def _(delivery_ratio):
    for loss, retries, hops in [(0.1, 0, 3), (0.5, 2, 2), (0.5, 1, 3)]:
        given = as_number(call(delivery_ratio, loss, retries, hops))
        link = {"model": "csma", "loss": loss, "retries": retries}
        traffic = {"sources": hops, "interval": 0.1}
        measured = on_a_line(hops + 1, link=link, traffic=traffic).totals["delivery_ratio"]
        case = f"for loss {loss}, {retries} retries and {hops} hops"
        expect_near(given, measured, 0.06, case)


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
        case = f"for {battery} mAh and {interval} s"
        expect_near(call(lifetime, battery, interval), measured, 0.01, case)


@checks("7a", without=["find_backbone"])
def _(my_solver):
    def weight_of_answer(network, k, m, required=()):
        result = call(my_solver, network, k, m, required, np.random.default_rng(0))
        chosen = as_nodes(result, network) | set(required)  # as wsnsim does for any solver
        verdict = wsnsim.check_backbone(network, chosen, k, m)
        expect(verdict.ok, f"your set is {verdict}.")
        return network.weights[list(chosen)].sum()

    for network in networks(25, 55, k=3, count=1, weights="random"):
        for k, m in [(1, 3), (3, 3)]:
            weight_of_answer(network, k, m, required=(0,))
    ratios = [
        weight_of_answer(network, 2, 2) / wsnsim.find_backbone(network, 2, solver="exact").weight
        for network in networks(50, 34, k=2, count=6, weights="random")
    ]
    expect(np.mean(ratios) <= 1.25, f"it averages {np.mean(ratios):.3f} times the optimum.")


@checks("7b", without=["alive", "nodes"])
def _(protocol):
    is_protocol = inspect.isclass(protocol) and issubclass(protocol, wsnsim.Routing)
    expect(is_protocol, "give `check` your subclass of wsnsim.Routing.")
    expect(protocol.forward is not wsnsim.Routing.forward, "your class needs a method `forward`.")
    expect(not is_from_wsnsim(protocol.forward), "write `forward` yourself.")
    wsnsim.register_routing("exercise")(protocol)
    lake = {"origin": [35, 15], "width": 25, "height": 70}
    for network in networks(150, 19, k=2, count=2, placement="poisson_disc", obstacles=lake):
        sink = network.nearest_node((10, 50))
        backbone = wsnsim.find_backbone(network, 2, solver="greedy", required=[sink])
        for failures in (None, {"model": "load", "among": "backbone", "fraction": 0.05}):
            yours, best = (
                wsnsim.simulate(
                    backbone, sink, failures, duration=60, link="ideal", routing=name
                ).totals
                for name in ("exercise", "oracle")
            )
            when = "with failures" if failures else "without failures"
            share = yours["delivered"] / best["delivered"]
            cost = (yours["frames"] - yours["ack_frames"]) / (best["frames"] - best["ack_frames"])
            expect(share >= 0.95, f"{when} it delivers {share:.1%} of what the oracle does.")
            expect(
                cost <= 4,
                f"{when} it sends {cost:.1f} times the oracle's frames; choose one next hop for "
                "each packet, and prefer those nearer the sink.",
            )
