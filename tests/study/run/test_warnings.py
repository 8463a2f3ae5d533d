"""What has no effect is said, also when the runs are reused."""

from tests.study.studies import run_into, simulated


def test_a_precision_that_watches_no_value_says_so(tmp_path, caplog):
    precision = {"measure": "recovery_mean_s", "half_width": 1}
    run_into(tmp_path, simulated(failures="none", replications=5, precision=precision))
    assert "No run has a value of recovery_mean_s" in caplog.text


def test_reused_runs_give_their_warnings_again(tmp_path, caplog):
    scenario = simulated(replications=1)
    scenario["simulation"]["traffic"] = {
        "model": "burst",
        "region": {"origin": [90, 90], "width": 1, "height": 1},
    }
    run_into(tmp_path, scenario)
    (warning,) = [message for message in caplog.messages if "sensor" in message]
    caplog.clear()
    run_into(tmp_path, scenario)
    assert "Reusing" in caplog.text and warning in caplog.messages
