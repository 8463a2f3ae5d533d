"""Where each node's label goes on a map, so that no label hides another or a node."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from wsnsim.core.arrays import Floats

ZOOMS = (1, 2, 4, 8, 16)
_LETTER_WIDTH, _LINE_HEIGHT, _CELL = 7.8, 12.0, 40
_SPACE = 1  # at each end, so that two labels do not read as one
Box = tuple[float, float, float, float]
"""Left, top, right and bottom."""


class Label(NamedTuple):
    """A label's middle, relative to its node, and the least zoom at which it has room."""

    dx: float
    dy: float
    zoom: int


def place_labels(
    xy: Floats,
    texts: Sequence[str],
    order: Sequence[int],
    radii: Sequence[float],
    least_zooms: Sequence[float],
    always: int,
) -> dict[int, Label]:
    """Place labels one by one in `order`. The first `always` show even where they lack room."""
    labels: dict[int, Label] = {}
    for zoom in ZOOMS:
        points, taken = (xy * zoom).tolist(), _Boxes()
        for (x, y), radius in zip(points, radii, strict=True):
            taken.add((x - radius, y - radius, x + radius, y + radius))
        for node, label in labels.items():
            taken.add(_box(points[node], label, texts[node]))
        for rank, node in enumerate(order):
            if node in labels or zoom < min(least_zooms[node], ZOOMS[-1]):
                continue
            spots = list(_spots(texts[node], radii[node], zoom))
            free = (at for at in spots if not taken.meets(_box(points[node], at, texts[node])))
            if spot := next(free, spots[0] if rank < always or zoom == ZOOMS[-1] else None):
                labels[node] = spot
                taken.add(_box(points[node], spot, texts[node]))
        if len(labels) == len(order):
            break
    return labels


def _spots(text: str, radius: float, zoom: int) -> Iterator[Label]:
    across, up = radius + 2 + _LETTER_WIDTH * len(text) / 2, radius + 1 + _LINE_HEIGHT / 2
    for dx, dy in ((across, -6), (-across, -6), (0, -up), (0, up), (across, 6), (-across, 6)):
        yield Label(dx, dy, zoom)


def _box(point: list[float], label: Label, text: str) -> Box:
    x, y, half = point[0] + label.dx, point[1] + label.dy, _LETTER_WIDTH * len(text) / 2
    half += _SPACE
    return x - half, y - _LINE_HEIGHT / 2, x + half, y + _LINE_HEIGHT / 2


class _Boxes:
    """Rectangles in a grid, so that only those nearby are compared."""

    def __init__(self) -> None:
        self._cells: dict[tuple[int, int], list[Box]] = defaultdict(list)

    def add(self, box: Box) -> None:
        for cell in _cells_of(box):
            self._cells[cell].append(box)

    def meets(self, box: Box) -> bool:
        left, top, right, bottom = box
        return any(
            left < other[2] and other[0] < right and top < other[3] and other[1] < bottom
            for cell in _cells_of(box)
            for other in self._cells[cell]
        )


def _cells_of(box: Box) -> Iterator[tuple[int, int]]:
    left, top, right, bottom = (int(side // _CELL) for side in box)
    return product(range(left, right + 1), range(top, bottom + 1))
