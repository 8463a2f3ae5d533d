"""The engine that uses SCIP's branch and cut, which asks for violated cuts as it goes."""

import threading
from concurrent.futures import Future, wait
from typing import Any

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Conshdlr, Model, quicksum

from wsnsim.backbone.bounds.constraints import Cut, violated_cuts
from wsnsim.backbone.exact.proof import Answer, Task
from wsnsim.core.arrays import Floats

_AFTER_LINEAR_CONSTRAINTS = -2_000_000
_CUTS_PER_ROUND = 20
_LEAST_SHORTFALL = 0.1
_SETTINGS: dict[str, Any] = {
    # These features assume that all constraints are known, but our cuts are added later.
    "misc/usesymmetry": 0,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
    "presolving/maxrestarts": 0,
    "misc/catchctrlc": False,
}


def solve_with_scip(task: Task) -> Answer:
    model = Model()
    model.hideOutput()
    limits = zip(task.program.chosen, task.program.allowed, task.costs.tolist(), strict=True)
    variables = []
    for lowest, highest, cost in limits:
        if task.deadline.passed:
            return Answer(None, 0.0)
        variables.append(model.addVar(vtype="B", lb=int(lowest), ub=int(highest), obj=cost))
    matrix, demands = task.constraints
    for row, demand in enumerate(demands.tolist()):
        if task.deadline.passed:
            return Answer(None, 0.0)
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = zip(matrix.data[span].tolist(), matrix.indices[span].tolist(), strict=True)
        model.addCons(quicksum(value * variables[node] for value, node in terms) >= demand)
    cuts = _VertexCuts(task, variables)
    model.includeConshdlr(
        cuts,
        "vertex_cuts",
        "k-connectivity",
        enfopriority=_AFTER_LINEAR_CONSTRAINTS,
        chckpriority=_AFTER_LINEAR_CONSTRAINTS,
        sepafreq=1,
    )
    model.addPyCons(model.createCons(cuts, "connected", propagate=False))
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setParam("constraints/vertex_cuts/sepafreq", 1)
    model.setParams({**_SETTINGS, "limits/time": min(task.deadline.left, 1e19)})
    model.setObjlimit(task.cutoff)
    _optimise(model, task)
    found = cuts.values(model.getBestSol()) > 0.5 if model.getNSols() else None
    return Answer(
        found if found is not None and task.accepts(found) else None, model.getDualbound()
    )


def _optimise(model: Any, task: Task) -> None:
    """Solve in another thread, so that this one can handle Ctrl-C even during a long LP."""
    outcome: Future[None] = Future()

    def work() -> None:
        try:
            outcome.set_result(model.optimizeNogil())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    try:
        while not wait([outcome], timeout=0.1).done:
            pass
    except BaseException:
        task.deadline.expire()
        model.setParam("limits/time", 0.0)
        wait([outcome], timeout=0.5)
        raise
    outcome.result()


class _VertexCuts(Conshdlr):  # type: ignore[misc]
    """Tells SCIP that the chosen nodes must be k-connected. SCIP dictates the method names."""

    def __init__(self, task: Task, variables: list[Any]) -> None:
        self.task, self.variables = task, variables

    def values(self, solution: Any = None) -> Floats:
        return np.array([self.model.getSolVal(solution, variable) for variable in self.variables])

    def conscheck(self, constraints: Any, solution: Any, *flags: Any) -> dict[str, Any]:
        """Tell whether a candidate solution is a backbone."""
        valid = self.task.accepts(self.values(solution) > 0.5)
        return {"result": SCIP_RESULT.FEASIBLE if valid else SCIP_RESULT.INFEASIBLE}

    def consenfolp(self, *unused: Any) -> dict[str, Any]:
        """Accept an integer LP solution, or add the cuts that it violates."""
        members = self.values() > 0.5
        if self.task.accepts(members):
            return {"result": SCIP_RESULT.FEASIBLE}
        cuts = self._violated(members.astype(float))
        for cut in cuts:
            terms = zip(cut.coefficients, cut.columns, strict=True)
            total = quicksum(value * self.variables[node] for value, node in terms)
            self.model.addCons(total >= cut.demand, removable=True)
        return {"result": SCIP_RESULT.CONSADDED if cuts else SCIP_RESULT.INFEASIBLE}

    def consenfops(self, *unused: Any) -> dict[str, Any]:
        """Check a solution for which SCIP solved no LP."""
        return self.conscheck(None, None)

    def conssepalp(self, *unused: Any) -> dict[str, Any]:
        """Add the cuts that a fractional LP solution violates."""
        cuts = self._violated(self.values())
        for cut in cuts:
            row = self.model.createEmptyRowUnspec(lhs=cut.demand, rhs=None, local=False)
            self.model.cacheRowExtensions(row)
            for value, node in zip(cut.coefficients, cut.columns, strict=True):
                self.model.addVarToRow(row, self.variables[node], value)
            self.model.flushRowExtensions(row)
            infeasible = self.model.addCut(row)
            self.model.addPoolCut(row)
            self.model.releaseRow(row)
            if infeasible:
                return {"result": SCIP_RESULT.CUTOFF}
        return {"result": SCIP_RESULT.SEPARATED if cuts else SCIP_RESULT.DIDNOTFIND}

    def conslock(self, constraint: Any, kind: Any, down: int, up: int) -> None:
        """Dropping a node can break connectivity, and for m < k so can adding one."""
        problem = self.task.program.problem
        if problem.m < problem.k:
            down = up = down + up
        for variable in self.variables:
            if not constraint.isOriginal():
                variable = self.model.getTransformedVar(variable)
            self.model.addVarLocksType(variable, kind, down, up)

    def _violated(self, x: Floats) -> list[Cut]:
        task = self.task
        cuts = violated_cuts(task.program.problem, x, _LEAST_SHORTFALL, task.deadline)
        return cuts[:_CUTS_PER_ROUND]
