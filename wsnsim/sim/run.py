"""Running one simulation and summing it up."""

import math
from bisect import bisect_right
from itertools import accumulate

from wsnsim.backbone.overlay import Overlay
from wsnsim.failures.schedule import Schedule
from wsnsim.sim.engine import Simulation
from wsnsim.sim.repair import repair_totals
from wsnsim.sim.results import DROP_REASONS, Row, RunRecord
from wsnsim.sim.settings import SimulationSettings, refuse_too_long


def run_simulation(
    overlay: Overlay, schedule: Schedule, settings: SimulationSettings, seed: int
) -> RunRecord:
    """A pure function of its arguments. One seed gives every backbone the same traffic."""
    refuse_too_long(settings, len(overlay.network))
    sim = Simulation(overlay, settings, seed)
    sim.run(schedule)
    return RunRecord(
        _totals(sim),
        dict(sim.ledger.drops.most_common()),
        _timeline(sim),
        _recoveries(sim),
        list(sim.repairs),
        _nodes(sim),
        [] if sim.trace is None else list(sim.trace.rows),
        _deaths(sim, schedule.pool),
        sim.role_changes,
        sim.warnings,
    )


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


def _totals(sim: Simulation) -> dict[str, float]:
    ledger, mortality = sim.ledger, sim.mortality
    generated, delivered = sum(ledger.generated), sum(ledger.delivered)
    energy = math.fsum(node._meter.used_j() for node in sim.sensors)
    outages = [outage for outage in ledger.outages.all if outage.affected]
    recovered = [outage.recovery_s for outage in outages if outage.is_over]
    drops = {f"dropped_{reason}": 0 for reason in DROP_REASONS}
    for reason, count in ledger.drops.items():
        drops[f"dropped_{reason if reason in DROP_REASONS else 'other'}"] += count
    return {
        "generated": generated,
        "delivered": delivered,
        "dropped": sum(ledger.dropped),
        "in_flight": ledger.in_flight(sim.nodes),
        "frames": sum(ledger.frames.values()),
        "energy_j": energy,
        "delivery_ratio": _ratio(delivered, generated),
        "latency_mean_s": ledger.latency_s.mean,
        **{f"latency_p{share}_s": ledger.latency_s.percentile(share) for share in (50, 95, 99)},
        "hops_mean": _ratio(ledger.hops, delivered),
        "control_frames": ledger.frames["control"],
        "ack_frames": ledger.frames["ack"],
        "collisions": ledger.collisions,
        "energy_per_delivered_j": _ratio(energy, delivered),
        "first_death_s": mortality.first_death_s,
        "first_cutoff_s": mortality.first_cutoff_s,
        "half_dead_s": mortality.half_dead_s,
        "recovery_mean_s": _ratio(sum(recovered), len(recovered)),
        "unrecovered": len(outages) - len(recovered),
        **repair_totals(sim),
        **drops,
        "scheduled": generated + ledger.missed,
        "data_yield": _ratio(delivered, generated + ledger.missed),
    }


def _timeline(sim: Simulation) -> list[Row]:
    ledger, changes = sim.ledger, sim.mortality.changes
    times = [change.time_s for change in changes]
    steps = (1 if change.cause == "recovery" else -1 for change in changes)
    alive = list(accumulate(steps, initial=len(sim.sensors)))
    rows: list[Row] = []
    for window, counts in enumerate(
        zip(ledger.generated, ledger.delivered, ledger.dropped, strict=True)
    ):
        start_s = round(window * ledger.window_s, 9)
        living = alive[bisect_right(times, start_s)]
        rows.append((start_s, living, *counts, _ratio(counts[1], counts[0])))
    return rows


def _recoveries(sim: Simulation) -> list[Row]:
    return [
        (outage.time_s, outage.node.id, outage.cause, outage.affected, outage.restored)
        + ((outage.recovery_s, outage.outage_s) if outage.is_over else (math.nan, math.nan))
        for outage in sim.ledger.outages.all
    ]


def _nodes(sim: Simulation) -> list[Row]:
    return [
        (
            node.id,
            "sink" if node.is_sink else "relay" if node.is_relay else "leaf",
            node.alive,
            sim.ledger.generated_by[node.number],
            sim.ledger.delivered_from[node.number],
            *node._meter.seconds(),
            node._meter.used_j(),
        )
        for node in sim.nodes
    ]


def _deaths(sim: Simulation, pool: int) -> Schedule:
    changes = sim.mortality.changes
    drained = any(change.cause == "battery" for change in changes)
    return Schedule.of(
        [change.time_s for change in changes],
        [change.node for change in changes],
        len(sim.sensors) if drained else pool,
        [change.cause == "recovery" for change in changes],
    )
