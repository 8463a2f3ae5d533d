"""A scenario's `sweep` block: the values of each key, whose product gives the points."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from wsnsim.core.errors import InputError
from wsnsim.core.limits import MAX_SWEEP_POINTS
from wsnsim.core.options import KeyPath, Options, Whole, explain
from wsnsim.core.units import split_quantity
from wsnsim.study.scenario.keys import key_parts

_NOT_SWEPT = ("version", "name", "sweep")


def _exact(value: Any) -> tuple[Decimal, str]:
    """A number and its unit. It is a Decimal, so that three steps of 0.1 give exactly 0.3."""
    quantity = split_quantity(str(value))
    if quantity is None:
        raise ValueError(f"expected a number, not {str(value)[:40]!r}")
    return quantity


Bound = Annotated[Any, BeforeValidator(_exact)]


class Range(Options):
    """Evenly spaced values, both ends included. The numbers may carry one common unit."""

    first: Bound = Field(alias="from")
    """The first value."""
    to: Bound
    """The last value, if the steps land on it."""
    step: Bound = None
    """From one value to the next; 1 if there is no `count` either."""
    count: Annotated[Whole, Field(ge=2, le=MAX_SWEEP_POINTS)] | None = None
    """How many values, instead of `step`."""

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.step and self.count:
            raise ValueError("give `step` or `count`, not both")
        if self.step and not self.step[0]:
            raise ValueError("`step` cannot be 0")
        if len({bound[1] for bound in (self.first, self.to, self.step) if bound}) > 1:
            raise ValueError("write `from`, `to` and `step` with the same unit")
        if self.size > MAX_SWEEP_POINTS:
            raise ValueError(
                f"more values than the limit of {MAX_SWEEP_POINTS:,}; use longer steps"
            )
        return self

    @property
    def _step(self) -> Decimal:
        span: Decimal = self.to[0] - self.first[0]
        if self.count:
            return span / (self.count - 1)
        return Decimal(self.step[0] if self.step else 1).copy_sign(span)

    @property
    def size(self) -> int:
        return self.count or int((self.to[0] - self.first[0]) / self._step) + 1

    def values(self) -> list[Any]:
        (first, unit), step = self.first, self._step
        numbers = (whole_if_so(float(first + step * index)) for index in range(self.size))
        return [f"{number} {unit}" if unit else number for number in numbers]


def whole_if_so(number: float) -> float:
    """The number as an int if it is whole, so that it is written without `.0`."""
    return int(number) if abs(number) < 2**53 and number == int(number) else number


@dataclass(frozen=True)
class Axis:
    """One entry of the sweep: a key, or several that move together."""

    name: str
    keys: tuple[str, ...]
    rows: list[list[Any]]
    """Each has one value per key."""


def axis_keys(name: str) -> tuple[str, ...]:
    return tuple(key.strip() for key in name.split(","))


def read_sweep(sweep: Any) -> tuple[list[Axis], list[tuple[KeyPath, str]]]:
    """The axes that could be read, and the mistakes in the others."""
    if not isinstance(sweep, dict):
        return [], [
            (("sweep",), "expected keys with their values, as in `network.nodes: [50, 99]`")
        ]
    axes: list[Axis] = []
    found: list[tuple[KeyPath, str]] = []
    swept: set[tuple[str, ...]] = set()
    for name, given in sweep.items():
        try:
            for key in (keys := axis_keys(name)):
                if (parts := tuple(key_parts(key)))[0] in _NOT_SWEPT:
                    raise InputError(f"`{parts[0]}` cannot be swept")
                if parts in swept:
                    raise InputError(f"`{key}` is swept twice; keep one")
                swept.add(parts)
            axes.append(Axis(name, keys, _rows(name, keys, given)))
        except ValidationError as error:
            found += [(("sweep", name, *at["loc"]), explain(at)) for at in error.errors()]
        except InputError as error:
            found.append((("sweep", name), str(error)))
        if (points := math.prod(len(axis.rows) for axis in axes)) > MAX_SWEEP_POINTS:
            advice = f"over the limit of {MAX_SWEEP_POINTS:,}; use fewer keys or values"
            return [], [*found, (("sweep",), f"at least {points:,} points, {advice}")]
    return axes, found


def _rows(name: str, keys: tuple[str, ...], given: Any) -> list[list[Any]]:
    if isinstance(given, dict):
        if not given.keys() & {"from", "to", "step"}:
            inner = next(iter(given), "key")
            raise InputError(
                "expected a list or {from: 1, to: 9, step: 2}; write a nested key with dots, as "
                f"in `{name}.{inner}`"
            )
        given = Range.model_validate(given).values()
    if not isinstance(given, list) or not given:
        raise InputError("expected a list such as [1, 2, 3], or {from: 1, to: 9, step: 2}")
    if len(keys) == 1:
        return [[value] for value in given]
    # A single value goes to each of the keys, as for a square's sides.
    rows = [row if isinstance(row, list) else [row] * len(keys) for row in given]
    if any(len(row) != len(keys) for row in rows):
        raise InputError(f"each item needs {len(keys)} values, one per key, as in [[1, 2], [3, 4]]")
    return rows
