"""BonnMotion's movements: a line for each node, with waypoints `time x y` or `time x y z`."""

import re
from itertools import pairwise

from wsnsim.io.content import Content, Source, Table, on_lines
from wsnsim.io.file_format import FileFormat

_SUFFIX = ".movements"
_IN_SPACE = re.compile(r"\s*+#3D\b")
# Every line starts at time zero, which BonnMotion writes with a decimal point.
_FIRST_LINES = re.compile(r"\s*+(?:#.*+\s++)*+0\.0++[ \t].*+\s++0\.0++[ \t]")


def _fits(source: Source, text: str) -> bool:
    if source.suffix == _SUFFIX and "$" not in text:
        return True
    if not _FIRST_LINES.match(text):
        return False
    width = 4 if _IN_SPACE.match(text) else 3
    rows = (line.split() for _, line in source.lines(text) if line[0] != "#")
    return all(_are_waypoints(cells, width) and float(cells[0]) == 0 for cells in rows)


def _are_waypoints(cells: list[str], width: int) -> bool:
    """Whether the cells are whole waypoints, in order of time."""
    try:
        times = [float(cell) for cell in cells][::width]
    except ValueError:
        return False
    return len(cells) % width == 0 and all(early <= late for early, late in pairwise(times))


def read_bonnmotion(source: Source, text: str) -> Content:
    """Each node's first waypoint. The nodes are numbered from 0."""
    axes = ["x", "y", "z"] if _IN_SPACE.match(text) else ["x", "y"]
    width = len(axes) + 1
    records, lines, has_motion = [], [], False
    for number, line in source.lines(text):
        if line[0] == "#":
            continue
        cells = line.split()
        if not _are_waypoints(cells, width):
            raise source.error(
                f"expected BonnMotion's waypoints `time {' '.join(axes)}`, in order of time", number
            )
        records.append(dict(zip(axes, cells[1:width], strict=True)))
        lines.append(number)
        has_motion |= len(cells) > width
    if not has_motion and not source.format and source.suffix != _SUFFIX:
        source.warn(
            "its first column is always 0, so it was read as BonnMotion's `time x y`; if it is "
            "`x y z`, set format to table"
        )
    table = Table.of_nodes(source, records, on_lines(lines))
    return Content("BonnMotion starting positions", table, is_in_metres=True)


FORMAT = FileFormat("BonnMotion", "bonnmotion", read_bonnmotion, fits=_fits)
