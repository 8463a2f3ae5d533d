import random
import re
from contextlib import suppress

import jsonschema
import numpy as np
import pytest

from tests.study.studies import LADDER, small
from wsnsim import InputError
from wsnsim.study.scenario.bundled import bundled_files
from wsnsim.study.scenario.describe import describe_plan
from wsnsim.study.scenario.loading import load_plan, parse_assignments
from wsnsim.study.scenario.schema import scenario_schema
from wsnsim.study.scenario.yaml_document import parse_document, write_document

SCENARIO = """\
name: Étude
network:
  file: ladder.csv
  range: 7.5 m
  sink: 007
backbones:
  - {k: 2, solver: Greedy}
  - {solver: fixed, nodes: [002, 004], label: 1.10}
failures:
  model: SCRIPTED
  events: [{at: 1 min, fail: 003}]
simulation:
  duration: 5 min
  link: {model: ideal, delay: 1e-3}
sweep:
  simulation.traffic.interval: {from: 10 s, to: 20 s, step: 10 s}
"""


@pytest.fixture
def load(tmp_path):
    (tmp_path / "ladder.csv").write_text(LADDER)

    def load(text, *assignments, encoding="utf-8"):
        (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
        return load_plan(tmp_path / "s.yaml", parse_assignments(assignments))

    return load


def mistakes(load, *arguments):
    with pytest.raises(InputError) as caught:
        load(*arguments)
    return re.sub(r"\S*s\.yaml", "s.yaml", str(caught.value)).splitlines()


def test_units_case_and_ids_are_read_as_meant(load):
    scenario = load(SCENARIO).points[0].scenario
    assert (scenario.duration_s, scenario.simulation.link.delay) == (300, 0.001)
    assert scenario.network.sink == ("007",)
    assert scenario.backbones[1].solver.nodes == ("002", "004")
    assert [backbone.label for backbone in scenario.backbones] == ["greedy-k2-m2", "1.10"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_as_an_editor_saves_it_gives_the_same_plan(load, encoding):
    saved = SCENARIO.replace("\n", "  \r\n\r\n")
    assert load(saved, encoding=encoding).settings == load(SCENARIO).settings


def test_every_mistake_is_told_at_once_with_its_line(load):
    text = """\
replicatons: 5
seed: 1
seed: 2
network: {file: ladder.csv, range: 7.5, sink: 7}
backbones:
  - {k: 0, lable: a}
  - {solver: fixed, nodes: [002, 099]}
  - {solver: gredy}
failures: {fraction: 150%}
simulation: {duration: 1e9, traffic: {interval: 1 ms}}
"""
    expected = [
        "9 mistakes",
        "s.yaml, line 1: replicatons: unknown key; did you mean `replications`?",
        "s.yaml, line 3: seed: duplicate key",
        "s.yaml, line 4: network.sink[0]: the network has no node 7; its ids are 000, 001",
        "s.yaml, line 6: backbones[0].k: expected a number greater than or equal to 1, not 0",
        "s.yaml, line 6: backbones[0].lable: unknown key; did you mean `label`?",
        "s.yaml, line 7: backbones[1].nodes[1]: the network has no node 099",
        "s.yaml, line 8: backbones[2].solver: unknown solver `gredy`; did you mean `greedy`?",
        "s.yaml, line 9: failures.fraction: expected a number less than or equal to 1",
        "s.yaml, line 10: simulation.duration: simulating 12 nodes",
    ]
    found = mistakes(load, text)
    assert [line[: len(start)] for line, start in zip(found, expected, strict=True)] == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ladder.csv", "lader.csv", "line 3: network.file: there is no file"),
        ("  range: 7.5 m\n", "", "line 3: network.file: .* gives no radio range"),
        ("fail: 003", "fail: 007", r"line 11: failures.events\[0\].fail: node 007 is a sink"),
        ("1.10", "greedy-k2-m2", r"line 8: backbones\[1\].label: .* used twice"),
        ("solver: Greedy", "m: 1, solver: nutov", r"line 7: backbones\[0\]: .*auto"),
        ("solver: Greedy", "nodes: [001]", "it is an option of `solver: fixed`"),
        ("name: Étude", "version: 2\nnew_key: 1", "line 1: version: .* upgrade wsnsim$"),
        ("name: Étude", "replications: 99999999", "line 1: replications: over the limit"),
        ("name: Étude", "metrics: [intact, covrage]", "line 1: .*coverage"),
        ("from: 10 s", "from: 0 s", "line 16, in the sweep: simulation.traffic.interval: "),
        ("traffic.interval", "trafic.interval", "line 16, in the sweep: .*did you mean `traffic`"),
        ("step: 10 s", "step: 1e-9 s", "line 16: .* more values than the limit"),
        ("step: 10 s", "step: 1 min", "the same unit"),
        ("{from: 10 s, to: 20 s, step: 10 s}", "[60, 1 min]", "interval = 60 comes twice"),
        ("simulation.traffic.interval", "backbones[2].k", "has 2 items, numbered from 0"),
    ],
)
def test_one_mistake_gets_one_message(load, old, new, message):
    [found] = mistakes(load, SCENARIO.replace(old, new))
    assert re.search(message, found)


@pytest.mark.parametrize("text", ["", "# nothing\n", "- 1\n", "id,x,y\n1,2,3\n"])
def test_other_files_are_not_scenarios(load, text):
    assert "is not a scenario" in mistakes(load, text)[0]


def test_a_huge_sweep_is_refused_before_it_is_spelled_out():
    sweep = {key: range(1, 1001) for key in ("seed", "network.nodes", "network.range")}
    with pytest.raises(InputError, match="points, over the limit"):
        load_plan(small(sweep=sweep))


def test_too_many_backbones_are_refused_before_each_is_judged():
    with pytest.raises(
        InputError, match=r"^backbones: list at least one and at most 200, not 9,999$"
    ):
        load_plan(small(backbones=[{"mistyped": 1}] * 9999))


def test_overrides_reach_every_kind_of_key(load):
    plan = load(
        SCENARIO.replace("{model: ideal, delay: 1e-3}", "csma"),
        "backbones.k=1",
        "backbones[0].m=3",
        "simulation.link.retries=5",
        "simulation.duration=null",
        "network.sink=[007, 008]",
        "simulation.traffic.interval=2 min",
    )
    [point] = plan.points
    assert point.values == {"simulation.traffic.interval": 120}
    assert [backbone.demand for backbone in point.scenario.backbones] == [(1, 3), (1, 1)]
    assert (point.scenario.simulation.link.name, point.scenario.simulation.link.retries) == (
        "csma",
        5,
    )
    assert point.scenario.network.sink == ("007", "008")
    assert len(load(SCENARIO, "sweep.seed=[1, 2, 3]").points) == 6


@pytest.mark.parametrize(
    ("assignment", "start"),
    [
        ("netwrok.range=5", "override netwrok.range: netwrok: unknown key; did you mean `network`"),
        ("network.range=far", "override network.range: network.range: expected a number"),
        ("network.range", "--set network.range: expected KEY=VALUE"),
        ("network..range=1", "override network..range: expected a key such as"),
    ],
)
def test_a_bad_override_is_blamed_and_not_the_file(load, assignment, start):
    [found] = mistakes(load, SCENARIO, assignment)
    assert found.startswith(start)


@pytest.mark.parametrize(
    ("sweep", "points"),
    [
        ({"failures.fraction": {"from": 0.1, "to": 0.3, "step": 0.1}}, [[0.1], [0.2], [0.3]]),
        ({"network.nodes": {"from": 30, "to": 10, "count": 3}}, [[30], [20], [10]]),
        ({"network.range": np.linspace(15, 16, 3)}, [[15], [15.5], [16]]),
        ({"failures.fraction": ["10%"], "failures.model": ["Degree"]}, [[0.1, "degree"]]),
        ({"seed": [1, 2], "repeats": [3, 4]}, [[1, 3], [1, 4], [2, 3], [2, 4]]),
        ({"backbones[0].k, backbones[0].m": [[2, 1], 3]}, [[2, 1], [3, 3]]),
        ({"failures": ["none", {"among": "backbone"}]}, [["none"], ["{among: backbone}"]]),
    ],
)
def test_sweeps_give_these_points(sweep, points):
    assert [list(p.values.values()) for p in load_plan(small(sweep=sweep)).points] == points


@pytest.mark.parametrize(
    "sweep",
    [
        {"backbones[0].k": [1, 2]},
        {"backbones.solver": ["greedy", "nutov"], "backbones[1].label": ["x"]},
        {"failures.model": ["random", "regional", "none"]},
        {"failures": ["regional"], "failures.radius": [None, 5]},
        {"simulation": [None, {"link": "csma"}], "network.region": [[9, 9], {"radius": 5}]},
        {"simulation.link": ["ideal", "csma"], "simulation.traffic.model": ["periodic", "poisson"]},
        {"backbones": [["all_nodes"], [{"k": 1}, {"k": 2}]], "network.placement": ["grid"]},
    ],
)
def test_the_resolved_scenario_gives_the_same_points(sweep):
    plan = load_plan(small(sweep=sweep))
    again = load_plan(parse_document(write_document(plan.settings), "saved").data)
    assert [p.scenario.model_dump() for p in again.points] == [
        p.scenario.model_dump() for p in plan.points
    ]
    assert [p.values for p in again.points] == [p.values for p in plan.points]
    assert again.identity == plan.identity


def test_check_shows_defaults_units_and_the_number_of_runs(load):
    lines = [" ".join(line.split()) for line in describe_plan(load(SCENARIO)).splitlines()]
    assert {
        "replications 20",
        "network.sensing_range 3.75 m",
        "backbones[0].m 2",
        "failures.events.at 60 s",
        "simulation.traffic.interval 10 s, 20 s",
        "80 runs: 2 sweep points x 2 backbones x 20 replications",
    } <= set(lines)


def test_bundled_scenarios_load_and_fit_the_schema():
    schema = jsonschema.Draft202012Validator(scenario_schema())
    schema.check_schema(schema.schema)
    for path in bundled_files().values():
        plan, text = load_plan(path), path.read_text(encoding="utf-8")
        assert plan.name == path.stem and text.partition("\n")[0].endswith("?")
        schema.validate(parse_document(text, path.name).data)
        schema.validate(plan.settings)
    assert schema.is_valid(small())
    assert not schema.is_valid(small(replicatons=1))
    assert not schema.is_valid(small(backbones=[{"k": 1, "lable": "a"}]))


def test_damaged_scenarios_load_or_raise_input_error(load):
    rng, loaded = random.Random(1), 0
    words = re.split(r"(\W)", SCENARIO)
    junk = [*"{}[]:,-&*!|>'\"%#\t\n\0", "", "null", "true", "1e999", "-1", "[]", "{}", "9" * 30]
    for _ in range(250):
        damaged = list(words)
        for _ in range(rng.randint(1, 2)):
            damaged[rng.randrange(len(words))] = rng.choice(rng.choice([junk, words]))
        with suppress(InputError):
            loaded += bool(describe_plan(load("".join(damaged))))
    assert 5 < loaded < 200


def test_a_simulation_option_without_effect_is_named_once(caplog):
    simulation = {"link": {"model": "csma", "fade_margin": 3}}
    scenario = {"network": {}, "backbones": [{"k": 1}], "simulation": simulation}
    load_plan(scenario | {"sweep": {"seed": [1, 2]}})
    assert caplog.text.count("simulation.link.fade_margin has no effect") == 1
