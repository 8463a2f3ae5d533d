"""Links that fail from the weakest, as when noise rises or batteries run low."""

from collections.abc import Collection
from typing import Annotated, Literal

import numpy as np
from pydantic import field_validator

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Mask, Nodes
from wsnsim.core.errors import InputError
from wsnsim.core.options import AnyCase, fold_case
from wsnsim.failures.model import Conflicts, FailureModel, failure_models, highest_first
from wsnsim.failures.unplaced import placed_links

_NO_QUALITY = (
    "`quality` needs delivery ratios or signal strengths and this network has none; read measured "
    "links, add `propagation`, or use the model `length`"
)


class _OfLinks(FailureModel):
    """A model that ranks by something which only links have."""

    of: Annotated[Literal["links"], AnyCase] = "links"
    """Only links fail in this model."""

    @field_validator("of", mode="before")
    @classmethod
    def _refuse_nodes(cls, of: object) -> object:
        if fold_case(of) == "nodes":
            raise ValueError(f"a node has no {cls.name}; write `of: links`, or use another model")
        return of


@failure_models.register("length")
class LongestFirst(_OfLinks):
    """The longest links fail first."""

    def conflicts(
        self, sinks: Collection[str], has_positions: bool, has_quality: bool = True
    ) -> Conflicts:
        reason = "lengths of links need coordinates and this network has none; use another model"
        return [] if has_positions else [(("model",), reason)]

    def can_fail(self, overlay: Overlay) -> Mask:
        consequence = "Their links have no length, so the model `length` never fails them."
        return self.exposed_links(overlay) & placed_links(overlay, consequence)

    def rank(self, overlay: Overlay, pool: Nodes, count: int, seed: int) -> Nodes:
        positions, (u, v) = overlay.network.positions, overlay.links.T
        assert positions is not None
        return highest_first(pool, np.linalg.norm(positions[u] - positions[v], axis=1))


@failure_models.register("quality")
class WeakestFirst(_OfLinks):
    """The links that lose the most frames fail first.

    A link's quality is the product of its two delivery ratios, which is 1 / ETX (the expected
    number of transmissions). Among equals, the link with the weakest signal fails first.
    """

    def conflicts(
        self, sinks: Collection[str], has_positions: bool, has_quality: bool = True
    ) -> Conflicts:
        return [] if has_quality else [(("model",), _NO_QUALITY)]

    def rank(self, overlay: Overlay, pool: Nodes, count: int, seed: int) -> Nodes:
        quality = overlay.network.internal.quality
        if quality is None:
            raise InputError(_NO_QUALITY)
        u, v = overlay.links[pool].T
        there, back = quality.find(u, v), quality.find(v, u)
        strength = np.zeros(len(pool))
        if quality.rssi_dbm is not None:
            strength = np.fmin(quality.rssi_dbm[there], quality.rssi_dbm[back])
        # Rounding makes products such as 0.6 * 0.9 and 0.54 * 1 tie.
        delivery = (quality.pdr[there] * quality.pdr[back]).round(9)
        return pool[np.lexsort((strength, delivery))]
