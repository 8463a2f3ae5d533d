"""Running a plan into its result folder."""

import json
import logging
import shutil
import time
from pathlib import Path
from typing import Any

from wsnsim.study.results.folder import Folder, Request, file_hash
from wsnsim.study.results.samples import PointRuns
from wsnsim.study.results.tables import COLUMNS, PointTables, write_tables
from wsnsim.study.run.execution import execute
from wsnsim.study.run.notes import each_note_once
from wsnsim.study.run.provenance import doubt_about_code, package_versions, source_digests
from wsnsim.study.scenario.describe import count_runs
from wsnsim.study.scenario.plan import Plan, digest
from wsnsim.study.scenario.resolved import INPUTS
from wsnsim.study.scenario.yaml_document import write_document

_log = logging.getLogger("wsnsim")
_HEADING = "# The resolved scenario of the results beside it. It runs again as it is.\n"


def run_study(
    plan: Plan, folder: Folder, jobs: int | None, scheduler: Any, force: bool, resume: bool
) -> None:
    """Computes the runs that the folder lacks, then writes all but the figures and the page."""
    start = time.perf_counter()
    inputs, packages = _stage_scenario(plan, folder.staging), package_versions()
    study = digest([plan.identity, inputs, packages, source_digests()])
    request = Request(study, plan.runs, doubt_about_code(plan), force, resume)
    with each_note_once(), folder.store(request) as store:
        _log.info("%s, %s", plan.name, count_runs(plan))
        points = execute(plan, store, jobs, scheduler)
        computed = time.perf_counter()
        tables = write_tables(points, folder.staging)
        _stage_snapshots(points, folder.staging / "snapshots")
        timings = {
            "runs_cpu_s": store.seconds(),
            "computing_s": computed - start,
            "writing_s": time.perf_counter() - computed,
        }
        folder.publish(
            {
                "study": study,
                "runs": plan.runs,
                "packages": packages,
                "inputs": inputs,
                "timings": {name: round(seconds, 3) for name, seconds in timings.items()},
                "settings": plan.settings,
                "sweep_units": plan.sweep_units,
                "points": [_facts(plan, *both) for both in zip(points, tables, strict=True)],
                "columns": {name: [*plan.sweep_units, *own] for name, own in COLUMNS.items()},
            }
        )
        _tell_what_was_mended(points, tables)


def _stage_scenario(plan: Plan, staging: Path) -> dict[str, str]:
    """Returns the hash of each input file."""
    text = _HEADING + write_document(plan.settings)
    (staging / "scenario.yaml").write_text(text, encoding="utf-8", newline="\n")
    (staging / INPUTS).mkdir()
    for name, path in plan.inputs.items():
        (staging / INPUTS / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, staging / INPUTS / name)
    return {name: file_hash(staging / INPUTS / name) for name in plan.inputs}


def _stage_snapshots(points: list[PointRuns], folder: Path) -> None:
    folder.mkdir()
    for point in filter(lambda point: point.feasible, points):
        replication, backbones = point.feasible[0], []
        for settings, record in zip(
            point.plan.scenario.backbones, point.first_records(), strict=True
        ):
            k, m = settings.demand
            members = point.solved(replication, record).members
            events = record.snapshot or {}
            backbones.append(
                {"label": settings.label, "k": k, "m": m, "members": members, **events}
            )
        network = backbones[0].pop("network")
        if not (folder / network).exists():
            (folder / network).write_bytes(point.store.network(network))
        saved = {"replication": replication, "network": network, "backbones": backbones}
        (folder / f"point-{point.number}.json").write_text(json.dumps(saved), encoding="utf-8")


def _facts(plan: Plan, point: PointRuns, tables: PointTables) -> dict[str, Any]:
    """The fields of a `results.Point`."""
    return {
        "values": point.plan.values,
        "labels": tables.labels,
        "replications": len(point.feasible),
        "duration_s": point.plan.scenario.duration_s,
        "text_ids": isinstance(plan.groups[point.plan.group].site.ids[0], str),
    }


def _tell_what_was_mended(points: list[PointRuns], tables: list[PointTables]) -> None:
    if refused := [point for point in points if point.infeasible]:
        _log.warning(
            "%s of %s sweep points were infeasible in some or all replications; infeasible.csv "
            "gives the reasons, and the means cover the feasible replications only.",
            len(refused),
            len(points),
        )
    if rejected := max(one.rejected for one in tables):
        kept = len(
            max(zip(points, tables, strict=True), key=lambda two: two[1].rejected)[0].feasible
        )
        _log.warning(
            "%s%s of %s random deployments were rejected as infeasible, so the results describe "
            "the better connected ones.",
            "At the worst point, " * (len(points) > 1),
            rejected,
            rejected + kept,
        )
    if left_out := max(one.left_out for one in tables):
        _log.warning("Up to %s nodes lay outside the largest block and were left out.", left_out)
    raised = [
        one.longest_range
        for point, one in zip(points, tables, strict=True)
        if (network := point.plan.scenario.network).if_infeasible == "raise_range"
        and one.longest_range > (network.range or one.longest_range)
    ]
    if raised:
        _log.warning(
            "The range was raised to up to %g m; see range_m in backbones.csv.", max(raised)
        )
    for one in tables:
        for label in one.invalid:
            _log.warning(
                "`%s` is not a valid backbone on every deployment, and was run anyway.", label
            )
