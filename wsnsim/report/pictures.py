"""Writing a study's figures, with the help of other processes where there are cores for them."""

import base64
import logging
import tempfile
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

import matplotlib.style
from PIL import Image

from wsnsim.core.errors import WsnsimError
from wsnsim.core.escaping import printable
from wsnsim.report.gallery import Exhibit, exhibits, leading_point
from wsnsim.report.maps.animation import write_film
from wsnsim.report.maps.side_by_side import by_size
from wsnsim.report.saving import fix_layout, one_note_on_missing_glyphs, save_figure
from wsnsim.report.selection import scenes_at
from wsnsim.study.results.reading import Results, load_results
from wsnsim.study.run.executors import process_pool
from wsnsim.study.run.workers import serve

_FORMATS = ("png", "pdf", "svg")
_LARGEST_SVG_BYTES = 1_000_000
_WIDE_INCHES = 6.5
_MOST_HELPERS = 2
_MOST_BYTES_TO_LOAD_TWICE = 100_000_000
_FILM = -1


class Picture(NamedTuple):
    name: str
    title: str
    caption: str
    source: str
    width: int
    height: int
    is_wide: bool


_Drawn = dict[int, Picture | None]
"""By place in the report. The film has no picture there."""


def write_figures(results: Results, folder: Path, processes: int) -> list[Picture]:
    """Each process takes the next figure that none has claimed."""
    saved = [*results.folder.glob("*.csv"), *results.folder.glob("snapshots/*")]
    is_light = sum(path.stat().st_size for path in saved) <= _MOST_BYTES_TO_LOAD_TWICE
    helpers = min(processes - 1, _MOST_HELPERS) * is_light
    with tempfile.TemporaryDirectory() as scratch:
        claims = Path(scratch)
        if helpers:
            drawn = _draw_with_helpers(results, folder, claims, helpers)
        else:
            drawn = _draw_unclaimed(results, folder, claims)
    return [picture for _, picture in sorted(drawn.items()) if picture]


def _draw_with_helpers(results: Results, folder: Path, claims: Path, helpers: int) -> _Drawn:
    from loky import BrokenProcessPool

    pool = process_pool(helpers, serve)
    try:
        others = [pool.submit(_help, results.folder, folder, claims) for _ in range(helpers)]
        drawn = _draw_unclaimed(results, folder, claims)
        # Helpers that came too late to claim anything are not waited for.
        while len(drawn) < len(list(claims.iterdir())):
            drawn |= others.pop().result()
        return drawn
    except BrokenProcessPool as error:
        raise WsnsimError(
            "a process died while drawing, perhaps for lack of memory; the tables are saved, and "
            "the same run with --jobs 1 draws the figures"
        ) from error
    finally:
        pool.shutdown(kill_workers=True)


def _help(saved: Path, folder: Path, claims: Path) -> _Drawn:
    logging.getLogger("wsnsim").setLevel(logging.ERROR)  # the main process has the same to say
    return _draw_unclaimed(load_results(saved), folder, claims)


def _draw_unclaimed(results: Results, folder: Path, claims: Path) -> _Drawn:
    point = leading_point(results)
    scenes = scenes_at(results, point)
    drawn: _Drawn = {}
    # A user's matplotlib settings would undo the sizes that the figures are fitted to.
    with matplotlib.style.context("default"), one_note_on_missing_glyphs():
        if any(len(scene.order) for scene in scenes) and _claim(claims, _FILM):
            write_film(by_size(scenes), folder / "failures.gif")
            drawn[_FILM] = None
        for place, exhibit in enumerate(exhibits(results, point, scenes)):
            if _claim(claims, place):
                drawn[place] = _save(exhibit, folder)
    return drawn


def _claim(claims: Path, place: int) -> bool:
    try:
        (claims / str(place)).mkdir()
    except FileExistsError:
        return False
    return True


def _save(exhibit: Exhibit, folder: Path) -> Picture:
    figure = exhibit.draw()
    fix_layout(figure)
    for kind in _FORMATS:
        save_figure(figure, folder / f"{exhibit.name}.{kind}")
    width, height = figure.get_size_inches()
    return Picture(
        exhibit.name,
        exhibit.title,
        printable(exhibit.caption),
        _embedded(folder / exhibit.name),
        round(100 * width),
        round(100 * height),
        width > _WIDE_INCHES,
    )


def _embedded(stem: Path) -> str:
    """The figure as a data URL: its SVG, or a photograph's format where that is too large."""
    kind, content = "svg+xml", stem.with_suffix(".svg").read_bytes()
    if len(content) > _LARGEST_SVG_BYTES:
        with Image.open(stem.with_suffix(".png")) as picture:
            picture.convert("RGB").save(packed := BytesIO(), "JPEG", quality=70)
        kind, content = "jpeg", packed.getvalue()
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
