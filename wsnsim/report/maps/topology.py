"""The picture of a network and its backbone."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from wsnsim.backbone.overlay import Overlay
from wsnsim.backbone.result import Backbone
from wsnsim.core.arrays import mask_of
from wsnsim.core.errors import InputError, counted
from wsnsim.core.options import checked_whole
from wsnsim.failures.schedule import Schedule
from wsnsim.network.network import Network, NodeId
from wsnsim.report.maps.drawing import Drawing
from wsnsim.report.maps.highlights import highlight_nodes, highlight_paths, write_labels
from wsnsim.report.maps.layout import layout_of
from wsnsim.report.maps.scene import Scene, name_of
from wsnsim.report.style import BackboneStyle, axes_or_new, legend_below, plain_text

if TYPE_CHECKING:
    from wsnsim.study.results.reading import Results

Ids = NodeId | Iterable[NodeId]
_MOST_NODES_LABELLED_UNASKED = 30


def plot_topology(
    subject: "Network | Backbone | Results",
    sink: Ids | None = None,
    *,
    failed: Ids = (),
    highlight: Ids | Mapping[str, Ids] | None = None,
    paths: Iterable[Any] | Mapping[str, Iterable[Any]] | None = None,
    labels: bool | Iterable[NodeId] | Mapping[NodeId, object] | None = None,
    backbone: str | None = None,
    after: int = 0,
    where: Mapping[str, Any] | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw a network, or a backbone in its network, and return the axes.

    `failed` nodes are crossed out, and with a `sink` (one id or several) the live nodes that have
    no route to it are marked as cut off. `highlight` rings some nodes and `paths` traces one path
    or several; either may be a mapping from a name in the legend. `labels` writes every id
    (True, the default up to 30 nodes), some ids, or a mapping's text for each of its ids.
    A network without coordinates is laid out from its links.

    A study's results show the first replication of the sweep point `where`, under the `backbone`
    with that label (by default the first), `after` that many of its failures.

    >>> from wsnsim import find_backbone
    >>> line = Network.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], radio_range=1)
    >>> ax = plot_topology(find_backbone(line), sink=1, failed=[2], highlight={"cut": [2]})
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['sink', 'other node', 'failed relay', 'cut off', 'cut']
    """
    if isinstance(subject, Network | Backbone):
        if backbone is not None or after or where is not None:
            raise InputError("`backbone`, `after` and `where` pick from a study's results only")
        scene = _scene_of(subject, sink)
    else:
        scene = _scene_in(subject, backbone, where, sink)
    after = checked_whole("after", after, 0)
    overlay, network = scene.overlay_after(after), scene.overlay.network
    dead = scene.failed(after)
    dead[network.internal.numbers_of(failed)] = True  # type: ignore[arg-type]
    if dead[overlay.sinks].any():
        raise InputError("a sink cannot fail; take it out of `failed`")
    ax = axes_or_new(ax, map_inches(network))
    drawing = Drawing(ax, overlay, scene.colour, plain=isinstance(subject, Network))
    drawing.show(dead)
    entries = drawing.legend_entries()
    rings = [] if highlight is None else highlight_nodes(drawing, highlight)
    entries += rings
    if paths is not None:
        entries += highlight_paths(drawing, paths, max(len(rings), highlight is not None))
    if labels is None:
        labels = len(network) <= _MOST_NODES_LABELLED_UNASKED
    if labels is not False:
        write_labels(drawing, labels)
    relays = f"{plain_text(scene.label)}: {overlay.relays.sum():,} of {len(network):,} nodes"
    whole = f"{counted(len(network), 'node')}, {counted(network.link_count, 'link')}"
    ax.set_title(whole if drawing.plain else relays, fontsize="medium")
    if legend and len(entries) > 1:
        legend_below(ax, entries, handle_ems=2.2 if isinstance(paths, Mapping) else 1.0)
    return ax


def _scene_of(subject: Network | Backbone, sink: Ids | None) -> Scene:
    """In a bare network every node relays. There need be no sink."""
    if isinstance(subject, Network):
        label, network, relays = "", subject, np.ones(len(subject), np.bool_)
    else:
        label, network, relays = name_of(subject), subject.network, subject.internal.members
    sinks = np.unique(network.internal.numbers_of(() if sink is None else sink))  # type: ignore[arg-type]
    overlay = Overlay(network, relays | mask_of(sinks, len(network)), sinks)
    return Scene(label, BackboneStyle.number(0).colour, overlay, Schedule.of([], [], 0))


def _scene_in(results: object, label: str | None, where: Any, sink: Ids | None) -> Scene:
    from wsnsim.report.selection import points_matching, scenes_at
    from wsnsim.study.results.reading import Results

    if not isinstance(results, Results):
        raise InputError(
            f"expected a Network, a Backbone or a study's results, not {type(results).__name__}; "
            "for a NetworkX graph use Network.from_networkx"
        )
    if sink is not None:
        raise InputError("a study has its own sinks; to pick a backbone, give backbone=LABEL")
    return scenes_at(results, points_matching(results, where)[0], label)[0]


def map_inches(network: Network) -> tuple[float, float]:
    """A figure size that the network's shape fills, with room for the title and the legend."""
    aspect = layout_of(network).aspect
    width = float(np.clip(4.6 / aspect**0.5, 3.4, 7.0))
    return width + 0.7, min(width * aspect, 6.5) + 1.25
