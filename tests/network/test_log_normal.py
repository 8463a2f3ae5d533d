"""Generated links have the statistics that were asked for, and their shadows last."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import pdist, squareform

from wsnsim import InputError, place_nodes
from wsnsim.network.changes import assumed_disk, with_added_nodes
from wsnsim.network.network import relink, subnetwork

L_SHAPE = [[0, 0], [60, 0], [60, 20], [20, 20], [20, 60], [0, 60]]


def shadowed(nodes, radio_range, site=None, **options):
    model = {"model": "log_normal", **options}
    return place_nodes(nodes, radio_range, propagation=model, **site or {})


def strengths(network):
    """A matrix in dBm, with NaN for a direction that is not heard."""
    quality, matrix = network.internal.quality, np.full((len(network),) * 2, np.nan)
    matrix[quality.senders, quality.receivers] = quality.rssi_dbm
    return matrix


@pytest.mark.parametrize(("exponent", "shadowing", "asymmetry"), [(3.4, 8.8, 0), (2, 3, 2)])
def test_the_exponent_and_the_spread(exponent, shadowing, asymmetry):
    options = {"path_loss_exponent": exponent, "shadowing": shadowing, "asymmetry": asymmetry}
    network = shadowed(300, 60, interference_margin=60, **options)
    matrix, upper = strengths(network), np.triu_indices(300, 1)
    there, back = matrix[upper], matrix.T[upper]
    decibels = 10 * np.log10(pdist(network.positions) / 60)
    fit = stats.linregress(decibels, there)
    assert -fit.slope == pytest.approx(exponent, abs=4 * fit.stderr)
    assert fit.intercept == pytest.approx(-95, abs=4 * fit.intercept_stderr)
    shadows = (there + 95 + exponent * decibels) / np.hypot(shadowing, asymmetry)
    assert shadows.std() == pytest.approx(1, abs=0.015)
    assert stats.kstest(shadows, "norm").pvalue > 0.001
    assert (there - back).std() == pytest.approx(asymmetry * np.sqrt(2), rel=0.015)
    # Independent shadows leave no node, and no run of node numbers, luckier than chance allows.
    assert (squareform(shadows).sum(axis=1) / np.sqrt(299)).std() == pytest.approx(1, abs=0.15)
    assert abs(np.corrcoef(shadows[1:], shadows[:-1])[0, 1]) < 0.02


def test_the_cut_off_loses_few_links():
    network = shadowed(1500, 3, path_loss_exponent=3.4, shadowing=8.8)
    chances = stats.norm.sf(34 * np.log10(pdist(network.positions) / 3) / 8.8)
    assert network.link_count == pytest.approx(chances.sum(), abs=3 * np.sqrt(chances.sum()))


@pytest.mark.parametrize("placement", ["grid", "uniform"])
def test_without_shadows_the_links_are_the_disks(placement):
    network = shadowed(100, 10, {"placement": placement}, shadowing=0)
    disk = place_nodes(100, 10, placement=placement)
    assert np.array_equal(network.internal.graph.edges(), disk.internal.graph.edges())
    assert assumed_disk(network, 10).is_unit_disk and not network.is_unit_disk
    distances = squareform(pdist(network.positions)) + np.diag([np.inf] * 100)
    assert (~np.isnan(strengths(network)) == (distances <= 10 * 10 ** (10 / 30))).all()
    assert (network.internal.quality.pdr == 0).any()


def test_half_of_the_frames_arrive_at_the_range():
    network = shadowed(4, 10, {"placement": "grid", "region": (20, 20)}, shadowing=0)
    assert network.pdr(0, 1) == pytest.approx(0.5)


def test_shadows_outlast_changes_of_range_and_of_nodes():
    network = shadowed(40, 50, asymmetry=2, interference_margin=60)
    before = strengths(network)
    np.testing.assert_allclose(strengths(relink(network, 100)), before + 30 * np.log10(2))
    nodes = np.array([30, 2, 17, 5], np.int32)
    part = relink(subnetwork(network, nodes), 50)
    np.testing.assert_allclose(strengths(part), before[np.ix_(nodes, nodes)])
    np.testing.assert_allclose(strengths(with_added_nodes(network, [(5, 5)]))[:40, :40], before)


def test_the_seed_fixes_the_shadows():
    first, again, other = (shadowed(25, 30, {"placement": "grid", "seed": s}) for s in (1, 1, 2))
    np.testing.assert_equal(strengths(first), strengths(again))
    assert not (strengths(first) == strengths(other)).any()


def test_each_wall_takes_its_loss():
    walls = [{"origin": [x, -1], "width": 1, "height": 102} for x in (30, 60)]
    site = {"obstacles": walls}
    network = shadowed(40, 50, site, wall_loss=5, interference_margin=60)
    clear = shadowed(40, 50, site, interference_margin=60)
    room = np.digitize(network.positions[:, 0], [30, 60])
    crossed = abs(room[:, None] - room)
    np.testing.assert_allclose(strengths(network), strengths(clear) - 5 * crossed)


def test_a_concave_outline_blocks_or_counts_as_two_walls():
    site = {"region": L_SHAPE}
    clear = strengths(shadowed(40, 50, site, interference_margin=60))
    weakened = strengths(shadowed(40, 50, site, wall_loss=4, interference_margin=60))
    site["obstacles_block_links"] = True
    stopped = strengths(shadowed(40, 50, site, interference_margin=60))
    in_sight = place_nodes(40, 200, **site).internal.graph.matrix().toarray() > 0
    assert 0 < in_sight.sum() < 40 * 39
    np.testing.assert_allclose(weakened, clear - 8 * ~in_sight)
    np.testing.assert_allclose(stopped, np.where(in_sight, clear, np.nan))


def test_too_many_directions_are_refused():
    with pytest.raises(InputError, match="lower the range, `shadowing`"):
        shadowed(50_000, 3, shadowing=20)
