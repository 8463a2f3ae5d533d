"""Radios that draw a fixed current in each state: four chips, or your own figures.

The currents are the typical ones in each maker's data sheet, at 3 V and sending at 0 dBm.
"""

from contextlib import suppress
from typing import Annotated, Any

from pydantic import Field, model_validator

from wsnsim.core.units import CHARGE, CURRENT, VOLTAGE
from wsnsim.network.network import Network
from wsnsim.sim.energy.base import COULOMBS_PER_MAH, Energy, energy_models
from wsnsim.sim.energy.meter import ByState

Amperes = Annotated[float, Field(ge=0, le=100), CURRENT]


@energy_models.register("currents")
class Currents(Energy):
    """Any radio, by its current in each state."""

    voltage: Annotated[float, Field(gt=0, le=1000), VOLTAGE] = 3.0
    """The supply voltage. It also converts a `battery` in mAh and a `base_draw` in amperes."""
    transmit_current: Amperes
    """Drawn while sending."""
    receive_current: Amperes
    """Drawn while receiving, and while listening to a silent channel."""
    sleep_current: Amperes
    """Drawn while powered down."""

    def powers_w(self, network: Network, bit_rate_bps: float) -> ByState:
        receive = self.receive_current
        currents = self.transmit_current, receive, receive, self.sleep_current
        return ByState(*(self.voltage * current for current in currents))

    @model_validator(mode="before")
    @classmethod
    def _apply_voltage(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key, ending, unit, factor in (
            ("battery", "ah", CHARGE, COULOMBS_PER_MAH),
            ("base_draw", "a", CURRENT, 1),
        ):
            if isinstance(data.get(key), str) and data[key].strip().lower().endswith(ending):
                # If either cannot be read, the field's own validation names the mistake.
                with suppress(TypeError, ValueError):
                    volts: Any = VOLTAGE.parse(
                        data.get("voltage", cls.model_fields["voltage"].default)
                    )
                    amount: Any = unit.parse(data[key])
                    data = {**data, key: amount * factor * volts}
        return data


@energy_models.register("cc2420")
class CC2420(Currents):
    """Texas Instruments' CC2420, the radio of the TelosB and MICAz motes."""

    transmit_current: Amperes = 17.4e-3
    """Drawn while sending."""
    receive_current: Amperes = 18.8e-3
    """Drawn while receiving, and while listening to a silent channel."""
    sleep_current: Amperes = 20e-6
    """Drawn while powered down."""


@energy_models.register("cc2538")
class CC2538(Currents):
    """Texas Instruments' CC2538, with its processor idle."""

    transmit_current: Amperes = 24e-3
    """Drawn while sending."""
    receive_current: Amperes = 20e-3
    """Drawn while receiving, and while listening to a silent channel."""
    sleep_current: Amperes = 1.3e-6
    """Drawn in power mode 2, with the sleep timer running."""


@energy_models.register("cc2650")
class CC2650(Currents):
    """Texas Instruments' CC2650."""

    transmit_current: Amperes = 6.1e-3
    """Drawn while sending."""
    receive_current: Amperes = 5.9e-3
    """Drawn while receiving, and while listening to a silent channel."""
    sleep_current: Amperes = 1e-6
    """Drawn in standby, with the clock running and the memory kept."""


@energy_models.register("nrf52840")
class NRF52840(Currents):
    """Nordic's nRF52840 with its DC/DC converter. These are the currents of the radio alone."""

    transmit_current: Amperes = 4.8e-3
    """Drawn while sending."""
    receive_current: Amperes = 4.6e-3
    """Drawn while receiving, and while listening to a silent channel."""
    sleep_current: Amperes = 1.5e-6
    """Drawn in System ON, with the clock running and no memory kept."""
