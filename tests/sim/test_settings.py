import pytest

from tests.sim.setups import chain, csma, run
from wsnsim import InputError
from wsnsim.sim.settings import SimulationSettings


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"durations": 3}, "durations: unknown key; did you mean `duration`"),
        ({"duration": 0}, "duration: expected a number greater than 0"),
        ({"link": "cmsa"}, "link: unknown link model `cmsa`; did you mean `csma`"),
        ({"link": csma(retries=8)}, "link.retries: "),
        ({"link": csma(min_backoff_exponent=6)}, "link.min_backoff_exponent: it cannot exceed"),
        ({"link": csma(wake_interval="1 ms")}, "link.wake_interval: it must be longer"),
        ({"link": "csma", "traffic": {"payload": 109}}, "traffic.payload: .* room for 108 bytes"),
        ({"traffic": {"interval": "soon"}}, "traffic.interval: expected a number"),
        ({"traffic": ["poisson", {"intervall": 1}]}, r"traffic\[1\].intervall: unknown key"),
        ({"traffic": {"model": "flows", "pairs": [[1, 1]]}}, "two different nodes"),
        ({"energy": {"battery": "lots mAh"}}, "energy.battery: expected a number"),
        ({"window": "1 us"}, "window: the timeline may have"),
        ({"duration": "100 d", "traffic": {"interval": "1 us"}}, "over the limit"),
        (
            {"duration": "99 d", "traffic": [], "routing": {"beacon_max": "1 ms"}},
            "over the limit",
        ),
    ],
)
def test_a_mistake_is_named_with_its_key(settings, message):
    with pytest.raises(InputError, match=message):
        run(chain(3), **settings)


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"duration": "5 min", "link": csma(loss="10%", wake_interval="125 ms"), "traffic": []},
        {"traffic": [{"model": "flows", "pairs": [[1, "b"]]}, "poisson"], "routing": "oracle"},
        {"traffic": {"model": "burst", "region": {"radius": 5}}, "energy": "first_order"},
    ],
)
def test_settings_survive_being_saved(given):
    settings = SimulationSettings.parse(given)
    saved = settings.model_dump(mode="json", by_alias=True)
    assert SimulationSettings.parse(saved).model_dump(mode="json", by_alias=True) == saved
    assert isinstance(saved["traffic"], list) == isinstance(given.get("traffic"), list)


def test_a_battery_in_charge_is_converted_at_the_supply_voltage():
    energy = SimulationSettings.parse({"energy": {"battery": "2 Ah", "voltage": "1.5 V"}}).energy
    assert energy.battery == pytest.approx(2 * 3600 * 1.5)
