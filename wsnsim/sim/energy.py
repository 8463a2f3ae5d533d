"""What a radio draws in each of its states."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

from pydantic import Field, model_validator

from wsnsim.core.errors import InputError
from wsnsim.core.registry import Registry
from wsnsim.core.units import CHARGE, CURRENT, ENERGY, VOLTAGE
from wsnsim.network.network import Network
from wsnsim.sim.model import SimulationModel, UnusedOption

_COULOMBS_PER_MAH = 3.6
_TWO_AA_CELLS_J = 2500 * _COULOMBS_PER_MAH * 3

Amperes = Annotated[float, Field(ge=0, le=100), CURRENT]
JoulesPerBit = Annotated[float, Field(ge=0, le=1), ENERGY]
Battery = Annotated[float, Field(gt=0), ENERGY]


class ByState(NamedTuple):
    """One number for each state of a radio: watts, or seconds."""

    transmit: float
    receive: float
    listen: float
    sleep: float


class EnergyModel(SimulationModel):
    battery: Battery = _TWO_AA_CELLS_J
    """The energy in a full battery; the default is two AA cells. Sinks have mains power."""

    def powers_w(self, network: Network, bit_rate_bps: float) -> ByState:
        raise NotImplementedError

    def amplifier_w(self, distance_m: float, bit_rate_bps: float) -> float:
        """The power to reach a distance, where `powers_w` leaves it out."""
        return 0.0

    @property
    def depends_on_distance(self) -> bool:
        return False


energy_models: Registry[EnergyModel] = Registry("energy model", [], default="cc2420")


@energy_models.register("cc2420")
class CC2420(EnergyModel):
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
            joules = CHARGE.parse(battery) * _COULOMBS_PER_MAH * volts  # type: ignore[operator]
        except (TypeError, ValueError):
            return data  # The fields' own validation names the mistake.
        return {**data, "battery": joules}


@energy_models.register("first_order")
class FirstOrder(EnergyModel):
    """A bit costs `electronics` to send or receive, and `amplifier` x distance^`exponent` more
    to send. Listening and sleeping are free."""

    electronics: JoulesPerBit = 50e-9
    """Energy per bit sent or received."""
    amplifier: JoulesPerBit = 100e-12
    """Energy per bit sent, per metre to the power of `exponent`."""
    exponent: Annotated[float, Field(ge=0, le=6)] = 2.0
    """The path-loss exponent."""
    power_control: bool = False
    """Pay for the distance to the addressee, and not for the whole range. Broadcasts always pay
    for the range."""

    def powers_w(self, network: Network, bit_rate_bps: float) -> ByState:
        if network.radio_range is None and self.amplifier:
            raise InputError(
                "the `first_order` energy model needs a radio range, and this network's links "
                "were given without one; set `amplifier: 0` or use `cc2420`"
            )
        electronics = self.electronics * bit_rate_bps
        reach_m = network.radio_range or 0
        amplifier = 0.0 if self.power_control else self.amplifier_w(reach_m, bit_rate_bps)
        return ByState(electronics + amplifier, electronics, 0.0, 0.0)

    def unused_options(self, duration_s: float) -> Iterator[UnusedOption]:
        if not self.amplifier:
            yield "exponent", "`amplifier` is 0"
            yield "power_control", "`amplifier` is 0"
        elif not self.exponent:
            yield "power_control", "with an `exponent` of 0 every distance costs the same"

    def amplifier_w(self, distance_m: float, bit_rate_bps: float) -> float:
        return self.amplifier * math.pow(distance_m, self.exponent) * bit_rate_bps

    @property
    def depends_on_distance(self) -> bool:
        return self.power_control and self.amplifier > 0
