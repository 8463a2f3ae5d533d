"""What one simulation found, as plain rows and as DataFrames."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from wsnsim.failures.schedule import Schedule
from wsnsim.sim.repair import RepairRecord

Row = tuple[Any, ...]

DROP_REASONS = (
    "no_route",  # the node knew no way on
    "no_ack",  # the next hop never answered
    "channel_busy",  # the channel was never clear
    "queue_full",
    "node_died",  # with the packet in its hands
    "loop",
    "expired",  # it waited too long, for a route or for a sleeping leaf
    "unreached",  # a broadcast or a flood ended short of the destination
    "other",  # a protocol's own reasons
)
TOTAL_COLUMNS = (
    "generated",
    "delivered",
    "dropped",
    "in_flight",
    "frames",  # every transmission
    "energy_j",  # of all nodes but the sinks
    "delivery_ratio",  # delivered / generated
    "latency_mean_s",
    "latency_p50_s",
    "latency_p95_s",
    "latency_p99_s",
    "hops_mean",
    "control_frames",
    "ack_frames",
    "collisions",  # receptions lost to an overlapping frame
    "energy_per_delivered_j",
    "first_death_s",  # the three lifetimes are NaN when never reached
    "first_cutoff_s",
    "half_dead_s",
    "recovery_mean_s",  # over the failures that affected some traffic and were recovered from
    "unrecovered",  # failures after which some affected traffic never flowed again
    "repairs",  # changes that repair made to the backbone
    "lowest_k",  # the weakest (k,m) that repair settled for; NaN without repair
    "lowest_m",
    "first_degraded_s",  # when repair first fell short of the backbone's (k,m), or NaN
    *(f"dropped_{reason}" for reason in DROP_REASONS),
    "scheduled",  # the packets that would have been generated, had no node died
    "data_yield",  # delivered / scheduled
)
TIMELINE_COLUMNS = ("time_s", "alive", "generated", "delivered", "dropped", "delivery_ratio")
"""`time_s` and `alive` are at the window's start."""
RECOVERY_COLUMNS = ("time_s", "node", "cause", "affected", "restored", "recovery_s", "outage_s")
"""One row per death. The times are NaN unless streams were affected and all were restored."""
NODE_COLUMNS = (
    "node",
    "role",
    "alive",
    "generated",
    "delivered",
    "transmit_s",
    "receive_s",
    "listen_s",
    "sleep_s",
    "energy_j",
)
TRACE_COLUMNS = ("time_s", "node", "event", "packet", "peer", "detail")


class RunRecord(NamedTuple):
    """All that one run leaves behind, as plain rows."""

    totals: dict[str, float]
    drops: dict[str, int]
    timeline: list[Row]
    recoveries: list[Row]
    repairs: list[Row]
    nodes: list[Row]
    trace: list[Row]
    deaths: Schedule
    """The failures and recoveries that took place, empty batteries included."""
    role_changes: list[tuple[float, int, bool]]
    """When repair promoted or demoted a node: the time, its number, and whether it then relays."""
    warnings: list[str]
    """Options that turned out to have no effect on this network."""


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """The result of `simulate`. Nodes go by the network's own ids."""

    totals: dict[str, float]
    """The figures of the whole run: one row of a study's packets.csv."""
    drops: dict[str, int]
    """Dropped packets by reason, the commonest first."""
    internal: RunRecord

    @cached_property
    def timeline(self) -> Any:
        """A DataFrame with one row per time window."""
        return _table(self.internal.timeline, TIMELINE_COLUMNS)

    @cached_property
    def recoveries(self) -> Any:
        """A DataFrame with one row per death: the traffic it broke, and for how long."""
        return _table(self.internal.recoveries, RECOVERY_COLUMNS)

    @cached_property
    def repairs(self) -> Any:
        """A DataFrame with one row per repair: the (k,m) that it reached, and who changed roles."""
        return _table(self.internal.repairs, RepairRecord._fields)

    @cached_property
    def nodes(self) -> Any:
        """A DataFrame with one row per node: its packets, time in each state and energy."""
        return _table(self.internal.nodes, NODE_COLUMNS)

    @cached_property
    def trace(self) -> Any:
        """A DataFrame with one row per event; empty unless `trace=True`."""
        import pandas

        table = _table(self.internal.trace, TRACE_COLUMNS).astype({"packet": "Int64"})
        # Left to itself, pandas would turn whole ids into floats to make room for the gaps.
        table["peer"] = pandas.array([row[4] for row in self.internal.trace])
        return table

    def __repr__(self) -> str:
        totals = self.totals
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.drops.items())
        lines = {
            "packets": f"{totals['generated']:,} generated, {totals['in_flight']:,} in flight",
            "delivered": f"{totals['delivered']:,}"
            + (f" ({totals['delivery_ratio']:.1%})" if totals["generated"] else "")
            + (
                f"; {totals['data_yield']:.1%} of the {totals['scheduled']:,} due had no node died"
                if totals["scheduled"] > totals["generated"]
                else ""
            ),
            "dropped": f"{totals['dropped']:,}" + (f" ({reasons})" if reasons else ""),
            "latency": f"median {_time(totals['latency_p50_s'])}, 95% within "
            f"{_time(totals['latency_p95_s'])}, {totals['hops_mean']:.1f} hops on average"
            if totals["delivered"]
            else "nothing arrived",
            "frames": f"{totals['frames']:,} ({totals['control_frames']:,} control, "
            f"{totals['ack_frames']:,} acknowledgements)",
            "energy": f"{totals['energy_j']:,.4g} J",
            "lifetime": f"first death {_time(totals['first_death_s'])}, first cut-off "
            f"{_time(totals['first_cutoff_s'])}, half dead {_time(totals['half_dead_s'])}",
        }
        return "\n".join(f"{name:<10} {text}" for name, text in lines.items())


def _time(seconds: float) -> str:
    if math.isnan(seconds):
        return "not within the run"
    return f"{seconds * 1e3:.1f} ms" if 0 < seconds < 1 else f"{seconds:,.1f} s"


def _table(rows: list[Row], columns: tuple[str, ...]) -> Any:
    import pandas

    return pandas.DataFrame(rows, columns=list(columns))
