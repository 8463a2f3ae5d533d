"""Failures by age: each node or link has its own random lifetime."""

from typing import Annotated

import numpy as np
from pydantic import Field

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Floats
from wsnsim.core.units import PositiveSeconds, Share
from wsnsim.failures.model import FailureModel, failure_models
from wsnsim.failures.schedule import Schedule


class _Lifetimes(FailureModel):
    """Turns each random priority into a lifetime, by inverting the lifetimes' distribution."""

    fraction: Share = 1
    """Failures stop once this share of the pool has failed."""

    def schedule(self, overlay: Overlay, duration_s: float, seed: int) -> Schedule:
        pool = self.pool(overlay, seed)
        victims = pool[: self.count(len(pool))]
        # A share p has failed by the age at which the cumulative hazard is -ln(1 - p).
        hazards = -np.log1p(-self.priorities(overlay, seed)[victims])
        return self.failing(overlay, victims, self.age_at(hazards, duration_s), len(pool))

    def age_at(self, hazards: Floats, duration_s: float) -> Floats:
        """The ages at which the cumulative hazard reaches these values."""
        raise NotImplementedError


@failure_models.register("exponential")
class Exponential(_Lifetimes):
    """Each node or link has an independent exponential lifetime: a constant rate of failure."""

    mean: PositiveSeconds | None = None
    """The mean lifetime; the simulation's duration if left out."""

    def age_at(self, hazards: Floats, duration_s: float) -> Floats:
        return (self.mean or duration_s) * hazards


@failure_models.register("weibull")
class Weibull(_Lifetimes):
    """Each node or link has an independent Weibull lifetime."""

    scale: PositiveSeconds | None = None
    """The age by which 63.2% have failed; the simulation's duration if left out."""
    shape: Annotated[float, Field(ge=0.05, le=1000)] = 2
    """Above 1 they wear out, below 1 they fail young, and 1 is exponential."""

    def age_at(self, hazards: Floats, duration_s: float) -> Floats:
        return (self.scale or duration_s) * hazards ** (1 / self.shape)
