"""Writing `report.html`, and the figures that it shows."""

import base64
import hashlib
from pathlib import Path
from typing import NamedTuple

from wsnsim.core.errors import counted
from wsnsim.core.escaping import printable
from wsnsim.core.files import read_text, writing
from wsnsim.report.findings.comparison import comparison
from wsnsim.report.gallery import MOST_MAPS
from wsnsim.report.html.map_data import pack
from wsnsim.report.html.templates import asset, render
from wsnsim.report.maps.side_by_side import by_size
from wsnsim.report.pictures import write_figures
from wsnsim.report.selection import feasible_points, point_title, scenes_at, spread_over
from wsnsim.study.results.reading import Point, Results

MOST_MAP_POINTS = 8
MOST_MAP_NODES = 250_000
MOST_MAP_LINKS = 4_000_000
"""Over all the points on the page, to keep it small enough to mail."""
_MOST_SETTINGS_LETTERS = 100_000
_SCRIPTS = ("graph.js", "view.js", "map.js", "controls.js")


class _Site(NamedTuple):
    title: str
    packed: str


def write_report(results: Results, into: Path | None = None, processes: int = 1) -> None:
    """Write `figures/` and `report.html` under `into`, by default the results' own folder."""
    into = into or results.folder
    points = feasible_points(results)
    pictures = write_figures(results, into / "figures", processes) if points else []
    sites, map_note = _sites(results, points)
    script = "\n".join(['"use strict";', *map(asset, _SCRIPTS)])
    settings = read_text(results.folder / "scenario.yaml")
    page = render(
        "page.html.j2",
        name=printable(results.settings["name"]),
        lede=_lede(results, points),
        comparison=comparison(results),
        sites=sites,
        map_note=map_note,
        figures=pictures,
        settings=printable(settings[:_MOST_SETTINGS_LETTERS], keep_lines=True)
        + "…" * (len(settings) > _MOST_SETTINGS_LETTERS),
        versions=_versions(results),
        style=asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    with writing(target := into / "report.html"):
        target.write_text(page, encoding="utf-8", newline="\n")


def _sites(results: Results, points: list[Point]) -> tuple[list[_Site], str]:
    """The deployments that the map offers, and a note on those it does not."""
    if not points:
        return [], "No replication could be run, so there is no map."
    sites, nodes_left, links_left = [], MOST_MAP_NODES, MOST_MAP_LINKS
    repair_is_missing = False
    for point in spread_over(points, MOST_MAP_POINTS):
        if results.internal.rows_at(results.backbones, point)["nodes"].min() > nodes_left:
            continue
        scenes = by_size(scenes_at(results, point), MOST_MAPS)
        network = scenes[0].overlay.network
        if len(network) <= nodes_left and network.link_count <= links_left:
            nodes_left, links_left = nodes_left - len(network), links_left - network.link_count
            sites.append(_Site(printable(point_title(results, point)), pack(scenes)))
            first_runs = results.internal.rows_at(results.packets, point).drop_duplicates(
                "backbone"
            )
            if scenes[0].role_changes is None and first_runs["repairs"].any():
                repair_is_missing = True
    if not sites:
        return [], (
            f"The map holds up to {MOST_MAP_NODES:,} nodes and {MOST_MAP_LINKS:,} links, and this "
            "network is larger. The figures below show it."
        )
    some = f"The map holds {len(sites)} of the {len(points):,} sweep points."
    notes = [some] if len(sites) < len(points) else []
    if repair_is_missing:
        notes.append("This folder does not record its repairs, so the map shows none of them.")
    return sites, " ".join(notes)


def _lede(results: Results, points: list[Point]) -> str:
    if not points:
        return "Nothing could be run."
    low, high = results.backbones["nodes"].agg(["min", "max"])
    nodes = f"{low:,} to " * (low != high) + counted(high, "node")
    parts = [f"{counted(len(points[0].labels), 'backbone')} on {nodes}"]
    parts += [counted(len(results.internal.points), "sweep point")] * bool(
        results.internal.sweep_keys
    )
    counts = [point.replications for point in points]
    parts += ["up to " * (min(counts) < max(counts)) + counted(max(counts), "replication")]
    return " · ".join(parts)


def _versions(results: Results) -> str:
    versions = results.internal.manifest["packages"]
    return ", ".join(f"{name} {version}" for name, version in versions.items())
