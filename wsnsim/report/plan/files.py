"""Writing a plan's folder: the page, and the user's table with each node's role."""

import base64
import hashlib
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from wsnsim.core.errors import InputError
from wsnsim.core.escaping import printable
from wsnsim.core.log import log
from wsnsim.io.node_table import NodeTable
from wsnsim.io.writing import replacing
from wsnsim.planning.site_plan.plan import SitePlan
from wsnsim.report.html.templates import asset, render
from wsnsim.report.plan import site_map
from wsnsim.report.plan.labels import ZOOMS
from wsnsim.report.plan.sections import node_rows, sections, summary

_PAGE = "plan.html"
_TABLES = ("nodes.csv", "nodes.xlsx", "with_new_nodes.csv", "with_new_nodes.xlsx")
_PAGE_MARK = b'<meta name="generator" content="wsnsim plan">'
_MOST_ROWS, _MOST_NODE_ROWS, _MOST_NODE_COLUMNS = 200, 2_000, 30
_LONGEST_CELL, _OWN_COLUMNS = 80, 5


def check_folder(folder: Path, inputs: Sequence[Path]) -> None:
    """Refuse a folder in which the plan would replace anything but an earlier plan."""
    if blocking := [path for path in (folder, *folder.parents) if path.is_file()]:
        raise InputError(f"{blocking[0]} is a file; give --out the name of a folder")
    present = [folder / name for name in (_PAGE, *_TABLES) if (folder / name).exists()]
    for target in present:
        if any(file.exists() and target.samefile(file) for file in inputs):
            raise InputError(f"the plan would replace {target}, which it reads; give another --out")
    if present and not _is_plan(folder / _PAGE):
        raise InputError(
            f"{present[0]} is not from an earlier plan; move it, or give another --out"
        )


def _is_plan(page: Path) -> bool:
    if not page.is_file():
        return False
    with page.open("rb") as stream:
        return _PAGE_MARK in stream.read(1000)


def write_plan(plan: SitePlan, table: NodeTable, name: str, folder: Path) -> list[Path]:
    """Write the page and the tables, and return their paths. `name` is the page's title."""
    tables = {"nodes": node_rows(plan, table)}
    if plan.extended:
        tables["with_new_nodes"] = node_rows(plan.extended, table)
    written = [folder / _PAGE]
    with replacing(written[0]) as draft:
        draft.write_text(_page(plan, table, tables["nodes"], name), "utf-8", newline="\n")
    for stem, rows in tables.items():
        written.append(folder / f"{stem}.csv")
        rows.write_csv(written[-1])
        if table.is_workbook:
            written.append(folder / f"{stem}.xlsx")
            rows.write_workbook(written[-1])
    for stale in (folder / file for file in _TABLES):
        if stale.exists() and stale not in written:
            log.warning("%s is left from an earlier plan, and is no part of this one", stale)
    return written


def _page(plan: SitePlan, table: NodeTable, nodes: NodeTable, name: str) -> str:
    script = asset("plan.js")
    # The plan's own columns come last, and must not be the ones that are left out.
    shown = list(range(len(nodes.names)))
    del shown[_MOST_NODE_COLUMNS - _OWN_COLUMNS : -_OWN_COLUMNS]
    rows = islice(zip(*(nodes.columns[at] for at in shown), strict=True), _MOST_NODE_ROWS)
    page = render(
        "plan.html.j2",
        name=name,
        summary=summary(plan),
        sections=sections(plan, table, _MOST_ROWS),
        current=_drawn(plan, len(plan.network)),
        extended=_drawn(plan.extended, len(plan.network)) if plan.extended else None,
        map_limit=f"{site_map.MOST_NODES:,} nodes or {site_map.MOST_LINKS:,} links",
        zooms=ZOOMS,
        node_names=[nodes.names[at] for at in shown],
        node_rows=list(rows),
        is_whole_table=len(nodes) <= _MOST_NODE_ROWS and len(shown) == len(nodes.names),
        longest_cell=_LONGEST_CELL,
        style=asset("page.css") + asset("plan.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return printable(page, keep_lines=True)


def _drawn(plan: SitePlan, first_new: int) -> dict[str, Any]:
    if site_map.fits_on_map(plan):
        return {"map": site_map.site_map(plan, first_new), "picture": None}
    return {"map": None, "picture": site_map.picture(plan, first_new)}
