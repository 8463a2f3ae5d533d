"""The map of who drains first."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from wsnsim.backbone.overlay import Overlay
from wsnsim.backbone.result import Backbone
from wsnsim.core.arrays import Floats, nodes_of
from wsnsim.core.errors import InputError
from wsnsim.failures.schedule import Schedule
from wsnsim.network.network import Network
from wsnsim.report.findings.estimates import rounded
from wsnsim.report.maps.drawing import MOST_VECTOR_NODES, Drawing
from wsnsim.report.maps.layout import layout_of
from wsnsim.report.maps.scene import Scene
from wsnsim.report.maps.side_by_side import map_panels
from wsnsim.report.maps.topology import map_inches
from wsnsim.report.selection import Where, chosen_styles, points_matching, refuse_selection
from wsnsim.report.style import (
    ALARM,
    INK,
    MUTED,
    LegendEntries,
    axes_or_new,
    legend_below,
    plain_text,
    show_as_number,
)
from wsnsim.report.time_units import time_unit
from wsnsim.sim.results import Outcome
from wsnsim.study.results.reading import Point, Results

# Dark is short-lived, so the nodes that matter stand out, in grey print too.
_SHORT_TO_LONG = ListedColormap(colormaps["inferno"](np.linspace(0.05, 0.97, 256)))
_LOG_FROM_RATIO = 4
_LEAST_RATIO = 1.1
"""The scale spans at least this factor, so that lives that hardly differ look alike."""


class BatteryMap(NamedTuple):
    """One run's nodes, with the roles that they had at its end."""

    scene: Scene
    lives_s: Floats
    """By node number. It is not finite for a sink, or for a node that used no energy."""

    @classmethod
    def of(cls, label: str, network: Network, nodes: pd.DataFrame) -> "BatteryMap":
        """`nodes` is the run's table of that name, which is in the network's order."""
        if list(map(str, nodes["node"])) != list(map(str, network.ids)):
            raise InputError("this run is of another network; give the one that was simulated")
        roles = nodes["role"].to_numpy(object)
        overlay = Overlay(network, roles != "leaf", nodes_of(roles == "sink"))
        lives_s = np.where(overlay.is_sink, np.nan, nodes["battery_life_s"].to_numpy(float))
        return cls(Scene(label, "#A8A8A8", overlay, Schedule.of([], [], 0)), lives_s)

    @property
    def has_lives(self) -> bool:
        return bool(np.isfinite(self.lives_s).any())


def plot_battery_life(
    results: Results | Outcome,
    network: Network | Backbone | None = None,
    *,
    backbone: str | None = None,
    where: Where = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw who drains first: a map on which each node has the colour of its battery life.

    A battery that outlasted the run has the life that its mean power in that run would give it.
    Nodes are drawn in the roles that they had at the end.

    Parameters
    ----------
    results
        What `simulate` returned, or a study's results, of which the first replication is shown.
    network
        For an outcome, the backbone or the network that was simulated.
    backbone, where
        For a study's results: a label (by default the first), and sweep keys with their values.
    legend
        Whether to add the legend and the colour scale.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If no packets were simulated, no battery drained, or the network is another one.

    Examples
    --------
    >>> from wsnsim import find_backbone, simulate
    >>> line = Network.from_points([(0, 0), (1, 0), (2, 0)], radio_range=1)
    >>> backbone = find_backbone(line, required=[0])
    >>> plot_battery_life(simulate(backbone, sink=0), backbone).get_title()[:20]
    'Node 1 drains first,'
    """
    if isinstance(results, Outcome):
        refuse_selection(backbone=backbone, where=where)
        site = network.network if isinstance(network, Backbone) else network
        if not isinstance(site, Network):
            raise InputError("give what was simulated too, as in plot_battery_life(run, backbone)")
        shown = BatteryMap.of("", site, results.nodes)
    else:
        point = points_matching(results, where)[0]
        if network is not None:
            raise InputError("a study has its own network; to pick a backbone, give backbone=LABEL")
        shown = battery_maps(results, point, list(chosen_styles(point, backbone))[:1])[0]
    if not shown.has_lives:
        raise InputError("no battery drained in this run, so there is no battery life to draw")
    width, height = map_inches(shown.scene.overlay.network)
    ax = axes_or_new(ax, (width + 0.8, height))
    entries = _draw([ax], [shown], with_scale=legend)
    if legend:
        legend_below(ax, entries, handle_ems=1.0)
    return ax


def battery_maps(results: Results, point: Point, labels: Sequence[str]) -> list[BatteryMap]:
    """Those of the run that the point's other maps show."""
    rows = results.internal.rows_at(results.nodes, point)
    if rows.empty:
        raise InputError(
            "these results have no table of nodes; run the scenario with a `simulation` block"
        )
    saved = results.internal.snapshot(point)
    rows = rows[(rows["replication"] == saved.replication) & (rows["repeat"] == 0)]
    return [
        BatteryMap.of(label, saved.network, rows[rows["backbone"] == label]) for label in labels
    ]


def battery_panels(maps: list[BatteryMap]) -> Figure:
    """The maps side by side, on one colour scale."""
    figure, axes = map_panels([one.scene for one in maps], 10.0, text_inches=0.45)
    entries = _draw(axes, maps, with_scale=True)
    for ax in axes:
        ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
        ax.title.set_fontsize("small")
    legend_below(figure, entries, handle_ems=1.0)
    return figure


def _draw(axes: list[Axes], maps: list[BatteryMap], with_scale: bool) -> LegendEntries:
    lives_s = np.concatenate([one.lives_s[np.isfinite(one.lives_s)] for one in maps])
    unit = time_unit(lives_s.min())
    low = lives_s.min() / unit.seconds
    high = max(lives_s.max() / unit.seconds, _LEAST_RATIO * low)
    is_wide = high > _LOG_FROM_RATIO * low > 0
    colours = ScalarMappable((LogNorm if is_wide else Normalize)(low, high), _SHORT_TO_LONG)
    for ax, one in zip(axes, maps, strict=True):
        _draw_nodes(ax, one, colours, unit.seconds)
    if with_scale:
        bar = axes[0].figure.colorbar(colours, ax=axes, shrink=0.75, pad=0.02)
        bar.set_label(f"Battery life ({unit.name})")
        show_as_number(bar.ax.yaxis)
        if is_wide:
            bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
            bar.ax.yaxis.set_minor_locator(NullLocator())
    keys = {
        "sink": ("*", 11, "#FFE14D", INK),
        "relay": ("s", 6.5, MUTED, INK),
        "other node": ("o", 5.5, MUTED, INK),
        "drains first": ("o", 10, "none", ALARM),
    }
    return [
        (Line2D([], [], ls="none", marker=shape, ms=size, mfc=fill, mec=edge), name)
        for name, (shape, size, fill, edge) in keys.items()
    ]


def _draw_nodes(ax: Axes, shown: BatteryMap, colours: ScalarMappable, unit_s: float) -> None:
    """Colour the nodes, ring the one that drains first, and name it in the title."""
    overlay, lives_s = shown.scene.overlay, shown.lives_s
    drawing = Drawing(ax, shown.scene)
    drawing.show_links_and_sinks()
    xy, known = layout_of(overlay.network).xy, np.isfinite(lives_s)
    for role, shape, size in ((~overlay.relays, "o", 0.95), (overlay.relays, "s", 1.15)):
        nodes = role & ~overlay.is_sink
        fill = colours.to_rgba(np.where(known, lives_s / unit_s, colours.get_clim()[1])[nodes])
        x, y = xy[nodes].T
        dots = ax.scatter(x, y, s=(size * drawing.dot) ** 2, c=fill, marker=shape)
        dots.set(edgecolor=INK, linewidth=0.5 if drawing.dot > 3 else 0, zorder=2.9)
        dots.set(rasterized=len(xy) > MOST_VECTOR_NODES, in_layout=False)
    lines = [plain_text(shown.scene.label, 24)] if shown.scene.label else []
    if shown.has_lives:
        first = int(np.argmin(np.where(known, lives_s, np.inf)))
        ax.plot(*xy[first], "o", ms=1.7 * drawing.dot + 5, mfc="none", mec=ALARM, mew=1.6, zorder=4)
        name, unit = plain_text(overlay.network.ids[first], 12), time_unit(lives_s[first])
        life = f"{rounded(lives_s[first] / unit.seconds)} {unit.name}"
        lines.append(f"Node {name} drains first, in {life}")
    ax.set_title("\n".join(lines), fontsize="medium", pad=3)
