"""The ways in which a scenario names its sinks."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, TypeAdapter

from wsnsim.core.arrays import Nodes
from wsnsim.core.options import NodeName, Options, fold_case
from wsnsim.network.network import Network, NodeId
from wsnsim.site.shapes import Point, point_in_metres

CENTER = "center"
# A gateway may stand well outside a small site, and its place is still recognised as degrees.
_SURROUNDINGS_M = 10_000


class Near(Options):
    """The node nearest a point."""

    near: Point
    """The point, as [x, y]."""


class At(Options):
    """A further node, which is added at a point."""

    at: Point
    """The point, as [x, y]. It may lie outside the region."""


def _parse_sink(given: Any) -> Any:
    if isinstance(given, Near | At):
        return given
    if isinstance(given, Mapping):
        if ("near" in given) == ("at" in given):
            raise ValueError(
                "write either {near: [x, y]} for the node nearest a point, or {at: [x, y]} to add "
                "a sink there"
            )
        return At.model_validate(given) if "at" in given else Near.model_validate(given)
    if fold_case(given) in (CENTER, "centre"):
        return CENTER
    return TypeAdapter(NodeName).validate_python(given)


def _as_written(sink: Any) -> Any:
    return sink.model_dump(mode="json") if isinstance(sink, Near | At) else str(sink)


Sink = Annotated[
    Any,
    PlainValidator(_parse_sink, json_schema_input_type=int | str | Near | At),
    PlainSerializer(_as_written),
]


def points_to_add(sinks: Sequence[Any], site: Any, crs: str | None) -> list[Point]:
    """Where the `at` sinks stand, in metres. `site` is the ground that the network covers."""
    points = []
    for typed in (sink.at for sink in sinks if isinstance(sink, At)):
        point = point_in_metres(typed, crs, site)
        if crs and point == typed:
            point = point_in_metres(typed, crs, site.buffer(_SURROUNDINGS_M))
        if crs and point == typed:
            logging.getLogger("wsnsim").warning(
                "the sink at %s was read as metres from the network's middle; degrees must lie "
                "near the site, and not both be whole numbers",
                list(typed),
            )
        points.append(point)
    return points


def find_sinks(network: Network, sinks: Sequence[Any], added: Sequence[NodeId]) -> Nodes:
    """The numbers of the sinks, in ascending order. `added` has the ids of the `at` sinks."""
    data, own_nodes = network.internal, network
    if added and network.positions is not None:
        # `center` and `near` ask for a further sink, so they must not find an added one.
        positions = network.positions.copy()
        positions[data.numbers_of(added)] = np.nan
        own_nodes = replace(network, positions=positions)
    names = list(added)
    for sink in sinks:
        if isinstance(sink, NodeName):
            names.append(sink)
        elif isinstance(sink, Near):
            names.append(own_nodes.nearest_node(point_in_metres(sink.near, *data.frame)))
        elif sink == CENTER:
            names.append(own_nodes.nearest_node())
    return np.unique(data.numbers_of(names))
