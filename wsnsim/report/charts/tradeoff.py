"""What a backbone costs against what it buys."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from wsnsim.report.charts.naming import name_points
from wsnsim.report.charts.series import DOTTED, unreliable_key
from wsnsim.report.findings.estimates import (
    SummaryRow,
    axis_title,
    check_measure,
    estimates_at,
    estimates_from_runs,
    is_share,
    measure_named,
)
from wsnsim.report.findings.replications import WEIGHT_RATIO
from wsnsim.report.looks import Look
from wsnsim.report.selection import Labels, Where, chosen_looks, point_title, points_matching
from wsnsim.report.style import (
    MUTED,
    Entries,
    axes_or_new,
    finish,
    label_chart,
    literal,
    show_as_number,
    show_as_percent,
    show_logarithmic,
)
from wsnsim.study.results.measures import Measure
from wsnsim.study.results.reading import Point, Results

_LOG_FROM_SPREAD = {WEIGHT_RATIO: 3}


def plot_tradeoff(
    results: Results,
    y: str = "first_cutoff",
    *,
    x: str = "size",
    backbones: Labels = None,
    where: Where = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw each backbone as a point with 95% bars, and return the axes.

    `x` and `y` are measures of `results.summary`, or `weight_ratio`: the weight over the optimum,
    or over the best lower bound where no optimum was proved. A hollow point is a lower bound.
    `backbones` and `where` are as for `plot_curves`.
    """
    point = points_matching(results, where)[0]
    across, up = _measured(results, point, x), _measured(results, point, y)
    looks = chosen_looks(point, backbones)
    ax = axes_or_new(ax)
    keys, notes = _draw(ax, looks, (x, y), across, up)
    title = point_title(results, point)
    return finish(ax, title, ([] if name_backbones(ax, keys) else keys) + notes, legend, 1.2)


def draw_tradeoff(
    ax: Axes, results: Results, point: Point, x: str, y: str
) -> tuple[Entries, Entries]:
    """Returns the legend's entries: those of the backbones, and those that explain marks."""
    across, up = _measured(results, point, x), _measured(results, point, y)
    return _draw(ax, chosen_looks(point, None), (x, y), across, up)


def name_backbones(ax: Axes, keys: Entries) -> bool:
    """Write each name beside its point, if all of them find room."""
    places = [np.asarray(line.get_xydata())[0] for line, _ in keys if isinstance(line, Line2D)]
    return name_points(ax, np.reshape(places, (-1, 2)), [name for _, name in keys])


def _measured(results: Results, point: Point, name: str) -> tuple[dict[str, SummaryRow], Measure]:
    found = estimates_at(results, point)
    check_measure(name, [*found, WEIGHT_RATIO])
    rows = estimates_from_runs(results, point, name) if name == WEIGHT_RATIO else found[name]
    return rows, measure_named(results, [point], name)


def _draw(
    ax: Axes,
    looks: dict[str, Look],
    names: tuple[str, str],
    across: tuple[dict[str, SummaryRow], Measure],
    up: tuple[dict[str, SummaryRow], Measure],
) -> tuple[Entries, Entries]:
    keys: Entries = []
    shown = [label for label in looks if label in across[0] and label in up[0]]
    places = [(across[0][label].mean, up[0][label].mean) for label in shown]
    for index, label in enumerate(shown):
        x, y, look = across[0][label], up[0][label], looks[label]
        bars = ((x, [x.low, x.high], [y.mean, y.mean]), (y, [x.mean, x.mean], [y.low, y.high]))
        for estimate, *ends in bars:
            dashes = DOTTED if estimate.is_doubtful else "solid"
            ax.plot(*ends, color=look.colour, linewidth=1.2, alpha=0.7, ls=dashes)
        # A point that later ones would hide shows around them.
        size = 8.5 + 7 * min(places[index + 1 :].count(places[index]), 3)
        style = look.dot(hollow=bool(x.censored or y.censored), ms=size, ls="none", zorder=3)
        ax.plot(x.mean, y.mean, label=literal(label), clip_on=False, **style)
        keys.append((Line2D([x.mean], [y.mean], ls="none", **look.dot(ms=8)), literal(label)))
    label_chart(ax, axis_title(across[1]), axis_title(up[1]))
    ax.margins(0.1)
    for axis, name, (found, _) in zip("xy", names, (across, up), strict=True):
        _scale(ax, axis, name, [found[label] for label in shown])
    rows = [found[label] for found, _ in (across, up) for label in shown]
    notes: Entries = []
    if any(row.censored for row in rows):
        notes.append(lower_bound_key())
    if any(row.is_doubtful for row in rows):
        notes.append(unreliable_key())
    return keys, notes


def _scale(ax: Axes, axis: str, measure: str, rows: list[SummaryRow]) -> None:
    """From zero where that means something, and logarithmic where the points would pile up."""
    means = [row.mean for row in rows] or [0]
    spread = max(means) / min(means) if min(means) > 0 else 0
    line = ax.xaxis if axis == "x" else ax.yaxis
    if is_share(measure):
        show_as_percent(line)
    elif spread > _LOG_FROM_SPREAD.get(measure, 50):
        show_logarithmic(ax, axis, spread)
    else:
        counts = measure in ("size", "first_cutoff")
        show_as_number(line, whole=counts)
        if counts or measure == "weight":
            ax.set(**{f"{axis}lim": (0, max(1.1 * line.get_data_interval()[1], counts) or 1)})


def lower_bound_key() -> tuple[Line2D, str]:
    key = Line2D([], [], ls="none", marker="o", mfc="white", mec=MUTED, mew=1.4)
    return key, "hollow: at least this much"
