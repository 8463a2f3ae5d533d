"""How often the report names a winner where nothing differs, and how often its intervals miss.

Usage: python benchmarks/report_claims.py
"""

import numpy as np
from tables import print_header, print_row

import wsnsim
from wsnsim.report.findings.measures import shown_estimates
from wsnsim.report.findings.replications import replications_of, runs_of
from wsnsim.report.findings.sentences import Findings
from wsnsim.study.results.statistics import tally

STUDIES = 200
SIMULATION = {"duration": 40, "link": "ideal", "routing": "oracle", "traffic": {"interval": 10}}
METRICS = ["sink_reachability", "stretch"]


def false_winners():
    """Each study sweeps only the seed, over three values."""
    scenario = {
        "replications": 8,
        "network": {"nodes": 16, "region": [36, 36], "range": 15},
        "backbones": {"k": 1, "solver": "greedy"},
        "metrics": METRICS,
        "sweep": {"seed": range(3 * STUDIES)},
    }
    results = wsnsim.run(scenario, jobs=1)
    points, named = list(results.internal.points), 0
    for start in range(0, len(points), 3):
        findings = Findings(results, shown_estimates(results, points[start : start + 3]))
        named += any(" < " in text or " > " in text for text in findings.sentences())
    print(
        f"{named} of {STUDIES} studies name a winner, with {findings.ranking.tests} tests each.\n"
    )


def coverage():
    """Samples of 20 are drawn from 300 real replications, whose mean is then the true one."""
    scenario = {
        "replications": 300,
        "network": {"nodes": 50, "region": [60, 60], "range": 22},
        "backbones": [{"k": 1, "solver": "greedy"}, {"k": 2, "solver": "greedy"}, "all_nodes"],
        "metrics": METRICS,
        "simulation": SIMULATION,
    }
    results, rng = wsnsim.run(scenario, jobs=1), np.random.default_rng(1)
    names = ["size", "stretch", "first_cutoff", "sink_reachability_area", "delivery_ratio"]
    names += ["data_yield", "energy_per_delivered_j", "latency_p95_s", "first_cutoff_s"]
    print_header("Backbone", "Measure", "Covers", "Marked", "Misses unmarked")
    for label, runs in runs_of(results, results.internal.points[0]).groupby("backbone"):
        for name in names:
            measure, values = results.internal.measures[name], replications_of(runs, name).values
            values = values[np.isfinite(values)]
            if np.ptp(values) == 0:
                continue
            most = runs[measure.limit].max() if measure.limit else measure.most
            found = tally(rng.choice(values, (20, 4000))).student(measure.least, most)
            covers = (found.ci_low <= values.mean()) & (values.mean() <= found.ci_high)
            shares = covers, ~found.reliable, ~covers & found.reliable
            print_row(label, name, *(f"{share.mean():.1%}" for share in shares))


if __name__ == "__main__":
    false_winners()
    coverage()
