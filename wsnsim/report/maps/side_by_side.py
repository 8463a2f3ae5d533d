"""Several backbones of one deployment side by side."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wsnsim.core.errors import counted
from wsnsim.report.maps.drawing import Drawing
from wsnsim.report.maps.layout import layout_of
from wsnsim.report.maps.scene import Scene
from wsnsim.report.selection import evenly_spaced
from wsnsim.report.style import ALARM, INK, MUTED, LegendEntries, legend_key, new_panels, plain_text


def by_size(scenes: list[Scene], most: int = 4) -> list[Scene]:
    """All the scenes, or `most` from the smallest backbone to the largest.

    The first two that were made to be of equal size are among them, since they are to be compared.
    """
    if len(scenes) <= most:
        return scenes
    ordered = sorted(scenes, key=lambda scene: scene.overlay.relays.sum())
    pair = next(((scene.label, scene.size_of) for scene in scenes if scene.size_of), ())
    kept = [scene for scene in ordered if scene.label in pair]
    others = [scene for scene in ordered if scene not in kept]
    if kept:
        # A solver that found the same relays as one of those two would only repeat its map.
        shown = {scene.overlay.relays.tobytes() for scene in kept}
        others = [scene for scene in others if scene.overlay.relays.tobytes() not in shown]
    kept += evenly_spaced(others, most - len(kept))
    return [scene for scene in ordered if scene in kept]


def map_panels(
    scenes: Sequence[Scene], width_inches: float, text_inches: float
) -> tuple[Figure, list[Axes]]:
    """A figure about this wide with an axes for each scene, and room for text around each."""
    aspect = layout_of(scenes[0].overlay.network).aspect
    count = len(scenes)
    columns = min(count, 4 if aspect > 0.75 else 2 if count <= 4 or aspect < 0.45 else 3)
    width = min(width_inches / columns, 5.5)
    height = min((width - 0.25) * aspect, 5.5) + text_inches
    return new_panels(count, (width, height), columns, extra_inches=0.4)


def draw_scene(ax: Axes, scene: Scene, failures: int = 0, bare: bool = False) -> Drawing:
    """A `bare` map has no scales, and says underneath how many are cut off."""
    drawing = Drawing(ax, scene)
    drawing.show(failures)
    relays = counted(int(np.count_nonzero(scene.overlay.relays)), "relay")
    ax.set_title(f"{plain_text(scene.label, 24)}\n{relays}", fontsize="medium", pad=3)
    if bare:
        ax.set(xticks=[], yticks=[], ylabel="")
        label_cut_off(drawing)
    return drawing


def label_cut_off(drawing: Drawing) -> None:
    count = drawing.counts["cut off"]
    text = f"{counted(count, 'node')} cut off" if count else "nobody cut off"
    drawing.ax.set_xlabel(text, color=ALARM if count else MUTED, labelpad=2)


def shared_legend(drawings: Sequence[Drawing], always: tuple[str, ...] = ()) -> LegendEntries:
    """One legend for all the maps, whose backbones differ in colour."""
    present = tuple(name for drawing in drawings for name, count in drawing.counts.items() if count)
    entries = drawings[0].legend_entries(present + always)
    fill = {"mfc": INK} if len(drawings) > 1 else {}
    return [
        (legend_key(key, **fill), "relay")  # type: ignore[arg-type]
        if name == "backbone"
        else (key, name)
        for key, name in entries
    ]
