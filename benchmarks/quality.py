"""How light each solver's backbones are, and how tight the bound, against proven optima.

Usage: python benchmarks/quality.py DATA_FOLDER [PART ...] [--without-scip]

DATA_FOLDER holds disk-optima/ and published-optima/, each with its networks and an optima.csv.
disk_optima.py writes the first. Where only one of them is there, only that one is measured.
Times are CPU times, without those of HiGHS's child process.
The exit status is 1 if a result contradicts a known optimum.
"""

import argparse
import csv
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, median

from tables import print_table

import wsnsim

DATA_SETS = ("disk-optima", "published-optima")
BASELINES = ("guha_khuller", "wu_li", "wan", "dai_wu")
PARTS = ("auto", "greedy", "baselines", "bound", "exact")


@dataclass(frozen=True)
class Case:
    path: Path
    radio_range: float | None
    k: int
    m: int
    optimum: float | None
    """None where no backbone exists."""

    def network(self):
        """Read anew for each solve, so that none inherits another's lower bound."""
        return wsnsim.read_network(self.path, self.radio_range)


@dataclass(frozen=True)
class Run:
    case: Case
    found: wsnsim.Backbone | None
    seconds: float


def read_cases(folder):
    with (folder / "optima.csv").open() as table:
        return [
            Case(
                folder / row["file"],
                float(row["range"]) if "range" in row else None,
                int(row["k"]),
                int(row["m"]),
                None if row["optimum"] == "infeasible" else float(row["optimum"]),
            )
            for row in csv.DictReader(table)
        ]


def run(case, solver, time_limit=None):
    network = case.network()
    start = time.process_time()
    try:
        found = wsnsim.find_backbone(network, case.k, case.m, solver, time_limit=time_limit)
    except wsnsim.InfeasibleError:
        found = None
    seconds = time.process_time() - start
    if found is None or case.optimum is None:
        agrees = found is None and case.optimum is None
    else:
        agrees = found.valid and found.lower_bound <= case.optimum <= found.weight
    if not agrees:
        sys.exit(f"{solver} contradicts {case}: {found}")
    return Run(case, found, seconds)


def run_all(cases, solver, time_limit=None):
    """The runs of the feasible cases, after one that is not timed and compiles the kernels."""
    run(next(case for case in cases if case.optimum), solver, time_limit)
    runs = [run(case, solver, time_limit) for case in cases]
    return [each for each in runs if each.found]


def timing(runs):
    seconds = [each.seconds for each in runs]
    return f"{median(seconds):.2f} ({max(seconds):.2f})"


def weight_row(solver, name, cases):
    runs = run_all(cases, solver)
    ratios = [each.found.weight / each.case.optimum for each in runs]
    quality = f"{mean(ratios):.4f} ({max(ratios):.3f})"
    reached = f"{ratios.count(1)} of {len(runs)}"
    return f"`{solver}`", name, quality, reached, len(cases) - len(runs), timing(runs)


def baseline_rows(name, cases):
    simplest = [case for case in cases if (case.k, case.m) == (1, 1)]
    sturdier = [case for case in cases if case.k == case.m > 1]
    for solver in BASELINES:
        yield weight_row(solver, f"{name}, (1,1)", simplest)
    yield weight_row("dai_wu", f"{name}, k = m > 1", sturdier)


def bound_row(name, cases):
    runs = run_all(cases, "greedy")
    shares = [each.found.lower_bound / each.case.optimum for each in runs]
    return name, f"{mean(shares):.3f} ({min(shares):.3f})", f"{shares.count(1)} of {len(runs)}"


def exact_row(name, cases, time_limit):
    runs = run_all(cases, "exact", time_limit)
    proven = sum(each.found.optimal for each in runs)
    reached = sum(each.found.weight == each.case.optimum for each in runs)
    return name, f"{proven} of {len(runs)}", reached, timing(runs)


def weight_rows(parts, data):
    for solver in ("auto", "greedy"):
        if solver in parts:
            yield from (weight_row(solver, name, cases) for name, cases in data.items())
    if "baselines" in parts:
        for name, cases in data.items():
            yield from baseline_rows(name, cases)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--time-limit", type=float, default=60, help="per case, for exact")
    parser.add_argument("--most-nodes", type=int, default=70, help="of a published case, for exact")
    parser.add_argument("--without-scip", action="store_true", help="make exact use HiGHS")
    arguments = parser.parse_args()
    parts = set(arguments.parts or PARTS)
    if not parts <= set(PARTS):
        parser.error(f"choose parts from {', '.join(PARTS)}")
    if arguments.without_scip:
        sys.modules["pyscipopt"] = None
    folders = [arguments.folder / name for name in DATA_SETS]
    data = {each.name: read_cases(each) for each in folders if (each / "optima.csv").exists()}
    if not data:
        parser.error(f"{arguments.folder} holds no optima; write some with disk_optima.py")

    seconds = "Seconds, median (most)"
    if parts & {"auto", "greedy", "baselines"}:
        ratio = "Weight / optimum, mean (worst)"
        titles = ["Solver", "Cases", ratio, "Optima reached", "Infeasible, refused", seconds]
        print_table(titles, weight_rows(parts, data))
    if "bound" in parts:
        titles = ["Cases", "Bound / optimum, mean (worst)", "Equal to the optimum"]
        print_table(titles, (bound_row(name, cases) for name, cases in data.items()))
    if "exact" in parts:
        chosen = dict(data)
        if published := chosen.pop("published-optima", None):
            small = [case for case in published if len(case.network()) <= arguments.most_nodes]
            chosen[f"published-optima, up to {arguments.most_nodes} nodes"] = small
        rows = (exact_row(name, cases, arguments.time_limit) for name, cases in chosen.items())
        print_table(["Cases", "Proven", "Optima reached", seconds], rows)


if __name__ == "__main__":
    main()
