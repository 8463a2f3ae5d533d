"""A measure against a swept key."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from wsnsim.core.arrays import Floats
from wsnsim.core.errors import InputError, listing, suggest
from wsnsim.report.charts.series import (
    Series,
    draw_bars,
    draw_series,
    lower_bound_key,
    unreliable_key,
)
from wsnsim.report.findings.estimates import (
    ByMeasure,
    axis_title,
    check_measure,
    estimates_by_point,
    is_share,
    measure_named,
)
from wsnsim.report.selection import (
    Labels,
    Where,
    chosen_styles,
    evenly_spaced,
    key_name,
    point_title,
    points_matching,
    shared_label,
    value_text,
)
from wsnsim.report.style import (
    BackboneStyle,
    LegendEntries,
    axes_or_new,
    finish,
    label_chart,
    plain_text,
    show_as_number,
    show_as_percent,
    show_logarithmic,
)
from wsnsim.study.results.reading import Point, Results

_MOST_LINES = 10
_MOST_TICKS = 8
_MOST_NAMED_VALUES = 24
_LOG_FROM_RATIO = 15


class Line(NamedTuple):
    """The backbone in one place of the scenario's list, along some points."""

    label: str
    style: BackboneStyle
    place: int
    points: list[Point]


class Panel(NamedTuple):
    """The lines of one chart, which run along the sweep key `key`."""

    title: str
    key: str
    lines: list[Line]


def plot_sweep(
    results: Results,
    y: str = "first_cutoff",
    *,
    x: str | None = None,
    backbones: Labels = None,
    where: Where = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw a measure against a swept key, with its 95% intervals.

    Each backbone is a line. With one backbone, each combination of the other keys is a line.
    A hollow point is a lower bound, and an unreliable interval is dotted.

    Parameters
    ----------
    results
        The results of a study with a `sweep`.
    y
        A measure of `results.summary`.
    x
        A sweep key; by default the one with the most values, numbers before names.
    backbones
        The labels to draw; by default all.
    where
        Values for the other sweep keys, which otherwise take their first.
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
        If there is no sweep, or no such measure, key, value or backbone.

    Examples
    --------
    >>> import wsnsim
    >>> study = {"network": {"nodes": 20, "range": 45}, "backbones": ["all_nodes"]}
    >>> study |= {"replications": 2, "sweep": {"network.range": [45, 60]}}
    >>> plot_sweep(wsnsim.run(study, jobs=1)).get_xlabel()
    'range (m)'
    """
    panel = panels_of(results, points_matching(results, where), x, backbones)[0]
    found = estimates_by_point(results, [point for line in panel.lines for point in line.points])
    check_measure(y, list(dict.fromkeys(name for at in found.values() for name in at)))
    ax = axes_or_new(ax)
    return finish(ax, panel.title, draw_sweep(ax, results, panel, y, found), legend)


def panels_of(
    results: Results, points: list[Point], key: str | None = None, backbones: Labels = None
) -> list[Panel]:
    """The points as lines along `key`: one panel for each combination of the other keys."""
    keys = results.internal.sweep_keys
    if not keys:
        raise InputError("these results have no sweep; add a `sweep` block to the scenario")
    if key is None:
        key = max(keys, key=lambda name: _fitness_as_axis(_values(points, name)))
    if key not in keys:
        raise InputError(f"`{key}` was not swept; {suggest(key, keys)}")
    # A key that moves together with `key` needs no panels of its own.
    steps = len(_values(points, key))
    others = [
        other
        for other in keys
        if len({(point.values[key], point.values[other]) for point in points}) > steps
        or (other != key and len(_values(points, other)) == 1)
    ]
    groups: dict[str, list[Point]] = {}
    for point in points:
        groups.setdefault(point_title(results, point, others), []).append(point)
    places = [points[0].labels.index(label) for label in chosen_styles(points[0], backbones)]
    if len(results.internal.points[0].labels) == 1 and len(groups) > 1:
        shown = enumerate(evenly_spaced(list(groups), _MOST_LINES))
        return [
            Panel(
                "",
                key,
                [Line(name, BackboneStyle.number(at), 0, groups[name]) for at, name in shown],
            )
        ]
    return [
        Panel(title, key, [_line(place, group) for place in places])
        for title, group in groups.items()
    ]


def _line(place: int, points: list[Point]) -> Line:
    points = [point for point in points if place < len(point.labels)]
    return Line(shared_label(place, points), BackboneStyle.number(place), place, points)


def _values(points: list[Point], key: str) -> list[Hashable]:
    return list(dict.fromkeys(point.values[key] for point in points))


def _are_numbers(values: list[Hashable]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _fitness_as_axis(values: list[Hashable]) -> tuple[bool, int]:
    return len(values) > 1 and _are_numbers(values), len(values)


def draw_sweep(
    ax: Axes, results: Results, panel: Panel, y: str, found: dict[Point, ByMeasure]
) -> LegendEntries:
    points = [point for line in panel.lines for point in line.points]
    values = _values(points, panel.key)
    companions = [
        key for key in results.internal.sweep_keys if key != panel.key and _moves_with(panel, key)
    ]
    # Two points that differ in several keys are two experiments, and no trend in one of them.
    numeric = _are_numbers(values) and not (companions and len(values) == 2)
    position = {value: value if numeric else place for place, value in enumerate(values)}
    series, bounded = [], []
    for index, line in enumerate(panel.lines):
        # Named values have no order to join them by, so their points stand side by side.
        shift = 0 if numeric else 0.6 * ((index + 0.5) / len(panel.lines) - 0.5)
        rows = sorted(
            (position[point.values[panel.key]] + shift, *estimate)  # type: ignore[operator]
            for point in line.points
            if (estimate := found[point].get(y, {}).get(point.labels[line.place]))
        )
        x, mean, low, high, n, censored, reliable = np.reshape(rows, (-1, 7)).astype(float).T
        unreliable = (reliable == 0) & (n > 1)
        series.append(Series(line.label, line.style, x, mean, low, high, unreliable))
        bounded.append(censored > 0)
    entries = draw_series(ax, series) if numeric else _draw_apart(ax, series)
    if numeric and len(values) <= _MOST_TICKS:
        for one in series:
            draw_bars(ax, one)
    for one, hollow in zip(series, bounded, strict=True):
        ax.plot(
            one.x[hollow],
            one.mean[hollow],
            ls="none",
            zorder=3,
            **one.style.dot(hollow=True, ms=6.5),
        )
    unit = results.internal.sweep_units[panel.key]
    across = key_name(results, panel.key) + (f" ({unit})" if unit else "")
    if companions:
        across += f", with {listing([key_name(results, key) for key in companions], 2)}"
    measure = measure_named(results, points, y)
    label_chart(ax, across, axis_title(measure))
    if is_share(measure):
        show_as_percent(ax.yaxis)
    else:
        show_as_number(ax.yaxis)
    if numeric:
        _scale_to(ax, np.array(values, float))
    else:
        at = {point.values[panel.key]: point.values for point in points}
        keys = [panel.key, *companions]
        names = [[value_text(results, key, at[value][key]) for key in keys] for value in values]
        _name_ticks(ax, [", ".join(name) for name in names])
    if any(hollow.any() for hollow in bounded):
        entries.append(lower_bound_key())
    return entries


def _moves_with(panel: Panel, key: str) -> bool:
    return any(len(_values(line.points, key)) > 1 for line in panel.lines)


def _draw_apart(ax: Axes, everything: list[Series]) -> LegendEntries:
    entries: LegendEntries = []
    for series in everything:
        draw_bars(ax, series)
        (dots,) = ax.plot(series.x, series.mean, ls="none", **series.style.dot(ms=7))
        entries.append((dots, plain_text(series.label)))
    if any(series.unreliable.any() for series in everything):
        entries.append(unreliable_key("? "))
    return entries


def _scale_to(ax: Axes, values: Floats) -> None:
    low, high = values.min(), values.max()
    if low > 0 and high >= _LOG_FROM_RATIO * low and np.median(values) < 0.35 * (low + high):
        show_logarithmic(ax, "x", high / low)
        places = np.log(values)
    else:
        show_as_number(ax.xaxis, whole=bool((values == values.round()).all()))
        places = values
    if len(values) == 1 or np.diff(np.sort(places)).min() >= np.ptp(places) / _MOST_TICKS:
        ax.set_xticks(values)


def _name_ticks(ax: Axes, names: list[str]) -> None:
    places = evenly_spaced(range(len(names)), _MOST_NAMED_VALUES)
    # A model's options go on a line of their own.
    lines = [names[place].replace(" (", "\n(", 1).split("\n", 1) for place in places]
    shown = ["\n".join(plain_text(line, 22) for line in name) for name in lines]
    crowded = len(shown) * min(max(len(line) for name in lines for line in name), 22) > 54
    slant: dict[str, Any] = (
        {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    )
    ax.set_xticks(places, shown, **slant)
    ax.set_xlim(-0.5, len(names) - 0.5)
