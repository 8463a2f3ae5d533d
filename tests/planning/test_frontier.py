import pytest

import wsnsim
from tests.planning.enumeration import Enumeration, mask, tiny_network
from wsnsim.planning import planner
from wsnsim.planning.frontier import survival_frontier

NETWORK = tiny_network(12, 2, seed=5)


@pytest.fixture(autouse=True)
def few_runs(monkeypatch):
    monkeypatch.setattr(planner, "_MOST_STARTS", 2)
    monkeypatch.setattr(planner, "_MOST_RUNS", 1)


@pytest.mark.parametrize(("k", "objective"), [(1, "sink_reachability"), (2, "intact")])
def test_it_follows_the_best_backbones_from_the_smallest_to_the_ceiling(k, objective):
    every = Enumeration(NETWORK, [0])
    backbones = every.backbones(k, k)
    table = survival_frontier(NETWORK, 0, k, objective=objective)
    assert (table.attrs["sinks"], table.attrs["objective"]) == ([0], objective)
    smallest = every.sizes[backbones].min()
    assert table["size"].tolist() == list(range(smallest, smallest + len(table)))
    for row in table.itertuples():
        relays = mask(row.nodes)
        assert relays in backbones and row.weight == row.size == len(row.nodes)
        best = every.best(backbones[every.sizes[backbones] <= row.size], objective)
        assert every.survival(relays, objective) >= best - 0.005
        for metric in ("sink_reachability", "intact"):
            assert getattr(row, metric) == pytest.approx(every.survival(relays, metric), abs=0.01)
    gaps = table["ceiling"] - table[objective]
    assert gaps.iloc[-1] < 0.002 and (gaps.iloc[:-1] > 0.0005).all()


def test_chosen_sizes_are_sorted_and_end_at_the_whole_network():
    assert survival_frontier(NETWORK, 0, sizes=[50, 7, 99])["size"].tolist() == [7, 12]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"sink": []}, wsnsim.InputError, "at least one sink"),
        ({"sink": 0, "sizes": []}, wsnsim.InputError, "`sizes` is empty"),
        ({"sink": 0, "sizes": [1, 9]}, wsnsim.InfeasibleError, "use size="),
        ({"sink": 0, "k": 11}, wsnsim.InfeasibleError, "backbone exists"),
        ({"sink": 0, "failures": "load"}, wsnsim.InputError, "depends on the backbone"),
    ],
)
def test_refusals(arguments, error, message):
    with pytest.raises(error, match=message):
        survival_frontier(NETWORK, **arguments)
