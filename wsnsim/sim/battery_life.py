"""How long the batteries of a site's plan last, projected from a short simulation."""

from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.errors import InputError, suggest
from wsnsim.core.log import log, muted
from wsnsim.planning.site_plan.plan import BatteryLife, backbone_of
from wsnsim.sim.api import simulate
from wsnsim.sim.energy.base import COULOMBS_PER_MAH
from wsnsim.sim.energy.currents import Currents
from wsnsim.sim.settings import SimulationSettings

# The run should be long enough for the cost of starting up to fade.
_LEAST_S, _USUAL_REPORTS, _MOST_REPORTS, _FEWEST_REPORTS = 7200, 20, 120, 10
# Work is counted as hops, times the neighbours that may overhear each one.
_USUAL_WORK, _MOST_WORK = 400_000, 700_000
_LEAST_OVERHEARING = 10
_CHIPS = ("cc2420", "cc2538", "cc2650", "nrf52840")


@dataclass(frozen=True)
class Duty:
    """What the nodes are made of and what they do, each as the user typed it."""

    report_every: str = "5 min"
    wake_interval: str = "125 ms"
    radio: str = "cc2420"
    battery: str = "2500 mAh"
    base_draw: str = "0"

    def check(self) -> None:
        """Raise InputError, with the option's name, for a value that cannot be used."""
        if self.radio.lower() not in _CHIPS:
            raise InputError(f"--radio: {suggest(self.radio, _CHIPS)}")
        # A scenario takes these as joules and watts, where an engineer would mean mAh and uA.
        for flag, value, example in (
            ("--battery", self.battery, "2500mAh"),
            ("--base-draw", self.base_draw, "20uA"),
        ):
            if value.strip("0. ") and not value.strip()[-1].isalpha():
                raise InputError(f"{flag} needs a unit, as in {example}")
        for name, value in asdict(self).items():
            try:
                _ = Duty(**{name: value})._settings
            except InputError as error:
                reason = str(error).partition(": ")[2]
                raise InputError(f"--{name.replace('_', '-')}: {reason}") from None

    @cached_property
    def _settings(self) -> SimulationSettings:
        return SimulationSettings.parse(
            {
                "link": {"model": "csma", "wake_interval": self.wake_interval},
                "traffic": {"model": "periodic", "interval": self.report_every},
                "energy": {
                    "model": self.radio,
                    "battery": self.battery,
                    "base_draw": self.base_draw,
                },
            }
        )

    def battery_life(self, overlay: Overlay, seed: int) -> BatteryLife:
        """Simulate some rounds of reports. Raises InputError if the site is too large for that."""
        settings, hops = self._settings, overlay.routes().hops
        interval_s = settings.traffic[0].interval
        overhearing = max(_LEAST_OVERHEARING, float(overlay.graph.degrees.mean()))
        work_per_round = float(np.maximum(hops, 1).sum()) * overhearing
        if _FEWEST_REPORTS * work_per_round > _MOST_WORK:
            raise InputError("the site is too large for a quick simulation; run it as a scenario")
        wanted = min(max(_LEAST_S / interval_s, _USUAL_REPORTS), _MOST_REPORTS)
        rounds = max(_FEWEST_REPORTS, int(min(wanted, _USUAL_WORK / work_per_round)))
        if rounds * work_per_round > _USUAL_WORK / 2:
            log.info("simulating the batteries; --no-battery leaves this out")
        with muted():
            outcome = simulate(
                backbone_of(overlay),
                overlay.network.internal.ids_of(overlay.sinks),
                seed=seed,
                duration=rounds * interval_s,
                link=settings.link,
                traffic=settings.traffic,
                energy=settings.energy,
            )
        nodes = outcome.nodes
        seconds = np.where(hops > 0, nodes["battery_life_s"], np.nan)
        generated, delivered = (nodes[name][hops > 0].sum() for name in ("generated", "delivered"))
        return BatteryLife(seconds, float(delivered / generated), rounds, self._in_words())

    def _in_words(self) -> str:
        settings, energy = self._settings, self._settings.energy
        assert isinstance(energy, Currents)
        traffic, wake_s = settings.traffic[0], settings.link.model_dump()["wake_interval"]
        mah = energy.battery / energy.voltage / COULOMBS_PER_MAH
        rest = "nothing else draws power"
        if energy.base_draw:
            rest = f"the rest of a node draws {1e6 * energy.base_draw / energy.voltage:,.6g} uA"
        return (
            f"Each node has a {energy.name} radio and {mah:,.6g} mAh at {energy.voltage:g} V, and "
            f"reports {traffic.payload} bytes every {traffic.interval:g} s. Relays wake every "
            f"{1e3 * wake_s:g} ms to listen, leaves sleep, and {rest}."
        )
