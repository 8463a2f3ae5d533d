"""Each backbone's colour, dashes and marker."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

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

    def line(self, **changes: Any) -> dict[str, Any]:
        """Keywords for `Axes.plot`."""
        style = (0, self.dashes) if self.dashes else "-"
        return {"color": self.colour, "linestyle": style, "linewidth": 1.8} | changes

    def dot(self, hollow: bool = False, **changes: Any) -> dict[str, Any]:
        """Keywords for the marker, on a line or alone."""
        fill, edge, rim = ("white", self.colour, 1.4) if hollow else (self.colour, "white", 0.5)
        return {"marker": self.marker, "ms": 5.5, "mfc": fill, "mec": edge, "mew": rim} | changes


def looks_of(labels: Iterable[str]) -> dict[str, Look]:
    return {label: Look.number(index) for index, label in enumerate(labels)}
