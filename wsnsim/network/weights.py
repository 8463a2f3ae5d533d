"""What it costs to make each node a relay."""

from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from wsnsim.core.errors import InputError, listing
from wsnsim.core.limits import MAX_WEIGHT
from wsnsim.core.registry import Model, Registry
from wsnsim.core.units import SHARE
from wsnsim.network.network import Network, with_internal

Weight = Annotated[float, Field(ge=0, le=MAX_WEIGHT)]
Charge = Annotated[float, Field(ge=1e-9, le=1), SHARE]


class Weights(Model):
    """A way to give each node its cost as a relay. A subclass's fields are its options."""

    @property
    def file_column(self) -> str | None:
        """The column that the network's file must be read with as its weights."""
        return None

    def apply(self, network: Network, rng: np.random.Generator) -> Network:
        """The same network with this model's weights."""
        raise NotImplementedError


weight_models: Registry[Weights] = Registry("weight model", [])


@weight_models.register("unit")
class UnitWeights(Weights):
    """Every node weighs 1, so the backbone of least weight has the fewest nodes."""

    def apply(self, network: Network, rng: np.random.Generator) -> Network:
        return replace(network, weights=np.ones(len(network)))


class _Between(Weights):
    """A model that draws from an interval."""

    low: float
    high: float

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"`low` ({self.low:g}) must not exceed `high` ({self.high:g})")
        return self


@weight_models.register("random")
class RandomWeights(_Between):
    """Each weight is uniform between `low` and `high`."""

    low: Weight = 1
    """The least weight."""
    high: Weight = 10
    """The greatest weight."""

    def apply(self, network: Network, rng: np.random.Generator) -> Network:
        return replace(network, weights=rng.uniform(self.low, self.high, len(network)))


@weight_models.register("file")
class FileWeights(Weights):
    """A column of the network's file."""

    column: str = "weight"
    """The column's name."""

    @property
    def file_column(self) -> str:
        return self.column

    def apply(self, network: Network, rng: np.random.Generator) -> Network:
        return network


@weight_models.register("battery")
class BatteryWeights(_Between):
    """The inverse of each battery's charge, which the simulation also starts from."""

    low: Charge = 0.2
    """The least charge, as a share of a full battery. Charges are uniform up to `high`."""
    high: Charge = 1
    """The greatest charge."""
    column: str | None = None
    """A column of the file to take charges from instead, in any unit; the greatest is full."""

    @property
    def file_column(self) -> str | None:
        return self.column

    def apply(self, network: Network, rng: np.random.Generator) -> Network:
        if self.column is None:
            charges = rng.uniform(self.low, self.high, len(network))
        elif len(empty := np.flatnonzero(network.weights <= network.weights.max() / MAX_WEIGHT)):
            raise InputError(
                f"the column `{self.column}` gives no charge to node "
                f"{listing(network.internal.ids_of(empty.astype(np.int32)))}; "
                "remove it or give it some"
            )
        else:
            charges = network.weights / network.weights.max()
        return replace(with_internal(network, charges=charges), weights=1 / charges)
