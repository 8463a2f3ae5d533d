"""Results do not change by accident.

After a change that is meant to alter them, renew the fingerprints with

    python -m tests.test_fingerprints
"""

import hashlib
import json
from importlib.metadata import version
from itertools import product
from pathlib import Path
from random import Random

import pytest
from ruamel.yaml import YAML

import wsnsim
from tests.sim.setups import csma, script
from wsnsim.study.scenario.bundled import bundled_files

SAVED = Path(__file__).with_name("fingerprints.json")
PROTOCOLS = ["aodv", "flood", "gradient", "multipath", "oracle", "static"]
LINKS = {
    "ideal": "ideal",
    "csma": "csma",
    "lossy": csma(capture=False, shadowing=4, interference_range=60),
    "lpl": csma(wake_interval=0.05),
}
TRACES = [f"{routing} {link}" for routing, link in product(PROTOCOLS, LINKS)]
TABLES = ["backbones", "members", "curves", "survival", "packets", "timeline"]


def digest(table):
    # Seven digits, because the last ones can differ between maths libraries.
    text = table.to_csv(index=False, float_format="%.7g", lineterminator="\n")
    return hashlib.sha256(text.encode()).hexdigest()[:10]


def of_trace(case):
    routing, link = case.split()
    rng = Random(1)
    points = [(50, 50), *((100 * rng.random(), 100 * rng.random()) for _ in range(19))]
    network = wsnsim.Network.from_points(points, 45)
    backbone = wsnsim.find_backbone(network, solver="fixed", nodes=range(9))
    outcome = wsnsim.simulate(
        backbone,
        0,
        script((8, "fail", 1), (9, "fail", [[0, 2]]), (20, "recover", 1)),
        duration=30,
        routing=routing,
        link=LINKS[link],
        traffic=[{"interval": 5}, "broadcast", *(["flows"] if routing != "gradient" else [])],
        poll_interval=3,
        repair="local",
        trace=True,
    )
    return {"trace": digest(outcome.trace), "nodes": digest(outcome.nodes)}


def of_scenario(name):
    """A bundled scenario, cut down to one short run of each backbone on a small network."""
    scenario = YAML(typ="safe").load(bundled_files()[name])
    scenario.pop("sweep", None)
    scenario["replications"] = 1
    if scenario["network"]["nodes"] > 300:
        scenario["network"] |= {"nodes": 50, "if_infeasible": "raise_range"}
    if "simulation" in scenario:
        scenario["simulation"]["duration"] = 60
    results = wsnsim.run(scenario, jobs=1)
    return {table: digest(getattr(results, table)) for table in TABLES}


def libraries():
    """NumPy's random streams and a solver's choice among equal optima can change by release."""
    return {
        name: ".".join(version(name).split(".")[:2]) for name in ("numpy", "scipy", "pyscipopt")
    }


@pytest.mark.parametrize("case", TRACES)
def test_the_events_of_each_protocol_on_each_link(case):
    assert of_trace(case) == json.loads(SAVED.read_text())["traces"][case], __doc__


@pytest.mark.parametrize("name", bundled_files())
def test_the_tables_of_each_bundled_scenario(name):
    saved = json.loads(SAVED.read_text())
    if saved["libraries"] != libraries():
        pytest.skip(f"these fingerprints were taken with {saved['libraries']}")
    assert of_scenario(name) == saved["scenarios"][name], __doc__


if __name__ == "__main__":
    fingerprints = {
        "libraries": libraries(),
        "traces": {case: of_trace(case) for case in TRACES},
        "scenarios": {name: of_scenario(name) for name in bundled_files()},
    }
    SAVED.write_text(json.dumps(fingerprints, indent=1) + "\n")
