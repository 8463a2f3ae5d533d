"""Quantities that may be written with a unit, such as `5 min` or `30%`."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any

from pydantic import Field, GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import core_schema

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*(\S*)\s*")


def split_quantity(text: str) -> tuple[Decimal, str] | None:
    """The number and its unit, which may be empty. None for other text."""
    match = _QUANTITY.fullmatch(text[:100])
    # Both micro signs are accepted, and stand for `u`.
    return match and (Decimal(match[1]), match[2].replace("\u00b5", "u").replace("\u03bc", "u"))


@dataclass(frozen=True, eq=False)
class Unit:
    """Annotates a number: a bare one is in `symbol`, and text may name any of `factors`."""

    symbol: str
    factors: dict[str, float]

    def parse(self, value: object) -> object:
        if isinstance(value, bool):
            raise ValueError(f"expected a number, not {str(value).lower()}")
        if not isinstance(value, str):
            return value
        quantity = split_quantity(value)
        factor = self._factor(quantity[1]) if quantity else None
        if quantity is None or factor is None:
            comma = "; write decimals with a point" if "," in value else ""
            raise ValueError(
                f"expected a number, alone or with one of the units {', '.join(self.factors)}, "
                f"not {value[:40]!r}{comma}"
            )
        # Decimal keeps `30%` and `0.3` the same float.
        return float(quantity[0] * Decimal(str(factor)))

    def _factor(self, unit: str) -> float | None:
        if not unit:
            return 1
        if unit in self.factors:
            return self.factors[unit]
        # Case is forgiven, except where it would turn mega into milli or bytes into bits.
        for name, factor in self.factors.items():
            mega_for_milli = unit[0] == "M" and name in ("mW", "mJ", "mm", "mV")
            bytes_for_bits = "B" in unit and ("bps" in name or "b/s" in name)
            if name.lower() == unit.lower() and not mega_for_milli and not bytes_for_bits:
                return factor
        return None

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return core_schema.no_info_before_validator_function(self.parse, handler(source))

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> Any:
        return {"anyOf": [handler(schema), {"type": "string"}], "unit": self.symbol}


def _spelled(factor: float, names: str) -> dict[str, float]:
    return dict.fromkeys(names.split(), factor)


TIME = Unit(
    "s",
    {"us": 1e-6, "ms": 1e-3}
    | _spelled(1, "s sec second seconds")
    | _spelled(60, "min minute minutes")
    | _spelled(3600, "h hour hours")
    | _spelled(86400, "d day days")
    | _spelled(7 * 86400, "week weeks")
    | _spelled(31_557_600, "y year years"),  # 365.25 days
)
LENGTH = Unit("m", {"mm": 1e-3, "cm": 1e-2, "m": 1, "km": 1e3, "ft": 0.3048})
SPEED = Unit("m/s", {"m/s": 1, "m/min": 1 / 60, "km/h": 1 / 3.6})
SHARE = Unit("", {"%": 0.01})
DRIFT = Unit("", {"ppm": 1e-6})
SIZE = Unit("B", {"B": 1, "byte": 1, "bytes": 1})
BIT_RATE = Unit(
    "bps", _spelled(1, "bps b/s") | _spelled(1e3, "kbps kb/s") | _spelled(1e6, "Mbps Mb/s")
)
CHARGE = Unit("mAh", {"uAh": 1e-3, "mAh": 1, "Ah": 1e3})
ENERGY = Unit("J", {"pJ": 1e-12, "nJ": 1e-9, "uJ": 1e-6, "mJ": 1e-3, "J": 1, "kJ": 1e3, "Wh": 3600})
CURRENT = Unit("A", {"nA": 1e-9, "uA": 1e-6, "mA": 1e-3, "A": 1})
VOLTAGE = Unit("V", {"mV": 1e-3, "V": 1})
DECIBEL = Unit("dB", {"dB": 1})

Seconds = Annotated[float, Field(ge=0), TIME]
PositiveSeconds = Annotated[float, Field(gt=0), TIME]
Coordinate = Annotated[float, Field(ge=-1e12, le=1e12), LENGTH]
Metres = Annotated[float, Field(gt=0, le=1e12), LENGTH]
Share = Annotated[float, Field(ge=0, le=1), SHARE]
