"""The family of models that say how well placed nodes hear each other."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from wsnsim.core.arrays import Floats, Nodes
from wsnsim.core.registry import Model, Registry
from wsnsim.core.seeds import derive_seed
from wsnsim.network.area import Area
from wsnsim.network.quality import DEFAULT_MIN_PDR, LinkQuality
from wsnsim.network.reception import DEFAULT_MIN_RSSI_DBM


class Propagation(Model):
    """A way to derive links from positions. A subclass's fields are its options."""

    @property
    def weakens_at_walls(self) -> bool:
        """Whether walls that do not block a signal still weaken it."""
        return False

    def link_quality(
        self, positions: Floats, radio_range: float, area: Area, environment: "Environment"
    ) -> LinkQuality | None:
        """How well each node hears each other one; None for perfect links up to the range."""
        raise NotImplementedError


propagations: Registry[Propagation] = Registry("propagation model", ["wsnsim.network.log_normal"])


@propagations.register("disk")
class Disk(Propagation):
    """Nodes within the range of each other hear every frame, and the others hear nothing."""

    def link_quality(
        self, positions: Floats, radio_range: float, area: Area, environment: "Environment"
    ) -> None:
        return None


@dataclass(frozen=True, eq=False)
class Environment:
    """A propagation model with its random draws, from which the links at any range follow.

    A pair's draw is a hash of the seed and of the two nodes' keys, and is not taken from a stream.
    So it stays the same when the range changes, or when other nodes are added or removed.
    """

    model: Propagation
    seed: int
    node_keys: Nodes
    """A number for each node that it keeps when the nodes are renumbered."""
    min_pdr: float = DEFAULT_MIN_PDR
    min_rssi: float = DEFAULT_MIN_RSSI_DBM

    def normal_per_pair(self, senders: Nodes, receivers: Nodes) -> Floats:
        """A standard normal draw for each pair, which is the same in both directions."""
        first, second = self.node_keys[senders], self.node_keys[receivers]
        seed = derive_seed(self.seed, "pairs")
        return _hashed_normal(seed, np.minimum(first, second), np.maximum(first, second))

    def normal_per_direction(self, senders: Nodes, receivers: Nodes) -> Floats:
        """A standard normal draw for each direction, independent of the opposite one."""
        seed = derive_seed(self.seed, "directions")
        return _hashed_normal(seed, self.node_keys[senders], self.node_keys[receivers])


def _hashed_normal(seed: int, first: Nodes, second: Nodes) -> Floats:
    """Pick from the SplitMix64 sequence (Steele, Lea and Flood, 2014) by a pair of numbers."""
    position = (first.astype(np.uint64) << np.uint64(32)) | second.astype(np.uint64)
    bits: NDArray[np.uint64] = np.uint64(seed) + position * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    # The top 52 bits give a uniform number strictly between 0 and 1.
    normal: Floats = ndtri(((bits >> np.uint64(12)) + 0.5) / 2**52)
    return normal
