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
from wsnsim.failures.links import link_numbers_of, split_nodes_and_links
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
    failed: NodeId | Iterable[NodeId | tuple[NodeId, NodeId]] = (),
    highlight: Ids | Mapping[str, Ids] | None = None,
    paths: Iterable[Any] | Mapping[str, Iterable[Any]] | None = None,
    labels: bool | Iterable[NodeId] | Mapping[NodeId, object] | None = None,
    backbone: str | None = None,
    after: int = 0,
    where: Mapping[str, Any] | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw a network, or a backbone in its network.

    A network without coordinates is laid out from its links.

    Parameters
    ----------
    subject
        A network, in which every node relays; a backbone; or a study's results, of which the
        first replication is shown.
    sink
        One id or several. Live nodes with no route to a sink are marked as cut off.
    failed
        Ids to cross out, and pairs of ids for links that have failed.
    highlight
        Ids to ring, or a mapping from names in the legend to ids.
    paths
        A list of ids to trace, a list of such lists, or a mapping from names to either.
    labels
        True to write every id (the default up to 30 nodes), some ids, or a mapping from ids to
        text.
    backbone, after, where
        For a study's results: a label (by default the first), a number of its failures, and sweep
        keys with their values.
    legend
        Whether to add a legend.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If an id, a label or a sweep point is unknown, or a sink is among `failed`.

    Examples
    --------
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
    dead_ids, pairs = split_nodes_and_links(network, failed)
    dead = network.internal.numbers_of(dead_ids)
    dead_links = overlay.links[link_numbers_of(overlay, pairs)] if pairs else None
    if overlay.is_sink[dead].any():
        raise InputError("a sink cannot fail; take it out of `failed`")
    ax = axes_or_new(ax, map_inches(network))
    drawing = Drawing(ax, scene, plain=isinstance(subject, Network))
    drawing.show(after, dead, dead_links)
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
