"""Marking chosen nodes and paths on a drawing."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from wsnsim.core.arrays import Nodes
from wsnsim.core.errors import InputError
from wsnsim.core.limits import MAX_LABELS
from wsnsim.network.network import Network
from wsnsim.report.maps.drawing import Drawing, segments
from wsnsim.report.style import INK, BackboneStyle, LegendEntries, legend_key, plain_text

# These colours avoid the first backbone's blue, and the red of a node that is cut off.
_COLOURS = ("#D55E00", "#009E73", "#AA3377", "#222222", "#E69F00", "#56B4E9")
_SHAPES = "osDh"
_BACKING = {"boxstyle": "round,pad=0.08", "fc": "white", "ec": "none", "alpha": 0.75}


def highlight_nodes(drawing: Drawing, chosen: Any) -> LegendEntries:
    """Ring one set of ids, or each set of a mapping. Returns the mapping's legend entries."""
    named = isinstance(chosen, Mapping)
    entries: LegendEntries = []
    for index, (label, ids) in enumerate(chosen.items() if named else [("", chosen)]):
        points = drawing.layout.xy[drawing.overlay.network.internal.numbers_of(ids)]
        colour, shape = _COLOURS[index % len(_COLOURS)], _SHAPES[index % len(_SHAPES)]
        size = max(drawing.dot, 3) + 6 + index % len(_SHAPES)
        (rings,) = drawing.ax.plot(
            *points.T, ls="none", marker=shape, ms=size, mfc=(colour, 0.25), mec=colour, mew=1.6
        )
        rings.set(zorder=2.8, clip_on=False, in_layout=False)
        entries.append((legend_key(rings, markersize=8), plain_text(label)))
    return entries if named else []


def highlight_paths(drawing: Drawing, chosen: Any, first_colour: int) -> LegendEntries:
    """Trace each path in a style of its own, or each of a mapping's groups of paths in one."""
    network = drawing.overlay.network
    named = isinstance(chosen, Mapping)
    groups = (
        [(label, _paths(network, paths)) for label, paths in chosen.items()]
        if named
        else [("", [path]) for path in _paths(network, chosen)]
    )
    entries: LegendEntries = []
    for index, (label, paths) in enumerate(groups):
        links = [np.column_stack([path[:-1], path[1:]]) for path in paths]
        points = segments(drawing.layout.xy, np.concatenate([np.empty((0, 2), np.int32), *links]))
        colour = _COLOURS[(first_colour + index) % len(_COLOURS)]
        style = BackboneStyle.number(index).line(color=colour, linewidth=2.6)
        (line,) = drawing.ax.plot(*points.T, zorder=2.5, **style)
        entries.append((line, plain_text(label)))
    return entries if named else []


def write_labels(drawing: Drawing, chosen: Any) -> None:
    """Write beside nodes: all ids (True), some ids, or a mapping's text for each of its ids."""
    network = drawing.overlay.network
    nodes = network.internal.numbers_of(network.ids if chosen is True else chosen)
    if len(nodes) > MAX_LABELS:
        raise InputError(
            f"{len(nodes):,} labels would hide the picture; list at most {MAX_LABELS:,} ids"
        )
    texts = chosen.values() if isinstance(chosen, Mapping) else network.internal.ids_of(nodes)
    away = 0.35 * drawing.dot + 2
    for text, (x, y) in zip(texts, drawing.layout.xy[nodes], strict=True):
        drawing.ax.annotate(
            plain_text(text, 12),
            (x, y),
            (away, away),
            textcoords="offset points",
            fontsize="x-small",
            color=INK,
            bbox=_BACKING,
            in_layout=False,
        )


def _paths(network: Network, given: Iterable[Any]) -> list[Nodes]:
    """One path or several, as node numbers."""
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    several = all(
        isinstance(item, Iterable)
        and not isinstance(item, str)
        and str(item) not in network.internal.number_by_id
        for item in items
    )
    return [network.internal.numbers_of(path) for path in (items if several else [items])]
