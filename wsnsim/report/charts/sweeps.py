"""A measure against a swept key."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from wsnsim.core.arrays import Floats
from wsnsim.core.errors import InputError, listing, suggest
from wsnsim.report.charts.series import Series, draw_bars, draw_series, unreliable_key
from wsnsim.report.charts.tradeoff import lower_bound_key
from wsnsim.report.findings.estimates import (
    ByMeasure,
    axis_title,
    check_measure,
    estimates_by_point,
    is_share,
)
from wsnsim.report.looks import Look
from wsnsim.report.selection import (
    Labels,
    Where,
    chosen_looks,
    key_name,
    point_title,
    points_matching,
    shared_label,
    spread_over,
    value_text,
)
from wsnsim.report.style import (
    Entries,
    axes_or_new,
    finish,
    label_chart,
    literal,
    show_as_number,
    show_as_percent,
    show_logarithmic,
)
from wsnsim.study.results.measures import MEASURES
from wsnsim.study.results.reading import Point, Results

_MOST_LINES = 10
_MOST_TICKS = 8
_MOST_NAMED_VALUES = 24
_LOG_FROM_RATIO = 15


class Line(NamedTuple):
    """The backbone in one place of the scenario's list, along some points."""

    label: str
    look: Look
    place: int
    points: list[Point]


class Panel(NamedTuple):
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
    """Draw a measure of `results.summary` against the sweep key `x`, and return the axes.

    `x` defaults to the key with the most values, numbers before names. Each backbone is a line;
    other keys take their values from `where`, or else their first. With one backbone, each
    combination of the other keys is a line. A hollow point is a lower bound.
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
    places = [points[0].labels.index(label) for label in chosen_looks(points[0], backbones)]
    if len(results.internal.points[0].labels) == 1 and len(groups) > 1:
        shown = enumerate(spread_over(list(groups), _MOST_LINES))
        return [
            Panel("", key, [Line(name, Look.number(at), 0, groups[name]) for at, name in shown])
        ]
    return [
        Panel(title, key, [_line(place, group) for place in places])
        for title, group in groups.items()
    ]


def _line(place: int, points: list[Point]) -> Line:
    points = [point for point in points if place < len(point.labels)]
    return Line(shared_label(place, points), Look.number(place), place, points)


def _values(points: list[Point], key: str) -> list[Hashable]:
    return list(dict.fromkeys(point.values[key] for point in points))


def _are_numbers(values: list[Hashable]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _fitness_as_axis(values: list[Hashable]) -> tuple[bool, int]:
    return len(values) > 1 and _are_numbers(values), len(values)


def draw_sweep(
    ax: Axes, results: Results, panel: Panel, y: str, found: dict[Point, ByMeasure]
) -> Entries:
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
        doubtful = (reliable == 0) & (n > 1)
        series.append(Series(line.label, line.look, x, mean, low, high, doubtful=doubtful))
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
            **one.look.dot(hollow=True, ms=6.5),
        )
    unit = results.internal.sweep_units[panel.key]
    across = literal(key_name(results, panel.key)) + f" ({unit})" * bool(unit)
    if companions:
        across += f", with {literal(listing([key_name(results, key) for key in companions], 2))}"
    label_chart(ax, across, axis_title(MEASURES[y]))
    (show_as_percent if is_share(y) else show_as_number)(ax.yaxis)
    if numeric:
        _scale_to(ax, np.array(values, float))
    else:
        at = {point.values[panel.key]: point.values for point in points}
        keys = [panel.key, *companions]
        names = [[value_text(results, key, at[value][key]) for key in keys] for value in values]
        _name_ticks(ax, [", ".join(name) for name in names])
    return entries + [lower_bound_key()] * any(hollow.any() for hollow in bounded)


def _moves_with(panel: Panel, key: str) -> bool:
    return any(len(_values(line.points, key)) > 1 for line in panel.lines)


def _draw_apart(ax: Axes, everything: list[Series]) -> Entries:
    entries: Entries = []
    for series in everything:
        draw_bars(ax, series)
        (dots,) = ax.plot(series.x, series.mean, ls="none", **series.look.dot(ms=7))
        entries.append((dots, literal(series.label)))
    if any(series.doubtful is not None and series.doubtful.any() for series in everything):
        entries.append(unreliable_key())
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
    places = spread_over(range(len(names)), _MOST_NAMED_VALUES)
    # A model's options go on a line of their own.
    lines = [names[place].replace(" (", "\n(", 1).split("\n", 1) for place in places]
    shown = ["\n".join(literal(line, 22) for line in name) for name in lines]
    crowded = len(shown) * min(max(len(line) for name in lines for line in name), 22) > 54
    slant: dict[str, Any] = (
        {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    )
    ax.set_xticks(places, shown, **slant)
    ax.set_xlim(-0.5, len(names) - 0.5)
