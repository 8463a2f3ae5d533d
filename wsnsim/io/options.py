"""The settings that settle what a file leaves open."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from wsnsim.core.options import AnyCase, Options, fold_case
from wsnsim.core.units import Metres
from wsnsim.io.formats import BY_NAME

Role = Literal["id", "x", "y", "z", "lat", "lon", "weight", "source", "target"]
Format = Literal[*BY_NAME]  # type: ignore[valid-type]


def _role_mapping(value: Any) -> Any:
    """Accept `id=mac, x=2` too, as it is typed on a command line."""
    if isinstance(value, str):
        pairs = [part.partition("=") for part in value.split(",")]
        if not all(equals for _, equals, _ in pairs):
            raise ValueError(f"expected pairs like id=name,x=east,y=north, not {value[:60]!r}")
        value = {role: column.strip() for role, _, column in pairs}
    if isinstance(value, Mapping):
        return {fold_case(role): column for role, column in value.items()}
    return value


def _either_spelling(value: Any) -> Any:
    return "metres" if isinstance(value, str) and value == "meters" else value


class ReadOptions(Options):
    """How to read a file, as keywords of `read_network` or keys of a `network` block."""

    columns: Annotated[
        dict[Role, str | Annotated[int, Field(strict=True)] | None] | None,
        BeforeValidator(_role_mapping),
    ] = None
    """Which column of the file holds `id`, `x`, `y`, `z`, `lat`, `lon`, `weight`, `source` or
    `target`: its name, its number from 1, or `none`. The others are found by their names."""
    coordinates: Annotated[
        Literal["metres", "latlon", "lonlat"] | None, BeforeValidator(_either_spelling), AnyCase
    ] = None
    """What the file's first two coordinates are, where it does not say."""
    flatten: bool = False
    """Ignore the file's z, so that distances are measured in the plane."""
    format: Annotated[Format | None, AnyCase] = None
    """The file's format, where its content could be taken for another."""


class _Range(Options):
    """Checks a radio range that is given by itself, with the messages of a scenario's key."""

    range: Metres | None


def checked_range(radio_range: object) -> float | None:
    """Metres from a number, or from text such as `0.2 km`."""
    return _Range.parse({"range": radio_range}).range
