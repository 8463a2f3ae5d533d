"""A scenario's `network` block."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    model_validator,
)

from wsnsim.core.limits import MAX_NODES
from wsnsim.core.options import (
    AnyCase,
    InputFile,
    NodeName,
    Options,
    Whole,
    fold_case,
    mistakes,
    one_or_many,
)
from wsnsim.core.units import Metres
from wsnsim.io.options import ReadOptions
from wsnsim.network.placements import Placement, placements
from wsnsim.network.weights import Weights, weight_models
from wsnsim.site.shapes import Point, Shape

CENTER = "center"
_PLACEMENT_DEFAULTS = {
    "placement": "uniform",
    "nodes": 200,
    "region": {"width": 100, "height": 100},
    "range": 22,
    "if_infeasible": "resample",
}


class Near(Options):
    """The node nearest a point."""

    near: Point
    """The point, as [x, y]."""


def _parse_sink(given: Any) -> Any:
    if isinstance(given, Mapping | Near):
        return Near.model_validate(given)
    if fold_case(given) in (CENTER, "centre"):
        return CENTER
    return TypeAdapter(NodeName).validate_python(given)


Sink = Annotated[
    Any,
    PlainValidator(_parse_sink, json_schema_input_type=int | str | Near),
    PlainSerializer(
        lambda sink: {"near": list(sink.near)} if isinstance(sink, Near) else str(sink)
    ),
]


class _SiteOptions(Options):
    """The block's own keys. They are a base class so that the reference lists them first."""

    placement: Annotated[Placement, placements] | None = None
    """How to scatter the nodes; `uniform` unless there is a `file`."""
    file: InputFile | None = None
    """A file of nodes or links to use instead of a placement, relative to the scenario."""
    nodes: Annotated[Whole, Field(ge=2, le=MAX_NODES)] | None = None
    """How many nodes to place; 200 if left out."""
    region: Shape | None = None
    """Where nodes are placed and coverage is measured; 100 x 100 m, or a file's bounding box."""
    obstacles: Annotated[tuple[Shape, ...], BeforeValidator(one_or_many)] = ()
    """Shapes that hold no nodes and need no coverage."""
    obstacles_block_links: bool = False
    """Whether a link is lost if it passes through an obstacle or leaves a concave region."""
    range: Metres | None = None
    """The radio range; 22 m for a placement if left out. A file of positions needs one."""
    sensing_range: Metres | None = None
    """How far a node senses; half the radio range if left out."""
    weights: Annotated[Weights, weight_models] | None = None
    """What each node costs as a relay; if left out, a file's `weight` column or else 1."""
    sink: Annotated[tuple[Sink, ...], BeforeValidator(one_or_many)] = (CENTER,)
    """`center` (the node nearest the region's centre), an id, `{near: [x, y]}`, or a list."""
    if_infeasible: Annotated[
        Literal["error", "resample", "raise_range", "largest_block"], AnyCase
    ] = "error"
    """What to do when a listed backbone does not exist; `resample` for a placement."""
    tries: Annotated[Whole, Field(ge=1, le=100_000)] = 200
    """How many deployments `resample` draws before it gives up."""


class NetworkSettings(ReadOptions, _SiteOptions):
    """Where the nodes stand, who hears whom, and which nodes are sinks."""

    @model_validator(mode="before")
    @classmethod
    def _fill_for_placement(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or given.get("file") is not None:
            return given
        missing = {
            key: value for key, value in _PLACEMENT_DEFAULTS.items() if given.get(key) is None
        }
        return {**given, **missing}

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if found := [((key,), text) for key, text in self._conflicts()]:
            raise mistakes(found)
        return self

    def _conflicts(self) -> Iterable[tuple[str, str]]:
        """Each key that cannot be used together with the others, and why."""
        if not self.sink:
            yield "sink", "name at least one sink"
        if self.file:
            for key in ("placement", "nodes"):
                if getattr(self, key) is not None:
                    yield key, f"the file gives the nodes; remove `{key}` or `file`"
            if self.if_infeasible == "resample":
                fix = "use raise_range or largest_block"
                yield "if_infeasible", f"a file cannot be resampled; {fix}"
            return
        has_geojson = any(shape and shape.is_lon_lat for shape in (self.region, *self.obstacles))
        for key in ReadOptions.model_fields:
            if getattr(self, key) and not (key == "coordinates" and has_geojson):
                yield key, f"`{key}` says how to read a `file`, and there is none; remove it"
        if self.weights and self.weights.file_column:
            yield "weights", "a placement has no column to read; use unit, random or battery"
