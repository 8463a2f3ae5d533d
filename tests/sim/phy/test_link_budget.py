"""The radio on measured and generated links."""

import logging
import math

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from tests.sim.setups import (
    FRAME_S,
    Timed,
    chain,
    csma,
    events,
    measured,
    run,
    shadowed_field,
    staged,
)
from wsnsim import InputError, Network, find_backbone
from wsnsim.network.reception import bit_error_rate, noise_floor_dbm
from wsnsim.sim.phy.link_budget import ChannelOptions, link_budget
from wsnsim.sim.topology import Topology


def both_ways(values):
    return values | {(v, u): value for (u, v), value in values.items()}


def near(expected, trials):
    return pytest.approx(expected, abs=4 * math.sqrt(expected * (1 - expected) / trials) + 1e-9)


@pytest.mark.parametrize("retries", [0, 2])
def test_delivery_over_several_hops_equals_its_closed_form(retries):
    up, down = [0.9, 0.55, 0.7], [0.6, 0.95, 0.8]
    pdr = {(hop + 1, hop): up[hop] for hop in range(3)} | {(h, h + 1): down[h] for h in range(3)}
    traffic = {"interval": 0.2, "sources": [3]}
    outcome = run(measured(pdr), link=csma(retries=retries), traffic=traffic, duration=400)
    expected = math.prod(1 - (1 - ratio) ** (retries + 1) for ratio in up)
    assert outcome.totals["delivery_ratio"] == near(expected, 2000)


def test_acknowledgements_use_the_ratio_of_the_way_back():
    outcome = run(measured({(1, 0): 0.9, (0, 1): 0.5}), link="csma", traffic={"interval": 0.1})
    totals = outcome.totals
    attempts = (totals["frames"] - totals["ack_frames"]) / totals["generated"]
    assert attempts == pytest.approx(sum((1 - 0.9 * 0.5) ** retry for retry in range(4)), rel=0.04)


def share_received(backbone, senders, **link):
    """Node 1 begins a frame for node 0, and the others begin theirs 0.1 ms later."""
    rounds = np.arange(600) / 100
    sends = [(time, 1, 0) for time in rounds]
    sends += [(time + 1e-4, sender, None) for time in rounds for sender in senders]
    outcome = staged(backbone, sends, duration=7, **link)
    return events(outcome, "receive").count((0, 1)) / len(rounds)


@pytest.mark.parametrize("senders", [[2], [2, 3], [2, 3, 4]])
def test_interferers_add_up(senders):
    rssi = both_ways({(1, 0): -80, (2, 0): -83.5, (3, 0): -83.5, (4, 0): -83.5})
    sinr = 10**-8 / (10 ** (noise_floor_dbm() / 10) + len(senders) * 10**-8.35)
    expected = (1 - bit_error_rate(sinr)) ** ((FRAME_S - 1e-4) * 250e3)
    assert share_received(measured(rssi=rssi), senders) == near(expected, 600)
    assert [expected > 0.99, 0.5 < expected < 0.99, expected < 0.5][len(senders) - 1]


def test_a_direction_too_weak_to_be_a_link_interferes_and_is_not_sensed():
    backbone = measured(rssi=both_ways({(1, 0): -92, (2, 1): -60}) | {(2, 0): -96})
    assert backbone.network.link_count == 2
    assert share_received(backbone, []) > 0.98
    assert share_received(backbone, [2]) < 0.9
    assert not events(staged(backbone, [(0.1, 2, None), (0.101, 0, None)]), "busy")
    assert events(staged(backbone, [(0.1, 2, None), (0.101, 1, None)]), "busy")


def test_with_neither_strengths_nor_positions_all_signals_are_equally_strong():
    star = find_backbone(Network.from_networkx(nx.star_graph(2)), solver="all_nodes")
    expected = (1 - bit_error_rate(1)) ** ((FRAME_S - 1e-4) * 250e3)
    assert share_received(star, [2]) == near(expected, 600)
    assert share_received(star, [2], capture=False) == 0


def test_the_ideal_link_loses_nothing_and_ignores_weak_directions():
    backbone = measured(both_ways({(0, 1): 0.6, (1, 2): 0.6, (0, 2): 0.4}))
    totals = run(backbone, routing="gradient", traffic={"sources": [2]}).totals
    assert (totals["delivery_ratio"], totals["hops_mean"]) == (1, 2)
    weak = run(backbone, routing=Timed(sends=[(1, 2, 0)]), traffic=[], trace=True)
    assert events(weak, "give_up") == [(2, 0)]


@pytest.mark.parametrize(("direct", "hops"), [(0.85, 1), (0.3, 2)])
def test_gradient_takes_a_weak_link_only_where_its_etx_is_lower(direct, hops):
    backbone = measured(both_ways({(0, 1): 0.95, (1, 2): 0.95, (0, 2): direct}), min_pdr=0.9)
    traffic = {"sources": [2], "interval": 1}
    totals = run(backbone, routing="gradient", link="csma", traffic=traffic).totals
    assert totals["hops_mean"] == pytest.approx(hops, abs=0.25)
    assert totals["delivery_ratio"] > 0.99
    assert run(backbone, link="csma", traffic=traffic).totals["hops_mean"] == 2


def test_shadowing_for_each_frame_comes_on_top_of_the_lasting_shadow():
    backbone = shadowed_field(0)
    quality = backbone.network.internal.quality
    index = np.abs(quality.rssi_dbm - quality.min_rssi - 2).argmin()
    sender, receiver = int(quality.senders[index]), int(quality.receivers[index])
    everyone = find_backbone(backbone.network, solver="all_nodes")
    sends = [(time / 100, sender, receiver) for time in range(1000)]
    outcome = staged(everyone, sends, duration=11, shadowing=5)
    expected = stats.norm.cdf(quality.rssi_dbm[index] - quality.min_rssi, scale=5)
    assert len(events(outcome, "receive")) / 1000 == near(expected, 1000)


def test_options_of_the_disk_are_refused_or_named_on_measured_links(caplog):
    backbone = measured(both_ways({(0, 1): 0.9}))
    with pytest.raises(InputError, match="already include their fading"):
        run(backbone, link=csma(shadowing=4))
    with caplog.at_level(logging.WARNING, "wsnsim"):
        run(backbone, link=csma(interference_range=9, path_loss_exponent=2), duration=1)
    assert "interference_range has no effect" in caplog.text
    assert "path_loss_exponent has no effect" in caplog.text


def budget_of(backbone, **options):
    plain = ChannelOptions(
        None, True, loss=0, shadowing=0, fade_margin=0, path_loss_exponent=3, hops_channels=False
    )
    return link_budget(Topology(backbone.network), plain._replace(**options))


@pytest.mark.parametrize("distance", [0.5, 4, 10])
def test_on_a_disk_the_margin_grows_with_the_log_of_range_over_distance(distance):
    options = {"shadowing": 20, "fade_margin": -3, "path_loss_exponent": 2.5}
    budget = budget_of(chain(1, spacing=distance), loss=0.1, **options)
    expected = 0.9 * stats.norm.cdf(-3 + 25 * math.log10(10 / distance), scale=20)
    assert budget.pdr(1, 0, channel_number=26) == pytest.approx(expected)
    assert budget.strength(1, 0) == pytest.approx(distance**-2.5)


@pytest.mark.parametrize("option", [{"loss": 1}, {"shadowing": 1, "fade_margin": -100}])
def test_loss_and_shadowing_each_work_alone(option):
    assert events(staged(chain(1), [(0.1, 1, 0)], **option), "miss") == [(0, 1)]


def test_a_constant_loss_multiplies_a_measured_ratio():
    budget = budget_of(measured(both_ways({(0, 1): 0.8, (1, 2): 0.9})), loss=0.25)
    assert budget.pdr(1, 0, channel_number=26) == pytest.approx(0.6)
    assert (budget.pdr(2, 0, channel_number=26), budget.strength(2, 0)) == (0, 0)


def test_a_constant_loss_multiplies_the_shadowing_of_generated_links():
    backbone = shadowed_field(0)
    quality, budget = backbone.network.internal.quality, budget_of(backbone, shadowing=5, loss=0.25)
    pairs = zip(quality.senders.tolist(), quality.receivers.tolist(), strict=True)
    expected = 0.75 * stats.norm.cdf(quality.rssi_dbm - quality.min_rssi, scale=5)
    assert [budget.pdr(*pair, channel_number=26) for pair in pairs] == pytest.approx(expected)


def test_a_ratio_without_a_strength_gets_the_strength_that_gives_it():
    budget = budget_of(measured({(1, 0): 0.7, (0, 1): 0.98, (1, 2): 0.99, (2, 1): 1}))
    for pair, ratio in ((1, 0), 0.7), ((0, 1), 0.98):
        assert (1 - bit_error_rate(budget.strength(*pair))) ** (8 * 26) == pytest.approx(ratio)
    ten_db_above_sensitivity = 10 ** ((-85 - noise_floor_dbm()) / 10)
    assert budget.strength(1, 2) == budget.strength(2, 1) == pytest.approx(ten_db_above_sensitivity)


def test_an_option_of_the_disk_is_named_only_where_it_has_no_effect(caplog):
    run(chain(2), link=csma(interference_range=20, path_loss_exponent=2), duration=1)
    assert not caplog.messages
    run(chain(2), link=csma(interference_range=19), duration=1)
    unplaced = find_backbone(Network.from_networkx(nx.path_graph(3)), solver="all_nodes")
    run(unplaced, link=csma(path_loss_exponent=2), duration=1)
    named = [text.split()[0] for text in caplog.messages]
    assert named == ["link.interference_range", "link.path_loss_exponent"]
