import math

import networkx as nx
import pytest
from scipy import integrate, stats

from tests.sim.setups import chain, csma, events, field, hidden_pair, layout, run, staged
from wsnsim import InputError, Network, find_backbone
from wsnsim.network.reception import bit_error_rate


def test_receptions_equal_a_check_of_every_pair_of_frames():
    backbone = field(0)
    traffic = {"model": "poisson", "interval": 0.15}
    outcome = run(backbone, link=csma(capture=False), duration=2, traffic=traffic, trace=True)
    lengths = {"transmit": 57 * 32e-6, "acknowledge": 11 * 32e-6}
    on_air = [
        (time + 192e-6, time + 192e-6 + lengths[event], node, peer)
        for time, node, event, _, peer, _ in outcome.internal.trace
        if event in lengths
    ]
    near = {node: {node, *backbone.network.neighbours(node)} for node in backbone.network.ids}
    spoiled = sum(
        any(
            (other_start, other) != (start, sender)
            and other_start < end - 1e-9
            and other_end > start + 1e-9
            and other in near[to]
            for other_start, other_end, other, _ in on_air
        )
        for start, end, sender, to in on_air
        if end <= 2
    )
    assert outcome.totals["collisions"] == spoiled > 20


def test_the_interference_range_spoils_frames_that_it_cannot_carry():
    sends = [(0.1, 0, 1), (0.1, 3, 4)]
    assert events(staged(chain(4), sends), "receive") == [(1, 0), (4, 3)]
    assert events(staged(chain(4), sends, interference_range=20, capture=False), "receive") == [
        (4, 3)
    ]


def test_the_interference_range_is_also_sensed_and_never_shrinks_the_range():
    sends = [(0.1, 1, 0), (0.101, 2, 0)]
    assert events(staged(hidden_pair(), sends, interference_range=20), "busy")
    assert (
        staged(hidden_pair(), sends, interference_range=1, capture=False).totals["collisions"] == 2
    )


@pytest.mark.parametrize(("distance", "margin"), [(10, 0), (7, 0), (10, 5)])
def test_shadowing_gives_the_log_normal_reception_rate(distance, margin):
    link = csma(shadowing=6, fade_margin=margin, retries=0, loss=0.1)
    outcome = run(chain(1, spacing=distance), link=link, duration=200, traffic={"interval": 0.1})
    expected = 0.9 * stats.norm.cdf(margin + 30 * math.log10(10 / distance), scale=6)
    assert outcome.totals["delivery_ratio"] == pytest.approx(expected, abs=0.035)


@pytest.mark.parametrize(("first", "heard"), [(1, [(0, 1)]), (2, [])], ids=["near", "far"])
def test_capture_saves_only_a_frame_that_is_first_and_strong(first, heard):
    near_and_far = layout([(0, 0), (-3, 0), (10, 0)])
    sends = [(0.1, first, 0), (0.1005, 3 - first, 0)]
    assert events(staged(near_and_far, sends), "receive") == heard
    assert events(staged(near_and_far, sends, capture=False), "receive") == []


@pytest.mark.parametrize("ratio", [0.0, 0.3, 1.0])
def test_bit_error_rate_is_that_of_sixteen_orthogonal_symbols(ratio):
    def wins(envelope):
        return stats.rice.pdf(envelope, math.sqrt(40 * ratio)) * stats.rayleigh.cdf(envelope) ** 15

    symbol_error = 1 - integrate.quad(wins, 0, 20)[0]
    assert bit_error_rate(ratio) == pytest.approx(symbol_error * 8 / 15, rel=1e-4)


@pytest.mark.parametrize("option", [{"shadowing": 4}, {"interference_range": 9}])
def test_options_that_need_coordinates_say_so(option):
    backbone = find_backbone(Network.from_networkx(nx.path_graph(3)), solver="all_nodes")
    assert run(backbone, link="csma", duration=20).totals["delivered"] == 4
    with pytest.raises(InputError, match=f"`{next(iter(option))}` needs node coordinates"):
        run(backbone, link=csma(**option))
