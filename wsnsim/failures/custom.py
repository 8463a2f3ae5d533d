"""The base of users' failure models, which choose from the pool in the user's own ids."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Nodes, nodes_of
from wsnsim.core.errors import InputError, listing
from wsnsim.core.seeds import random_stream
from wsnsim.failures.links import link_numbers_of, split_nodes_and_links
from wsnsim.failures.model import FailureModel, even_times
from wsnsim.failures.schedule import Schedule
from wsnsim.network.network import Network, NodeId


class CustomFailures(FailureModel):
    """A model that is given the pool as ids, and whose choice is checked."""

    def choose(
        self,
        network: Network,
        pool: list[Any],
        rng: np.random.Generator,
        relays: tuple[NodeId, ...],
        sinks: tuple[NodeId, ...],
    ) -> Any:
        """Members of `pool` in order of failure, or a mapping from member to time in seconds.

        The members are node ids, or with `of: links` pairs of them.
        """
        raise NotImplementedError

    def schedule(self, overlay: Overlay, duration_s: float, seed: int) -> Schedule:
        pool, ids_of = self.pool(overlay, seed), overlay.network.internal.ids_of
        rng, relays = random_stream(seed, "plug-in"), ids_of(nodes_of(overlay.relays))
        try:
            chosen = self.choose(
                overlay.network, self._ids(overlay, pool), rng, relays, ids_of(overlay.sinks)
            )
        except Exception as error:
            if self.of != "links":
                raise
            # The likeliest cause is a function that was written for nodes.
            raise InputError(
                f"the failure model {self.name} does not work with `of: links`, where `pool` "
                f"holds pairs of ids ({type(error).__name__}: {error})"
            ) from error
        victims = self._numbers(overlay, chosen)
        if len(outside := np.setdiff1d(victims, pool)):
            raise InputError(
                f"the failure model {self.name} chose {'link' if self.of == 'links' else 'node'} "
                f"{listing(self._ids(overlay, outside))}; choose only from `pool`"
            )
        count = min(self.count(len(pool)), len(victims))
        if not isinstance(chosen, Mapping):
            return self.failing(overlay, victims[:count], even_times(count, duration_s), len(pool))
        times = np.array(list(chosen.values()), np.float64)
        if not (np.isfinite(times) & (times >= 0)).all():
            raise InputError(f"the failure model {self.name} must give finite times, from 0 s")
        earliest = np.argsort(times, kind="stable")[:count]
        return self.failing(overlay, victims[earliest], times[earliest], len(pool))

    @property
    def depends_on_backbone(self) -> bool:
        return True

    def _ids(self, overlay: Overlay, members: Nodes) -> list[Any]:
        ids_of = overlay.network.internal.ids_of
        if self.of != "links":
            return list(ids_of(members))
        u, v = overlay.links[members].T
        return list(zip(ids_of(u), ids_of(v), strict=True))

    def _numbers(self, overlay: Overlay, chosen: Any) -> Nodes:
        if chosen is None:
            expected = "pairs of node ids" if self.of == "links" else "node ids"
            raise InputError(f"the plug-in {self.name} returned nothing; it must return {expected}")
        if self.of != "links":
            return overlay.network.internal.numbers_of(chosen)
        nodes, pairs = split_nodes_and_links(overlay.network, chosen)
        if nodes:
            raise InputError(
                f"the failure model {self.name} chose node {listing(nodes)}, so it does not work "
                "with `of: links`; make it return pairs from `pool`"
            )
        return link_numbers_of(overlay, pairs)
