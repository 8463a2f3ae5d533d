"""The work of one replication. Each result is a pure function of the plan and the run's numbers.

Every seed is derived from the scenario's seed, a purpose, the replication and the repeat, and
from nothing else. So all backbones and sweep points see the same draws, and adding one of them
changes no other result.
"""

import hashlib
import logging
import math
import time
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from wsnsim.backbone.find import solve
from wsnsim.backbone.overlay import Overlay
from wsnsim.backbone.problem import Problem
from wsnsim.backbone.threshold import Demand
from wsnsim.core.arrays import Floats, Ints, mask_of, nodes_of
from wsnsim.core.errors import InfeasibleError
from wsnsim.core.seeds import derive_seed
from wsnsim.resilience.curves import survival
from wsnsim.sim.run import run_simulation
from wsnsim.study.results.snapshot import pack_events, pack_network
from wsnsim.study.results.store import run_row, solution_row
from wsnsim.study.run.deployment import Deployment, deploy
from wsnsim.study.run.jobs import Harvest, Job, Record, Run, Solved
from wsnsim.study.scenario.plan import Plan
from wsnsim.study.scenario.schema import BackboneSettings

Demands = tuple[Demand, ...]

_TURN_S = 1.0


class Bench:
    """Does jobs of one plan, and keeps the latest deployment for the next job."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._deployments = lru_cache(maxsize=1)(self._deploy)
        self._charged_s = 0.0

    def work(self, jobs: list[Job]) -> Harvest:
        """Works for about a second, or one run, so that runs are saved soon after they end."""
        harvest, start = Harvest(), time.perf_counter()
        end, self._charged_s = start + _TURN_S, time.thread_time()
        for number, job in enumerate(jobs):
            before = time.perf_counter()
            deployments = self._deployments(job.group, job.replication)
            # Another worker would have to deploy again, so a slow deployment earns a longer turn.
            end = max(end, before + 5 * (time.perf_counter() - before))
            job = replace(job, solutions=dict(job.solutions))
            for done, run in enumerate(job.runs, 1):
                self._run(job, run, *deployments[self.plan.points[run.point].demands], harvest)
                if time.perf_counter() > end:
                    rest = [job.keeping(job.runs[done:])] * (done < len(job.runs))
                    harvest.unfinished = rest + jobs[number + 1 :]
                    harvest.seconds = time.perf_counter() - start
                    return harvest
        harvest.seconds = time.perf_counter() - start
        return harvest

    def _deploy(
        self, group_number: int, replication: int
    ) -> dict[Demands, tuple[int, Deployment | InfeasibleError]]:
        """By a point's demands, its deployment and a number for it.

        All points get the same one. Where none suits them all, the most demanding points are
        tried alone, so that they do not take the others with them.
        """
        group = self.plan.groups[group_number]
        seed = derive_seed(group.seed, "deployment", replication)

        def attempt(wanted: list[Demands]) -> Deployment | InfeasibleError:
            try:
                return deploy(group.site, sorted({need for one in wanted for need in one}), seed)
            except InfeasibleError as error:
                return error.with_traceback(None)

        waiting = sorted({self.plan.points[point].demands for point in group.points})
        found: dict[Demands, tuple[int, Deployment | InfeasibleError]] = {}
        while waiting and isinstance(shared := attempt(waiting), InfeasibleError):
            hardest = waiting.pop()
            # A (k,m)-backbone is also one for any smaller k and m.
            covers = all(
                any(k <= most_k and m <= most_m for most_k, most_m in hardest)
                for others in waiting
                for k, m in others
            )
            found[hardest] = len(waiting) + 1, shared if covers else attempt([hardest])
        return found | dict.fromkeys(waiting, (0, shared))

    def _run(
        self,
        job: Job,
        run: Run,
        variant: int,
        deployment: Deployment | InfeasibleError,
        harvest: Harvest,
    ) -> None:
        if isinstance(deployment, InfeasibleError):
            harvest.infeasible.append((run.point, job.replication, deployment))
            return
        name = f"{run.choice}-{variant}"
        scenario = self.plan.points[run.point].scenario
        backbone = scenario.backbones[run.backbone]
        if name not in job.solutions:
            try:
                seed = derive_seed(scenario.seed, "solver", job.replication)
                job.solutions[name] = _solved(deployment, backbone, seed)
            except InfeasibleError as error:
                harvest.infeasible.append((run.point, job.replication, error))
                return
            row = solution_row(job.group, job.replication, name, job.solutions[name])
            harvest.solutions.append(row)
        network = deployment.network
        relays = mask_of(np.array(job.solutions[name].members, np.int32), len(network))
        overlay = Overlay(network, relays, deployment.sinks, *backbone.demand)
        sensing_range = scenario.network.sensing_range or deployment.sensing_range
        tables, curves, events = self._trial(job, run, overlay, sensing_range)
        snapshot: dict[str, Any] | None = None
        if job.snapshot and run.repeat == 0:
            snapshot = pack_events(**events)
            if run.backbone == 0:
                packed = pack_network(network, deployment.sinks, sensing_range)
                snapshot["network"] = f"network-{hashlib.sha256(packed).hexdigest()[:12]}.npz"
                harvest.networks[snapshot["network"]] = packed
        record = Record(name, tables, curves.tobytes(), snapshot)
        # A run is charged the processor time since the one before, its deployment's included.
        since, self._charged_s = self._charged_s, time.thread_time()
        harvest.runs.append(run_row(run, job.replication, record, self._charged_s - since))

    def _trial(
        self, job: Job, run: Run, overlay: Overlay, sensing_range: float | None
    ) -> tuple[dict[str, Any], Floats, dict[str, Any]]:
        """One draw of the failures: the run's rows, its curves, and its events."""
        scenario = self.plan.points[run.point].scenario
        failure_seed, traffic_seed = (
            derive_seed(scenario.seed, purpose, job.replication, run.repeat)
            for purpose in ("failures", "simulation")
        )
        schedule = scenario.failures.schedule(overlay, scenario.duration_s, failure_seed)
        exact = survival(overlay, schedule, scenario.metrics, sensing_range)
        areas = {f"{name}_area": area(exact.counts, exact.values[name]) for name in exact.values}
        counts = {"pool": exact.pool, "failed": exact.failures}
        tables: dict[str, Any] = {
            "survival": {**counts, "first_cutoff": exact.first_cutoff, **areas}
        }
        if "stretch" in exact.values:
            tables["survival"]["stretch"] = float(exact.values["stretch"][0])
        events: dict[str, Any] = {"failures": schedule, "deaths": None}
        if scenario.simulation:
            outcome = run_simulation(overlay, schedule, scenario.simulation, traffic_seed)
            # A study logs each note once, however many runs repeat it.
            for warning in outcome.warnings if job.replication == 0 else ():
                logging.getLogger("wsnsim").warning("%s", warning)
            tables |= {
                "packets": outcome.totals,
                "timeline": outcome.timeline,
                "recoveries": outcome.recoveries,
                "trace": outcome.trace,
            }
            events |= {"deaths": outcome.deaths, "role_changes": outcome.role_changes}
        curves = np.array([exact.values[name] for name in scenario.metrics], np.float64)
        return tables, curves, events


def _solved(deployment: Deployment, settings: BackboneSettings, seed: int) -> Solved:
    network, (k, m) = deployment.network, settings.demand
    required = mask_of(deployment.sinks, len(network))
    found = solve(Problem(network, k, m, required, seed, settings.time_limit), settings.solver)
    applies = settings.k is not None or settings.solver.optimises
    row = {
        "solver": settings.solver.name,
        "k": k if applies else None,
        "m": m if applies else None,
        "nodes": len(network),
        "size": len(found),
        "weight": found.weight,
        "lower_bound": found.lower_bound,
        "valid": found.valid,
        "optimal": found.optimal,
        "gap": found.gap if applies else None,
        "links": network.link_count,
        "range_m": network.radio_range,
        "rejected": deployment.rejected,
        "left_out": deployment.dropped,
    }
    return Solved(row, nodes_of(found.internal.members).tolist(), list(found.nodes))


def area(counts: Ints, values: Floats) -> float:
    """The area under a curve over the width on which it is defined: its mean height.

    >>> area(np.array([0, 1, 3]), np.array([1.0, 0.5, 0.0])) == (0.75 + 2 * 0.25) / 3
    True
    """
    widths, heights = np.diff(counts), (values[1:] + values[:-1]) / 2
    defined = ~np.isnan(heights)
    if not defined.any():
        return float(values[0])
    return math.fsum(widths[defined] * heights[defined]) / int(widths[defined].sum())
