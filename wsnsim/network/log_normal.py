"""Log-distance path loss with log-normal shadowing (Rappaport, Wireless Communications, 4.9).

At distance d, a signal is stronger than `min_rssi`, at which half of the frames arrive, by

    10 * path_loss_exponent * log10(range / d) + shadow - wall_loss * walls    [dB]

where the shadow is normal with mean 0, and is drawn once for each pair of nodes.
"""

import math
from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy import sparse
from scipy.spatial import cKDTree

from wsnsim.core.arrays import Floats, Nodes
from wsnsim.core.errors import InputError
from wsnsim.core.limits import MAX_LINKS
from wsnsim.core.units import DECIBEL
from wsnsim.network.area import Area
from wsnsim.network.links import RANGE_TOLERANCE
from wsnsim.network.propagation import Environment, Propagation, propagations
from wsnsim.network.quality import LinkQuality
from wsnsim.network.reception import pdr_from_rssi
from wsnsim.network.walls import blocked, walls_crossed

MAX_PAIRS_EXAMINED = 2_000_000_000
_PAIRS_AT_ONCE = 500_000
_SAMPLE_SIZE = 200
# The cut-off leaves out pairs that would need a shadow of more than so many standard deviations.
_DEVIATIONS_TO_LINK = 3.5
_DEVIATIONS_TO_INTERFERE = 2.0
# The formula has no limit at distance 0, so nodes count as at least this share of the range apart.
_NEAREST = 1e-3

Directions = tuple[Nodes, Nodes, Floats]
"""Senders, receivers, and by how many dB each signal is stronger than `min_rssi`."""


@propagations.register("log_normal")
class LogNormal(Propagation):
    """A signal fades with distance, and each pair of nodes has a lasting random shadow. The
    `range` is the distance at which a link with no shadow delivers half of its frames."""

    path_loss_exponent: Annotated[float, Field(ge=1, le=10)] = 3.0
    """How fast a signal fades with distance: 2 in free space, and about 3 to 4 in buildings."""
    shadowing: Annotated[float, Field(ge=0, le=30), DECIBEL] = 4.0
    """The standard deviation of a pair's shadow, which is the same in both directions."""
    asymmetry: Annotated[float, Field(ge=0, le=30), DECIBEL] = 0.0
    """The standard deviation of a further lasting draw for each direction."""
    wall_loss: Annotated[float, Field(ge=0, le=200), DECIBEL] = 0.0
    """What a signal loses in each obstacle, and each time it crosses a concave region's outline."""
    interference_margin: Annotated[float, Field(ge=3, le=60), DECIBEL] = 10.0
    """Signals down to this far below `min_rssi` are kept, since they still interfere."""

    @property
    def weakens_at_walls(self) -> bool:
        return self.wall_loss > 0

    def cut_off(self, radio_range: float) -> float:
        """The distance in metres beyond which two nodes never hear each other."""
        spread = math.hypot(self.shadowing, self.asymmetry)
        path_loss = max(
            _DEVIATIONS_TO_LINK * spread,
            _DEVIATIONS_TO_INTERFERE * spread + self.interference_margin,
        )
        return radio_range * math.pow(10, path_loss / (10 * self.path_loss_exponent))

    def link_quality(
        self, positions: Floats, radio_range: float, area: Area, environment: Environment
    ) -> LinkQuality:
        tree = cKDTree(positions, balanced_tree=False)
        self._refuse_too_many(tree, radio_range, environment)
        batches = []
        for nodes in _batches(tree, self.cut_off(radio_range)):
            heard = self._heard_from(nodes, tree, radio_range, environment)
            batches.append(self._through_walls(heard, positions, area))
        senders, receivers, margin_db = map(np.concatenate, zip(*batches, strict=True))
        # A large network has tens of millions of directions, so each copy is freed at once.
        del batches
        by_sender = sparse.csr_array((margin_db, (senders, receivers)), shape=(tree.n, tree.n))
        del senders, receivers, margin_db
        by_sender.sort_indices()
        rssi_dbm = by_sender.data
        rssi_dbm += environment.min_rssi
        return LinkQuality(
            by_sender.indptr.astype(np.int64),
            by_sender.indices.astype(np.int32, copy=False),
            pdr_from_rssi(rssi_dbm, environment.min_rssi),
            rssi_dbm,
            environment.min_pdr,
            environment.min_rssi,
            self.path_loss_exponent,
        )

    def _heard_from(
        self, nodes: Nodes, tree: Any, radio_range: float, environment: Environment
    ) -> Directions:
        """Both directions between each of `nodes` and the nodes with higher numbers, if heard."""
        near = cKDTree(tree.data[nodes]).sparse_distance_matrix(
            tree, self.cut_off(radio_range), output_type="ndarray"
        )
        near = near[nodes[near["i"]] < near["j"]]
        lower, higher = nodes[near["i"]], near["j"].astype(np.int32)
        share_of_range = np.maximum(near["v"] / (radio_range * (1 + RANGE_TOLERANCE)), _NEAREST)
        pair_db = -10 * self.path_loss_exponent * np.log10(share_of_range)
        pair_db += self.shadowing * environment.normal_per_pair(lower, higher)

        senders, receivers = np.concatenate([lower, higher]), np.concatenate([higher, lower])
        margin_db = np.concatenate([pair_db, pair_db])
        if self.asymmetry:
            margin_db += self.asymmetry * environment.normal_per_direction(senders, receivers)
        heard = margin_db >= -self.interference_margin
        return senders[heard], receivers[heard], margin_db[heard]

    def _through_walls(self, directions: Directions, positions: Floats, area: Area) -> Directions:
        """The directions that are still heard after the walls have blocked or weakened them."""
        if not area.has_obstructions or not (area.blocks_links or self.wall_loss):
            return directions
        senders, receivers, margin_db = directions
        # Geometry is slow, so it is done once for the two directions of a pair.
        size = len(positions)
        codes = np.minimum(senders, receivers).astype(np.int64) * size
        distinct, pair_of = np.unique(codes + np.maximum(senders, receivers), return_inverse=True)
        pairs = np.column_stack(np.divmod(distinct, size)).astype(np.int32)
        if area.blocks_links:
            heard = ~blocked(positions, pairs, area)[pair_of]
        else:
            margin_db = margin_db - self.wall_loss * walls_crossed(positions, pairs, area)[pair_of]
            heard = margin_db >= -self.interference_margin
        return senders[heard], receivers[heard], margin_db[heard]

    def _refuse_too_many(self, tree: Any, radio_range: float, environment: Environment) -> None:
        """Estimate the work and the memory from a sample of nodes, before either is spent."""
        size = tree.n
        if size * (size - 1) <= MAX_LINKS:
            return
        sample = np.random.default_rng(0).choice(size, _SAMPLE_SIZE).astype(np.int32)
        cut_off = self.cut_off(radio_range)
        pairs = directions = 0.0
        for nodes in np.split(sample, _SAMPLE_SIZE):
            near = tree.query_ball_point(tree.data[nodes], cut_off, return_length=True)
            pairs += near.sum() * size / (2 * _SAMPLE_SIZE)
            heard = self._heard_from(nodes, tree, radio_range, environment)[0]
            directions += len(heard) * size / _SAMPLE_SIZE
            if pairs > MAX_PAIRS_EXAMINED or directions > MAX_LINKS:
                raise InputError(
                    f"with `log_normal`, these {size:,} nodes can be heard up to {cut_off:.4g} m "
                    f"away, which passes the limit of {MAX_PAIRS_EXAMINED:,} pairs within that "
                    f"distance or {MAX_LINKS:,} directions heard; lower the range, `shadowing` or "
                    "`interference_margin`"
                )


def _batches(tree: Any, cut_off: float) -> Iterator[Nodes]:
    """Groups of nearby nodes, each with few enough pairs within the cut-off to hold in memory."""
    nodes = tree.indices.astype(np.int32)
    start = 0
    while start < len(nodes):
        # The tree lists nodes by place, so the first node's density stands for its group's.
        near = tree.query_ball_point(tree.data[nodes[start]], cut_off, return_length=True)
        count = int(np.clip(_PAIRS_AT_ONCE // near, 1, 2_000))
        yield nodes[start : start + count]
        start += count
