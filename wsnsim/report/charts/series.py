"""Lines with 95% bands, one per backbone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from wsnsim.core.arrays import Floats, Mask
from wsnsim.report.looks import Look
from wsnsim.report.style import MUTED, Entries, literal

_MARKERS_PER_LINE = 5
_FEW_LINES = 5
DOTTED = (0, (1, 1.6))
"""The line style of an unreliable interval, in every figure."""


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
    doubtful: Mask | None = None
    """Where the interval is unreliable."""


def draw_series(ax: Axes, everything: list[Series]) -> Entries:
    """A line fades from where `n` first drops, and ends where under half of it is left.

    Where its interval is unreliable, the band is a dotted outline with no fill.
    """
    entries: Entries = []
    any_faded = any_doubtful = False
    for place, series in enumerate(everything):
        look, (full, kept) = series.look, _extent(series)
        x, mean = series.x[:kept], series.mean[:kept]
        low, high = series.low[:kept], series.high[:kept]
        doubtful = np.zeros(kept, bool) if series.doubtful is None else series.doubtful[:kept]
        ax.fill_between(
            x,
            low,
            high,
            where=(~doubtful).tolist(),
            color=look.colour,
            alpha=0.13 if len(everything) <= _FEW_LINES else 0.08,
            linewidth=0,
        )
        if doubtful.any():
            any_doubtful = True
            _outline(ax, series, doubtful)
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
    if any_doubtful:
        entries.append(unreliable_key())
    return entries


def _outline(ax: Axes, series: Series, doubtful: Mask) -> None:
    """Dots along both edges of each step that starts or ends at an unreliable interval."""
    x, mean, low, high = (
        values[: len(doubtful)] for values in (series.x, series.mean, series.low, series.high)
    )
    # Where all replications sit at a bound, the interval is of another kind and far wider.
    # Joining it to its neighbours would draw spikes.
    at_bound = (mean == low) | (mean == high)
    is_step = (doubtful[:-1] | doubtful[1:]) & (at_bound[:-1] == at_bound[1:])
    runs = np.flatnonzero(np.diff(is_step, prepend=False, append=False)).reshape(-1, 2)
    edges = [
        np.column_stack([x, edge])[first : last + 1] for first, last in runs for edge in (low, high)
    ]
    ax.add_collection(
        LineCollection(edges, colors=series.look.colour, lw=0.8, ls=DOTTED, alpha=0.8)
    )


def unreliable_key() -> tuple[Line2D, str]:
    return Line2D([], [], color=MUTED, linewidth=1.2, ls=DOTTED), "unreliable interval"


def draw_bars(ax: Axes, series: Series) -> None:
    """The intervals as upright bars, for points that are too few or too far apart for a band."""
    doubtful = np.zeros(len(series.x), bool) if series.doubtful is None else series.doubtful
    styles: Any = [DOTTED if one else "solid" for one in doubtful]
    if styles:
        ax.vlines(series.x, series.low, series.high, series.look.colour, styles, linewidth=1.2)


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
