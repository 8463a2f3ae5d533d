"""What a run would refuse for its size is refused before any run."""

import pytest

from tests.study.studies import small
from wsnsim import InputError
from wsnsim.study.scenario.loading import load_plan
from wsnsim.study.scenario.sizes import try_deployments

LARGE = {"nodes": 100_000, "range": 1}
ON_BACKBONE = {"model": "adversary", "among": "backbone"}


def traced(duration):
    return {"duration": duration, "trace": True, "traffic": {"interval": 1}}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"replications": 1, "backbones": "greedy", "repeats": 10**8}, "repeats: .*100000"),
        ({"repeats": 10**5, "sweep": {"failures.fraction": [n / 9 for n in range(6)]}}, "share"),
        ({"replications": 5, "precision": {"half_width": 1, "max_replications": 10**8}}, "max_rep"),
        ({"replications": 5, "precision": {"half_width": 1, "max_replications": 1e11}}, "max_rep"),
        ({"network": LARGE, "failures": "adversary"}, "limited to 20,000 failures"),
        ({"network": LARGE, "failures": ON_BACKBONE}, "limited to 20,000 failures"),
        ({"simulation": traced(10**6)}, "simulation.trace: .*10,000,000 rows"),
    ],
)
def test_loading_refuses(changes, words):
    with pytest.raises(InputError, match=words):
        load_plan(small(**changes))


def test_the_adversary_may_go_up_to_its_limit(caplog):
    load_plan(small(network=LARGE, failures={"model": "adversary", "fraction": 0.2}))
    assert not caplog.text


def test_a_size_that_only_the_run_can_tell_gets_a_warning(caplog):
    load_plan(small(network=LARGE, failures=ON_BACKBONE, backbones="greedy"))
    assert "A large backbone would stop" in caplog.text
    load_plan(small(network={"nodes": 10_000}, simulation=traced(100)))
    assert "The trace may pass" in caplog.text


@pytest.mark.parametrize(
    ("network", "words"),
    [
        ({"nodes": 50_000, "range": 20}, "limit of 100,000,000 links"),
        ({"placement": {"model": "poisson_disc", "spacing": 30}}, "do not fit"),
    ],
)
def test_a_trial_deployment_finds_what_the_settings_do_not_show(network, words):
    plan = load_plan(small(network=network))
    with pytest.raises(InputError, match=words):
        try_deployments(plan)
