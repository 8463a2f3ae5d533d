"""An animated GIF of a network failing."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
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
from wsnsim.report.selection import (
    Labels,
    Where,
    evenly_spaced,
    points_matching,
    refuse_selection,
    scenes_at,
)
from wsnsim.report.style import BackboneStyle, axes_or_new, legend_below
from wsnsim.study.results.reading import Results

_MOST_FRAMES = 19
_MOST_FRAMES_IF_LARGE = 11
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
    """Write an animated GIF of a network as it fails.

    Parameters
    ----------
    subject
        A backbone, or a study's results, whose first replication is shown with up to four
        backbones side by side.
    path
        The file to write. Its name ends in `.gif`.
    sink, failures, seed
        For a backbone, as for `resilience_curves`. The sink must be given.
    backbones, where
        For a study's results: the labels to show, and sweep keys with their values.
    ax
        One axes for each backbone. Their whole figure goes into the GIF.

    Returns
    -------
    list of matplotlib.axes.Axes
        One for each backbone, as in the last frame.

    Raises
    ------
    InputError
        If the file is not a GIF, the sink is missing, or an argument does not suit the subject.

    Examples
    --------
    >>> import wsnsim
    >>> line = wsnsim.Network.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], radio_range=1)
    >>> (ax,) = animate_failures(wsnsim.find_backbone(line), "line.gif", sink=1, failures=[2])
    >>> ax.get_xlabel()
    '1 node cut off'
    """
    target = Path(path)
    if target.suffix.lower() != ".gif":
        raise InputError(f"an animation is written as a GIF; end the name {target} in .gif")
    if isinstance(subject, Backbone):
        if sink is None:
            raise InputError("name the backbone's sink, as in animate_failures(b, path, sink=0)")
        refuse_selection(backbones=backbones, where=where)
        overlay = Overlay.of(subject, sink)
        schedule = as_schedule(overlay, failures, DEFAULT_DURATION_S, seed)
        scenes = [Scene(name_of(subject), BackboneStyle.number(0).colour, overlay, schedule)]
    elif sink is not None or seed or not (isinstance(failures, str) and failures == "random"):
        raise InputError(
            "a study has its own sinks and failures; leave out sink, failures and seed"
        )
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
    to_come = ["cut off"]
    if any(len(scene.node_changes.steps) for scene in scenes):
        to_come += ["failed", "failed relay"]
    if any(len(scene.link_changes.steps) for scene in scenes):
        to_come += ["failed link"]
    legend_below(figure, shared_legend(drawings, tuple(to_come)), handle_ems=1.0)
    heading = figure.suptitle("0 failed", fontweight="bold")
    moving: list[Artist] = [heading, *(ax.xaxis.label for ax in axes)]
    moving += [part for drawing in drawings for part in drawing.moving_parts]
    last = max(scene.last_step for scene in scenes)
    if any(scene.role_changes for scene in scenes):
        # The count in a title would hold for the first frame only.
        for ax in axes:
            ax.set_title(f"{ax.get_title()} at first", fontsize="medium", pad=3)
    is_large = len(scenes[0].overlay.network) > _LARGE_NODES
    # The still parts are drawn once, and only the moving ones for each frame.
    own_canvas = figure.canvas
    canvas: Any = FigureCanvasAgg(figure)
    fix_layout(figure)
    for part in moving:
        part.set_visible(False)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    frames = []
    for step in evenly_spaced(range(last + 1), _MOST_FRAMES_IF_LARGE if is_large else _MOST_FRAMES):
        heading.set_text(f"{step:,} of {last:,} failures")
        for drawing in drawings:
            drawing.show(step)
            label_cut_off(drawing)
        canvas.restore_region(background)
        for part in moving:
            part.set_visible(True)
            figure.draw_artist(part)
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    figure.set_canvas(own_canvas)
    _save(frames, target)
    return axes


def _save(frames: list[Image.Image], target: Path) -> None:
    """One palette for all frames keeps colours from flickering, and the file small."""
    sample = np.concatenate([np.asarray(frame) for frame in evenly_spaced(frames, 3)])
    palette = Image.fromarray(sample).quantize(255, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    # Quantising blends the white background with the pale greys on it, so white is put back.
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
