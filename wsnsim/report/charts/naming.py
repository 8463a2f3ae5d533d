"""Writing names beside points so that none covers another, or a point."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import Bbox

from wsnsim.core.arrays import Floats
from wsnsim.report.style import INK, size_in_points

_SIDES = ((1, -1), (-1, 1), (1, 1), (-1, -1))
"""Corners, as the bars of an interval take the places straight above and beside."""
_GAP = 5.0
_EMS_PER_LETTER = 0.6
_SHRINKAGE = 0.85
"""The axes may yet lose this much of their size to the figure's layout."""


def name_points(ax: Axes, points: Floats, names: list[str]) -> bool:
    """Returns False, having written nothing, unless every name has a free place."""
    em = FontProperties(size="small").get_size_in_points()
    room = np.array(size_in_points(ax)) * _SHRINKAGE
    ax.get_xlim(), ax.get_ylim()  # settles any pending autoscaling
    places = (ax.transScale + ax.transLimits).transform(points) * room
    taken = [Bbox([place - _GAP + 0.5, place + _GAP - 0.5]) for place in places]
    sides = []
    for place, name in zip(places, names, strict=True):
        size = np.array([_EMS_PER_LETTER * len(name), 1.1]) * em
        for side in _SIDES:
            near = place + np.multiply(side, _GAP)
            box = Bbox(np.sort([near, near + side * size], axis=0))
            inside = min(box.min) >= 0 and (box.max <= room + _GAP).all()
            if inside and not box.count_overlaps(taken):
                break
        else:
            return False
        taken.append(box)
        sides.append(side)
    for point, name, (right, up) in zip(points, names, sides, strict=True):
        ax.annotate(
            name,
            point,
            (right * _GAP, up * _GAP),
            textcoords="offset points",
            ha="left" if right > 0 else "right",
            va="bottom" if up > 0 else "top",
            fontsize="small",
            color=INK,
            in_layout=False,
        )
    return True
