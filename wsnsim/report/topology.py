"""The picture of a network and its backbone."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from wsnsim.arrays import mask_of
from wsnsim.backbone.overlay import Overlay
from wsnsim.backbone.result import Backbone
from wsnsim.errors import InputError
from wsnsim.network.network import Network, NodeId
from wsnsim.report.drawing import Drawing
from wsnsim.report.highlights import highlight_nodes, highlight_paths, write_labels
from wsnsim.report.layout import layout_of
from wsnsim.report.style import Look, axes_or_new, legend_below

Ids = NodeId | Iterable[NodeId]
_MOST_NODES_LABELLED_UNASKED = 30


def plot_topology(
    subject: Network | Backbone,
    sink: Ids | None = None,
    *,
    failed: Ids = (),
    highlight: Ids | Mapping[str, Ids] | None = None,
    paths: Iterable[Any] | Mapping[str, Iterable[Any]] | None = None,
    labels: bool | Iterable[NodeId] | Mapping[NodeId, object] | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw a network, or a backbone in its network, and return the axes.

    `failed` nodes are crossed out, and with a `sink` (one id or several) the live nodes that have
    no route to it are marked as cut off. `highlight` rings some nodes and `paths` traces one path
    or several; either may be a mapping from a name in the legend. `labels` writes every id
    (True, the default up to 30 nodes), some ids, or a mapping's text for each of its ids.
    A network without coordinates is laid out from its links.

    >>> from wsnsim import find_backbone
    >>> line = Network.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], radio_range=1)
    >>> ax = plot_topology(find_backbone(line), sink=1, failed=[2], highlight={"cut": [2]})
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['sink', 'other node', 'failed', 'cut off', 'cut']
    """
    overlay = overlay_of(subject, sink)
    network = overlay.network
    dead = mask_of(network._numbers_of(failed), len(network))
    if dead[overlay.sinks].any():
        raise InputError("a sink cannot fail; take it out of `failed`")
    ax = axes_or_new(ax, map_inches(network))
    drawing = Drawing(ax, overlay, Look.number(0).colour, plain=isinstance(subject, Network))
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
    ax.set_title(title_of(subject), fontsize="medium")
    if legend and len(entries) > 1:
        legend_below(ax, entries, handle_ems=2.2 if isinstance(paths, Mapping) else 1.0)
    return ax


def overlay_of(subject: Network | Backbone, sink: Ids | None) -> Overlay:
    """In a bare network every node relays. There need be no sink."""
    if not isinstance(subject, Network | Backbone):
        raise InputError(
            f"expected a Network or a Backbone, not {type(subject).__name__}; "
            "for a NetworkX graph use Network.from_networkx"
        )
    network = subject if isinstance(subject, Network) else subject.network
    relays = np.ones(len(network), np.bool_) if isinstance(subject, Network) else subject._members
    sinks = np.unique(network._numbers_of(() if sink is None else sink))  # type: ignore[arg-type]
    return Overlay(network, relays | mask_of(sinks, len(network)), sinks)


def title_of(subject: Network | Backbone) -> str:
    if isinstance(subject, Network):
        return f"{len(subject):,} nodes, {subject.link_count:,} links"
    kind = f"({subject.k},{subject.m})-backbone" if subject.valid else "Relays"
    return f"{kind}: {len(subject):,} of {len(subject.network):,} nodes"


def map_inches(network: Network) -> tuple[float, float]:
    """A figure size that the network's shape fills, with room for the title and the legend."""
    aspect = layout_of(network).aspect
    width = float(np.clip(4.6 / aspect**0.5, 3.4, 7.0))
    return width + 0.7, min(width * aspect, 6.5) + 1.25
