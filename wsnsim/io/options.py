"""The settings that settle what a file leaves open."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from wsnsim.core.options import AnyCase, InputFile, Options, fold_case
from wsnsim.core.units import SHARE, Metres, Unit
from wsnsim.io.formats import BY_NAME

Role = Literal["id", "x", "y", "z", "lat", "lon", "weight", "source", "target", "pdr", "rssi"]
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


def _conditions(value: Any) -> Any:
    """Accept `noise_dbm=-20` too, and keep each value as text, as a file's cells are."""
    if isinstance(value, str):
        pairs = [part.partition("=") for part in value.split(",")]
        if not all(equals for _, equals, _ in pairs):
            raise ValueError(f"expected pairs like noise_dbm=-20, not {value[:60]!r}")
        value = {column: cell for column, _, cell in pairs}
    if isinstance(value, Mapping):
        if any(isinstance(cell, Mapping | list | tuple) for cell in value.values()):
            raise ValueError("expected one value for each column")
        return {str(column).strip(): str(cell).strip() for column, cell in value.items()}
    return value


def _either_spelling(value: Any) -> Any:
    return "metres" if isinstance(value, str) and value == "meters" else value


class ReadOptions(Options):
    """How to read a file, as keywords of `read_network` or keys of a `network` block."""

    columns: Annotated[
        dict[Role, str | Annotated[int, Field(strict=True)] | None] | None,
        BeforeValidator(_role_mapping),
    ] = None
    """Which column of the file holds `id`, `x`, `y`, `z`, `lat`, `lon`, `weight`, `source`,
    `target`, `pdr` or `rssi`: its name, its number from 1, or `none`. The others are found by
    their names."""
    coordinates: Annotated[
        Literal["metres", "latlon", "lonlat"] | None, BeforeValidator(_either_spelling), AnyCase
    ] = None
    """What the file's first two coordinates are, where it does not say."""
    flatten: bool = False
    """Ignore the file's z, so that distances are measured in the plane."""
    format: Annotated[Format | None, AnyCase] = None
    """The file's format, where its content could be taken for another."""
    links: InputFile | None = None
    """A second file with the links between the file's nodes, such as measured ones."""
    min_pdr: Annotated[float, Field(gt=0, le=1), SHARE] | None = None
    """Two nodes are linked if each direction delivers at least this share of its frames. The
    default is 0.5."""
    min_rssi: Annotated[float, Field(ge=-300, le=30), Unit("dBm", {"dBm": 1})] | None = None
    """The strength at which half of the frames arrive. Where only strengths are known, it selects
    the links. The default is -95 dBm."""
    skip_invalid: bool = False
    """Leave out, and list, the nodes without a position and the links to unknown nodes."""
    where: Annotated[
        dict[str, str] | None,
        BeforeValidator(_conditions, json_schema_input_type=dict[str, str | float | bool] | None),
    ] = None
    """Read only the links or nodes with these values in these columns: `{noise_dbm: -20}`."""


class _Range(Options):
    """Checks a radio range that is given by itself, with the messages of a scenario's key."""

    range: Metres | None


def checked_range(radio_range: object) -> float | None:
    """Metres from a number, or from text such as `0.2 km`."""
    return _Range.parse({"range": radio_range}).range
