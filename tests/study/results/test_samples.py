import math

from tests.study.studies import simulated
from wsnsim.study.results.records import BackboneRow, RunResult, SimulationRows, SurvivalRow
from wsnsim.study.results.samples import measured
from wsnsim.study.scenario.schema import Scenario


def test_a_run_that_stops_early_is_censored_at_its_end_and_bounded_by_the_duration():
    scenario = Scenario.parse(simulated())
    backbone = BackboneRow("greedy", 1, 1, 14, 3, 3, 3, True, True, 0, 40, 16, 0, 0)
    rows = SimulationRows(
        {"first_death_s": 7, "half_dead_s": math.nan, "end_s": 7}, [], [], [], [], [], []
    )
    run = RunResult("", SurvivalRow(13, 6, None, {}), rows, None, None, b"")
    names = ["first_death_s", "half_dead_s", "first_cutoff"]
    sample = measured(scenario.backbones[0], backbone, run, scenario, names)
    assert sample.values.tolist() == [7, 7, 6] and sample.censored.tolist() == [0, 1, 1]
    assert sample.most.tolist() == [20, 20, 6]
