"""An animated GIF of a network failing."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from wsnsim.backbone.overlay import Overlay
from wsnsim.backbone.result import Backbone
from wsnsim.core.errors import InputError
from wsnsim.core.files import writing
from wsnsim.failures.api import as_schedule
from wsnsim.failures.model import DEFAULT_DURATION_S
from wsnsim.network.network import NodeId
from wsnsim.report.maps.scene import Scene, name_of
from wsnsim.report.maps.side_by_side import (
    by_size,
    draw_scene,
    label_cut_off,
    map_panels,
    shared_legend,
)
from wsnsim.report.saving import fix_layout
from wsnsim.report.selection import Labels, Where, evenly_spaced, points_matching, scenes_at
from wsnsim.report.style import BackboneStyle, axes_or_new, legend_below
from wsnsim.study.results.reading import Results

_MOST_FRAMES = 19
_MOST_FRAMES_WHEN_LARGE = 11
_LARGE_NODES = 5_000
_FRAME_MS, _FIRST_MS, _LAST_MS = 400, 1200, 2500


def animate_failures(
    subject: Results | Backbone,
    path: str | Path,
    sink: NodeId | Iterable[NodeId] | None = None,
    failures: Any = "random",
    *,
    seed: int = 0,
    backbones: Labels = None,
    where: Where = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> list[Axes]:
    """Write a GIF of nodes failing, and return its axes, one per backbone, at the last frame.

    A Backbone needs a `sink`, and takes `failures` and `seed` as `resilience_curves` does.
    A study's results show their first replication, with up to four backbones side by side;
    `backbones` and `where` are as for `plot_curves`. Given `ax`, its whole figure is filmed.
    """
    target = Path(path)
    if target.suffix.lower() != ".gif":
        raise InputError(f"an animation is written as a GIF; end the name {target} in .gif")
    if isinstance(subject, Backbone):
        if sink is None:
            raise InputError("name the backbone's sink, as in animate_failures(b, path, sink=0)")
        overlay = Overlay.of(subject, sink)
        schedule = as_schedule(overlay, failures, DEFAULT_DURATION_S, seed)
        scenes = [Scene(name_of(subject), BackboneStyle.number(0).colour, overlay, schedule)]
    else:
        scenes = scenes_at(subject, points_matching(subject, where)[0], backbones)
        scenes = by_size(scenes) if backbones is None else scenes
    axes = None if ax is None else [axes_or_new(one) for one in np.ravel(np.array(ax, object))]
    if axes is not None and len(axes) != len(scenes):
        raise InputError(f"ax needs one Axes per backbone, which is {len(scenes)}, not {len(axes)}")
    return write_animation(scenes, target, axes)


def write_animation(
    scenes: list[Scene], target: Path, axes: list[Axes] | None = None
) -> list[Axes]:
    axes = axes or map_panels(scenes, 9.0, text_inches=1.0)[1]
    figure = axes[0].figure.figure
    drawings = [draw_scene(ax, scene, bare=True) for ax, scene in zip(axes, scenes, strict=True)]
    legend_below(
        figure, shared_legend(drawings, ("failed", "failed relay", "cut off")), handle_ems=1.0
    )
    heading = figure.suptitle("0 failed", fontweight="bold")
    moving: list[Artist] = [heading, *(ax.xaxis.label for ax in axes)]
    moving += [part for drawing in drawings for part in drawing.moving_parts]
    last = max(len(scene.order) for scene in scenes)
    if any(scene.relay_changes for scene in scenes):
        # The count in a title would hold for the first frame only.
        for ax in axes:
            ax.set_title(f"{ax.get_title()} at first", fontsize="medium", pad=3)
    large = len(scenes[0].overlay.network) > _LARGE_NODES
    frames = []
    with _Camera(figure, moving) as camera:
        for count in evenly_spaced(
            range(last + 1), _MOST_FRAMES_WHEN_LARGE if large else _MOST_FRAMES
        ):
            heading.set_text(f"{count:,} of {last:,} failures")
            for drawing, scene in zip(drawings, scenes, strict=True):
                drawing.show(scene.failed(count), scene.overlay_after(count))
                label_cut_off(drawing)
            frames.append(camera.shoot())
    _save(frames, target)
    return axes


class _Camera:
    """Draws a figure's still parts once, and only the moving ones for each frame."""

    def __init__(self, figure: Figure, moving: list[Artist]) -> None:
        self.figure, self.moving, self.own_canvas = figure, moving, figure.canvas
        self.canvas: Any = None

    def __enter__(self) -> "_Camera":
        self.canvas = FigureCanvasAgg(self.figure)
        fix_layout(self.figure)
        for part in self.moving:
            part.set_visible(False)
        self.canvas.draw()
        self.still = self.canvas.copy_from_bbox(self.figure.bbox)
        for part in self.moving:
            part.set_visible(True)
        return self

    def shoot(self) -> Image.Image:
        self.canvas.restore_region(self.still)
        for part in self.moving:
            self.figure.draw_artist(part)
        return Image.fromarray(np.asarray(self.canvas.buffer_rgba())).convert("RGB")

    def __exit__(self, *_: object) -> None:
        self.figure.set_canvas(self.own_canvas)


def _save(frames: list[Image.Image], target: Path) -> None:
    """One palette for all frames keeps colours from flickering, and the file small."""
    sample = np.concatenate([np.asarray(frame) for frame in evenly_spaced(frames, 3)])
    palette = Image.fromarray(sample).quantize(255, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    # Quantising averages the paper with the pale greys on it.
    colours = np.reshape(first.getpalette() or [], (-1, 3))
    colours[np.asarray(first)[0, 0]] = frames[0].getpixel((0, 0))
    for frame in (first, *rest):
        frame.putpalette(colours.ravel().tolist())
    pauses = [_FIRST_MS, *[_FRAME_MS] * (len(rest) - 1), _LAST_MS] if rest else _LAST_MS
    with writing(target):
        first.save(
            target,
            "GIF",
            save_all=True,
            append_images=rest,
            duration=pauses,
            loop=0,
            optimize=False,
        )
