"""The main figure: what the backbones cost, and what that buys when nodes fail."""

import numpy as np
from matplotlib.figure import Figure, SubFigure

from wsnsim.report.curves import curves_at, draw_curves, metrics_of
from wsnsim.report.layout import layout_of
from wsnsim.report.maps import draw_scene, shared_key
from wsnsim.report.scene import Scene
from wsnsim.report.selection import point_title, spread_over
from wsnsim.report.style import legend_below, literal, new_figure
from wsnsim.report.tradeoff import draw_tradeoff, name_backbones
from wsnsim.report.wording import counted
from wsnsim.study.results import Point, Results

_WIDTH_INCHES = 10.0
_CHARTS_INCHES = 3.7
_MOST_MAPS = 4
_MOMENTS_TRIED = 12


def overview(results: Results, point: Point, scenes: list[Scene]) -> Figure:
    """Above, one deployment under each backbone; below, the statistics over all of them."""
    pictured = by_size(scenes, _MOST_MAPS)
    aspect = layout_of(scenes[0].overlay.network).aspect
    columns = len(pictured) if aspect > 0.45 else min(2, len(pictured))
    rows = -(-len(pictured) // columns)
    maps_inches = rows * (min((_WIDTH_INCHES / columns - 0.2) * aspect, 3.2) + 0.8) + 0.65
    charts_inches = _CHARTS_INCHES + 0.2 * (len(scenes) // 5)
    figure = new_figure((_WIDTH_INCHES, maps_inches + charts_inches))
    halves = figure.add_gridspec(2, 1, height_ratios=[maps_inches, charts_inches])
    above, below = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])

    failures = telling_moment(pictured)
    grid = above.add_gridspec(rows, columns)
    drawings = [
        draw_scene(above.add_subplot(grid[place]), scene, failures, bare=True)
        for place, scene in enumerate(pictured)
    ]
    nodes = counted(len(scenes[0].overlay.network), "node")
    setting = f" ({point_title(results, point)})" * bool(point.values)
    after = f"after {counted(failures, 'failure')}"
    _heading(above, f"One network of {nodes} {after}. Only relays forward{literal(setting, 36)}")
    legend_below(above, shared_key(drawings), handle_ems=1.0)

    left, right = below.subplots(1, 2, gridspec_kw={"wspace": 0.06})
    metrics = metrics_of(results)
    metric = "intact" if "intact" in metrics and point.replications >= 5 else metrics[0]
    entries = draw_curves(left, curves_at(results, point, metric), metric)
    keys, notes = draw_tradeoff(right, results, point, "size", "first_cutoff")
    name_backbones(right, keys)
    left.set_title("How long does each backbone hold?", fontsize="medium")
    right.set_title("What do more relays buy?", fontsize="medium")
    runs = counted(point.replications, "replication")
    _heading(
        below, f"Means of {runs}, with 95% intervals" if point.replications > 1 else "This run"
    )
    legend_below(below, entries + notes)
    return figure


def by_size(scenes: list[Scene], most: int) -> list[Scene]:
    """All the scenes, or `most` from the smallest backbone to the largest."""
    if len(scenes) <= most:
        return scenes
    return spread_over(sorted(scenes, key=lambda scene: scene.overlay.relays.sum()), most)


def telling_moment(scenes: list[Scene]) -> int:
    """The count of failures, among those every scene reaches, at which they differ most."""
    last = min((len(scene.order) for scene in scenes if len(scene.order)), default=0)

    def contrast(count: int) -> float:
        # Square roots favour a difference between each pair over one large difference.
        cut_off = np.sqrt(sorted(scene.cut_off(count) for scene in scenes))
        return float(np.sqrt(np.diff(cut_off, prepend=0 if len(scenes) == 1 else cut_off[0])).sum())

    return max(spread_over(range(min(1, last), last + 1), _MOMENTS_TRIED), key=contrast)


def _heading(part: SubFigure, text: str) -> None:
    part.suptitle(text, x=0.008, ha="left", fontsize="large", fontweight="bold")
