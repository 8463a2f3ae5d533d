"""Lines with 95% bands, one per backbone."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from wsnsim.arrays import Floats
from wsnsim.report.looks import Look
from wsnsim.report.style import MUTED, Entries, literal

_MARKERS_PER_LINE = 5
_FEW_LINES = 5


@dataclass(frozen=True, eq=False)
class Series:
    label: str
    look: Look
    x: Floats
    mean: Floats
    low: Floats
    high: Floats
    n: Floats | None = None
    """The replications behind each point, where the line is to show that they thin out."""


def draw_series(ax: Axes, everything: list[Series]) -> Entries:
    """A line fades from where `n` first drops, and ends where under half of it is left."""
    entries: Entries = []
    any_faded = False
    for place, series in enumerate(everything):
        look, (full, kept) = series.look, _extent(series)
        x, mean = series.x[:kept], series.mean[:kept]
        ax.fill_between(
            x,
            series.low[:kept],
            series.high[:kept],
            color=look.colour,
            alpha=0.13 if len(everything) <= _FEW_LINES else 0.08,
            linewidth=0,
        )
        (line,) = ax.plot(
            x[:full],
            mean[:full],
            **look.line(),
            **look.dot(),
            markevery=_marked(x[:full], mean[:full], place, len(everything)),
            label=literal(series.label),
        )
        entries.append((line, literal(series.label)))
        if full < len(series.x):
            any_faded = True
            ax.plot(x[full - 1 :], mean[full - 1 :], **look.line(linewidth=1.0, alpha=0.55))
            ax.plot(x[full - 1], mean[full - 1], marker="|", ms=9, mew=1.6, color=look.colour)
    if any_faded:
        key = Line2D([], [], color=MUTED, marker="|", ms=9, mew=1.6, linewidth=1.0)
        entries.append((key, "fewer replications beyond"))
    return entries


def _extent(series: Series) -> tuple[int, int]:
    """How many points come before `n` first drops, and before it halves."""
    if series.n is None or not len(series.n):
        return len(series.x), len(series.x)
    whole, half = series.n >= series.n[0], 2 * series.n >= series.n[0]
    return int(np.cumprod(whole).sum()), int(np.cumprod(half).sum())


def _marked(x: Floats, y: Floats, place: int, lines: int) -> list[int]:
    """A few points, staggered from line to line so that lines that coincide all show."""
    known = np.flatnonzero(np.isfinite(y))
    count = _MARKERS_PER_LINE if lines <= _FEW_LINES else _MARKERS_PER_LINE // 2
    if len(known) <= 2 * count + 1:
        return list(known.tolist())
    shares = (np.arange(count) + (place + 0.5) / lines) / count
    wanted = x[known[0]] + shares * (x[known[-1]] - x[known[0]])
    return list(known[np.searchsorted(x[known], wanted)].tolist())
