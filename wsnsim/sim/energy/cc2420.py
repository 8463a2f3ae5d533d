"""A radio that draws a fixed current in each of its states."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from wsnsim.core.units import CHARGE, CURRENT, VOLTAGE
from wsnsim.network.network import Network
from wsnsim.sim.energy.base import COULOMBS_PER_MAH, Energy, energy_models
from wsnsim.sim.energy.meter import ByState

Amperes = Annotated[float, Field(ge=0, le=100), CURRENT]


@energy_models.register("cc2420")
class CC2420(Energy):
    """A current for each radio state. The defaults are the CC2420's, sending at 0 dBm."""

    voltage: Annotated[float, Field(gt=0, le=1000), VOLTAGE] = 3.0
    """The supply voltage. It also converts a `battery` that is given in mAh."""
    transmit_current: Amperes = 17.4e-3
    """Drawn while sending."""
    receive_current: Amperes = 18.8e-3
    """Drawn while receiving, and while listening to a silent channel."""
    sleep_current: Amperes = 20e-6
    """Drawn while powered down."""

    def powers_w(self, network: Network, bit_rate_bps: float) -> ByState:
        receive = self.receive_current
        currents = self.transmit_current, receive, receive, self.sleep_current
        return ByState(*(self.voltage * current for current in currents))

    @model_validator(mode="before")
    @classmethod
    def _charge_as_energy(cls, data: Any) -> Any:
        battery = data.get("battery") if isinstance(data, dict) else None
        if not isinstance(battery, str) or not battery.strip().lower().endswith("ah"):
            return data
        try:
            volts = VOLTAGE.parse(data.get("voltage", cls.model_fields["voltage"].default))
            joules = CHARGE.parse(battery) * COULOMBS_PER_MAH * volts  # type: ignore[operator]
        except (TypeError, ValueError):
            return data  # The fields' own validation names the mistake.
        return {**data, "battery": joules}
