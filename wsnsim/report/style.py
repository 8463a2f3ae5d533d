"""What all figures share: each backbone's look, safe text, axes and legends."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.transforms import ScaledTranslation

from wsnsim.errors import InputError
from wsnsim.text import printable

INK = "#222222"
MUTED = "#666666"
FAINT = "#E4E4E4"
ALARM = "#D7191C"
CHART_INCHES = (5.4, 4.0)
LONGEST_LABEL = 30

# From the palettes of Okabe and Ito and of Paul Tol. Colour never carries a meaning alone.
_COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#3A3A3A", "#CC79A7"),
    *("#56B4E9", "#882255", "#999933", "#332288", "#A0522D"),
)
_DASHES: tuple[tuple[float, ...], ...] = (
    *((), (4, 1.6), (6, 1.4, 1.2, 1.4), (1.2, 1.3), (9, 2)),
    *((4, 1.2, 1, 1.2, 1, 1.2), (2.4, 1.2), (1, 2.6), (7, 1.2, 3, 1.2), (3, 3)),
)
_MARKERS = "osD^vPpX<>h"  # One more than the colours, so that looks differ past ten backbones.


@dataclass(frozen=True)
class Look:
    """How one backbone is drawn, in every figure and on the page."""

    colour: str
    dashes: tuple[float, ...]
    marker: str

    @classmethod
    def number(cls, index: int) -> "Look":
        return cls(
            _COLOURS[index % len(_COLOURS)],
            _DASHES[index % len(_DASHES)],
            _MARKERS[index % len(_MARKERS)],
        )

    @property
    def line(self) -> dict[str, Any]:
        """Keywords for `Axes.plot`."""
        style = (0, self.dashes) if self.dashes else "-"
        return {"color": self.colour, "linestyle": style, "linewidth": 1.8}


def looks_of(labels: Iterable[str]) -> dict[str, Look]:
    return {label: Look.number(index) for index, label in enumerate(labels)}


def literal(text: object, most: int = LONGEST_LABEL) -> str:
    """A user's text, shortened in the middle if long, as matplotlib will show it and not parse."""
    shown = printable(str(text)).replace("\n", " ")
    if len(shown) > most:
        shown = f"{shown[: most - most // 3 - 1]}…{shown[-(most // 3) :]}"
    return shown.replace("$", r"\$")


def axes_or_new(ax: Axes | None, inches: tuple[float, float] = CHART_INCHES) -> Axes:
    """The caller's axes, or new ones that a notebook or `pyplot.show` will display."""
    given: object = ax
    if given is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=inches, layout="constrained").add_subplot()
    if not isinstance(given, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {type(given).__name__}")
    return given


def new_figure(inches: tuple[float, float] = CHART_INCHES) -> Figure:
    """A figure that pyplot does not know of: it needs no backend and no closing."""
    return Figure(figsize=inches, layout="constrained")


def label_chart(ax: Axes, across: str, up: str) -> None:
    """Name both axes, and leave the ink to the data."""
    ax.set(xlabel=across, ylabel=up, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color=FAINT, linewidth=0.7)


def add_legend(
    owner: Axes | Figure, entries: Sequence[tuple[Artist, str]], **placement: Any
) -> Legend:
    """A legend whose labels may start with an underscore, which matplotlib takes as "hide"."""
    settings = {"frameon": False, "fontsize": "small", "handlelength": 2.8} | placement
    legend = owner.legend([artist for artist, _ in entries], ["?"] * len(entries), **settings)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)
    return legend


def legend_below(ax: Axes, entries: Sequence[tuple[Artist, str]], handle_ems: float = 2.8) -> None:
    """A legend under the axes, where it hides no data, in as many columns as fit."""
    if not entries:
        return
    em = FontProperties(size="small").get_size_in_points()
    needed = [(handle_ems + 1.6 + 0.56 * len(label)) * em for _, label in entries]
    rows = next(
        rows
        for rows in range(1, len(entries) + 1)
        if rows == len(entries)
        or sum(max(needed[at : at + rows]) for at in range(0, len(needed), rows))
        <= 1.08 * size_in_points(ax)[0]
    )
    drop_inches = (3.9 * em if ax.get_xlabel() else 0) / 72
    add_legend(
        ax,
        entries,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -drop_inches, ax.figure.dpi_scale_trans),
        ncols=-(-len(entries) // rows),
        borderaxespad=0.1,
        columnspacing=1.1,
        handletextpad=0.5,
        labelspacing=0.3,
        handlelength=handle_ems,
    )


def size_in_points(ax: Axes) -> tuple[float, float]:
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    return box.width * 72 / ax.figure.dpi, box.height * 72 / ax.figure.dpi
