import networkx as nx
import numpy as np
import pytest

import wsnsim
from wsnsim.backbone.overlay import Overlay
from wsnsim.failures.model import failure_models
from wsnsim.planning.sampling import FailureSampler
from wsnsim.planning.scoring.bits import unpack
from wsnsim.planning.scoring.moves import Scorer, start_from, try_move
from wsnsim.planning.scoring.outcomes import interval, outcomes
from wsnsim.planning.scoring.routes import NOBODY

NETWORK = wsnsim.place_nodes(40, 30, seed=3)
GRAPH, SINKS = NETWORK.internal.graph, np.array([0, 7], np.int32)
MODELS = [{}, {"of": "links", "probability": 0.4}, {"sinks_fail": True, "probability": 0.3}]


def draws_of(options):
    overlay = Overlay(NETWORK, np.ones(40, bool), SINKS)
    model = failure_models.create("independent", **options)
    return FailureSampler(overlay, model, None, 1).draw("test").some(slice(2))


def some_relays(rng):
    relays = rng.random(40) < 0.45
    relays[SINKS] = True
    return relays


@pytest.mark.parametrize("options", MODELS)
def test_each_draws_outcome_is_that_of_networkx(options):
    draws, relays = draws_of(options), some_relays(np.random.default_rng(0))
    found = outcomes(GRAPH, relays, draws)
    alive, links_up = unpack(draws.alive), unpack(draws.links_up)
    for draw in range(0, 1024, 23):
        block, column = divmod(draw, 512)
        live = NETWORK.to_networkx()
        live.remove_edges_from(GRAPH.edges()[np.flatnonzero(links_up[block, :, column] == 0)])
        live.remove_nodes_from(np.flatnonzero(alive[block, :, column] == 0))
        pieces = nx.connected_components(live.subgraph(np.flatnonzero(relays).tolist()))
        routed = {node for piece in pieces if piece & {0, 7} for node in piece}
        served = (routed | nx.node_boundary(live, routed)) - {0, 7}
        share = len(served) / len(set(live) - {0, 7})
        assert (found.sink_reachability[draw], found.intact[draw]) == (share, share == 1)


@pytest.mark.parametrize("options", MODELS)
def test_moves_kept_or_undone_leave_what_scoring_from_scratch_gives(options):
    draws, rng = draws_of(options), np.random.default_rng(1)
    scorer, fresh = (Scorer.empty(GRAPH, 2, 1.0, 0.5) for _ in range(2))
    routes = scorer.routes

    def score():
        shuffled = draws._replace(alive=np.ascontiguousarray(draws.alive[:, routes.fate]))
        found = outcomes(GRAPH, routes.relays, shuffled)
        return found.sink_reachability.mean() + 0.5 * found.intact.mean()

    start_from(scorer, draws, some_relays(rng))
    verdicts = set()
    for _ in range(300):
        leaver = int(rng.choice(np.setdiff1d(np.flatnonzero(routes.relays), SINKS)))
        joiner = int(rng.choice(np.flatnonzero(~routes.relays)))
        if rng.random() < 0.3:
            leaver, joiner = (leaver, NOBODY) if routes.relays.sum() > 16 else (NOBODY, joiner)
        before = score()
        made, gain = try_move(scorer, draws, leaver, joiner, -0.03, 0.01)
        verdicts.add(made)
        # A node's share of the live nodes is averaged over 64 similar draws, so it is not exact.
        assert score() - before == pytest.approx(gain if made else 0, abs=5e-4)
        fresh.routes.fate[:] = routes.fate
        start_from(fresh, draws, routes.relays)
        assert np.array_equal(scorer.cut_off.bits, fresh.cut_off.bits)
    assert verdicts == {True, False}


@pytest.mark.parametrize("objective", ["sink_reachability", "intact"])
def test_intervals_hold_the_true_mean_95_times_in_100(objective):
    rng = np.random.default_rng(0)
    samples = rng.binomial(1 if objective == "intact" else 10, 0.9, (2000, 512))
    bounds = np.array([interval(row / row.max(), objective) for row in samples])
    assert np.mean((bounds[:, 0] <= 0.9) & (bounds[:, 1] >= 0.9)) == pytest.approx(0.95, abs=0.015)
