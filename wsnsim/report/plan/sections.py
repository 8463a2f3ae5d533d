"""A plan in sentences and small tables, which the terminal and the page both show."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from wsnsim.core.arrays import nodes_of
from wsnsim.core.errors import counted, listing
from wsnsim.io.node_table import NodeTable
from wsnsim.network.network import NodeId, placed
from wsnsim.planning.site_plan.plan import SitePlan
from wsnsim.planning.site_plan.shortfall import MAX_NODES_FOR_RANGE, Shortfall

_IDS_PER_ROW_OF_TABLE = 5  # A list of ids may be this many times as long as a table.
DAY_S = 86_400
_FIRST_TO_DRAIN, _POOR_DELIVERY = 5, 0.95
_DECIMALS = {"x": 2, "y": 2, "z": 2, "lat": 7, "lon": 7}


class Row(NamedTuple):
    """A table's row, and the nodes whose failure it describes."""

    cells: Sequence[str]
    failed: Sequence[int] = ()


@dataclass(frozen=True)
class Section:
    """A heading, some sentences, a table that may be empty, and a remark under it."""

    title: str
    sentences: list[str]
    header: Sequence[str] = ()
    rows: list[Row] = field(default_factory=list)
    remark: str = ""


def summary(plan: SitePlan) -> list[str]:
    """What was planned, and the verdict."""
    network, k = plan.network, plan.request.k
    sinks = network.internal.ids_of(plan.overlay.sinks)
    links = counted(network.link_count, "link")
    if quality := network.internal.quality:
        links += f" that deliver at least {100 * quality.min_pdr:g}% each way"
    elif network.radio_range:
        links += f" at range {network.radio_range:g} m"
    named = f"sink{'s' if len(sinks) > 1 else ''} {listing(sinks)}"
    wired = ", wired together" if len(network.internal.backhaul) else ""
    lines = [f"{counted(len(network), 'node')}, {links}; {named}{wired}.", *_outside(plan)]
    if plan.shortfall is None:
        holds = f": it stays connected after {_any_failures(k)}" if k > 1 else ""
        return [*lines, f"The site is {_connected(k)}{holds}."]
    parts = plan.shortfall.components
    if len(parts) > 1:
        why = f"it falls into {len(parts):,} components"
    elif len(network) <= k:
        why = f"that takes at least {k + 1} nodes"
    else:
        why = f"the failure of {counted(plan.shortfall.connectivity, 'node')} can split it"
    lines.append(f"The site is not {_connected(k)}: {why}.")
    if len(lost := nodes_of(plan.routes.hops < 0)):
        ids = listing(network.internal.ids_of(lost), 20)
        lines.append(f"No route leads to a sink from {counted(len(lost), 'node')}: {ids}.")
    return lines


def _outside(plan: SitePlan) -> Iterator[str]:
    """The verdict may rest on links through the outline, and the page's reader sees no warning."""
    data, positions = plan.network.internal, plan.network.positions
    if positions is None or not (data.area and data.area.blocks_links and data.area.is_concave):
        return
    if len(outside := nodes_of(data.area.lie_outside(positions))):
        yield (
            f"The outline stops no link of {counted(len(outside), 'node')} outside it: "
            f"{listing(data.ids_of(outside), 20)}."
        )


def sections(plan: SitePlan, table: NodeTable, most_rows: int) -> list[Section]:
    """The plan's parts in the order of reading. `table` has the nodes of the site as it stands."""
    found = [_relays(plan, most_rows), _choices(plan), _weak_points(plan, most_rows)]
    if plan.request.pairs:
        found.append(_weak_pairs(plan, most_rows))
    if plan.shortfall:
        found.append(_cuts(plan, plan.shortfall, most_rows))
        found.append(_remedies(plan, plan.shortfall, table, most_rows))
    found.append(_battery_life(plan))
    if plan.left_out:
        found.append(Section("Left out", plan.left_out))
    return [section for section in found if section]


def _relays(plan: SitePlan, most_rows: int) -> Section:
    network, k, hops = plan.network, plan.request.k, plan.routes.hops
    ids = network.internal.ids_of(nodes_of(plan.overlay.relays))
    sentences = [
        f"{len(ids):,} of {counted(len(network), 'node')} relay, sinks included: "
        f"{listing(ids, _IDS_PER_ROW_OF_TABLE * most_rows)}."
    ]
    if hops.max() > 0:
        sentences.append(f"The longest route has {counted(hops.max(), 'hop')}.")
    if k > 1 and plan.shortfall is None:
        sentences.append(f"After {_any_failures(k)}, every live node still reaches a live sink.")
    elif k > 1 and hops.max() > 0:
        sentences.append(
            f"After {_any_failures(k)}, only those are cut off who would be if every node relayed."
        )
    if network.positions is not None and len(unplaced := nodes_of(~placed(network))):
        sentences.append(
            f"The plan includes {counted(len(unplaced), 'node')} without a position: "
            f"{listing(network.internal.ids_of(unplaced))}."
        )
    return Section("Relays", sentences)


def _choices(plan: SitePlan) -> Section | None:
    if not plan.choices:
        return None
    is_weighted = bool((plan.network.weights != 1).any())
    rows = []
    for choice in plan.choices:
        found, notes = choice.reachability, []
        if choice is plan.chosen:
            notes.append("this plan")
        if choice.relays.all():
            notes.append("every node")
        cells = [f"{choice.size:,}", f"{found.mean:.1%}"]
        cells += [f"{found.ci_low:.1%} to {found.ci_high:.1%}", f"{choice.intact:.1%}"]
        if is_weighted:
            cells.insert(1, f"{choice.weight:,.6g}")
        rows.append(Row([*cells, ", ".join(notes)]))
    header = ["relays", "reach a sink", "95% interval", "nobody cut off", ""]
    if is_weighted:
        header.insert(1, "weight")
    only = " Only nodes that have a route count." if (plan.routes.hops < 0).any() else ""
    sentence = (
        f"If each node but the sinks fails with a probability of "
        f"{100 * plan.request.failure_probability:g}%, this share of the live ones still reach a "
        f"sink, over {plan.choices[0].reachability.draws:,} random draws.{only}"
    )
    remark = "To take another row, give its number of relays with --relays."
    return Section("What more relays would buy", [sentence], header, rows, remark * (len(rows) > 1))


def _weak_points(plan: SitePlan, most_rows: int) -> Section:
    singles = [row for row in _failures(plan) if len(row[0]) == 1]
    if not singles:
        return Section("Weak points", ["No failure of one node, sinks aside, cuts anybody off."])
    sentence = f"Sinks aside, the failure of one node cuts others off in {_cases(len(singles))}."
    return _failure_table(plan, "Weak points", sentence, singles, most_rows)


def _weak_pairs(plan: SitePlan, most_rows: int) -> Section:
    alone = dict(zip(plan.network.ids, plan.dependants.tolist(), strict=True))
    pairs = [row for row in _failures(plan) if len(row[0]) == 2]
    if not pairs:
        return Section("Weak pairs", ["No failure of two nodes, sinks aside, cuts anybody off."])
    worse = [row for row in pairs if row[1] > sum(alone[node] for node in row[0])]
    sentence = f"The failure of two nodes cuts others off in {_cases(len(pairs))}."
    if len(worse) < len(pairs):
        sentence += f" In {len(worse):,} of them, that is more than the two cut off one by one."
    return _failure_table(plan, "Weak pairs", sentence, worse, most_rows)


def _failures(plan: SitePlan) -> Iterator[tuple[tuple[NodeId, ...], int, int]]:
    columns = (plan.weak_points[name].tolist() for name in ("failed", "cut_off", "unavoidable"))
    return zip(*columns, strict=True)


def _failure_table(
    plan: SitePlan,
    title: str,
    sentence: str,
    failures: list[tuple[tuple[NodeId, ...], int, int]],
    most_rows: int,
) -> Section:
    number = plan.network.internal.numbers_of
    rows = [
        Row([_joined(failed), f"{cut_off:,}", f"{unavoidable:,}"], number(failed).tolist())
        for failed, cut_off, unavoidable in failures[:most_rows]
    ]
    header = ["failed", "cut off", "even if all relay"]
    return Section(title, [sentence], header, rows, _more(len(failures), most_rows))


def _cuts(plan: SitePlan, shortfall: Shortfall, most_rows: int) -> Section | None:
    data, is_sink, k = plan.network.internal, plan.overlay.is_sink, plan.request.k
    sentences = []
    if len(shortfall.components) > 1:
        sizes = [f"{len(part):,}" for part in shortfall.components]
        sentences.append(f"Nodes in each component: {listing(sizes)}.")
    if shortfall.cuts:
        size = "one node" if k == 2 else f"fewer than {k} nodes"
        what = "the components have" if sentences else "the site has"
        found = counted(len(shortfall.cuts), "cut")
        sentences.append(f"Whoever relays, {what} {found} of {size}.")
    if shortfall.unfinished_size:
        sentences.append(
            f"There are too many sets of {shortfall.unfinished_size} or more nodes to try them "
            "all, so such cuts are missing; plan for a lower k first."
        )
    rows = []
    for nodes, cut_off in shortfall.cuts[:most_rows]:
        note = "holds a sink" if is_sink[list(nodes)].any() else ""
        if plan.routes.hops[nodes[0]] < 0:
            note = "in a component without a sink"
        rows.append(Row([_joined(data.ids[node] for node in nodes), f"{cut_off:,}", note], nodes))
    remark = _more(len(shortfall.cuts), most_rows)
    return (
        Section("Cuts", sentences, ["cut", "splits off", ""], rows, remark) if sentences else None
    )


def _remedies(plan: SitePlan, shortfall: Shortfall, table: NodeTable, most_rows: int) -> Section:
    title = f"To make the site {_connected(plan.request.k)}"
    sentences = list(_better_links(plan, shortfall))
    if plan.extended is None:
        sentences.append(f"No places for new nodes are given: {shortfall.why_no_new_nodes}.")
        return Section(title, sentences)
    larger, given = plan.extended.network, len(plan.network)
    verb = "Or add" if shortfall.sufficient_range else "Add"
    after = f"{plan.extended.overlay.relays.sum():,} of {len(larger):,} nodes then relay"
    sentences.append(f"{verb} {counted(len(larger) - given, 'node')} as below. {after}.")
    sentences += _gain(plan)
    table = table.with_rows_for(larger)
    axes = {table.roles[axis]: digits for axis, digits in _DECIMALS.items() if axis in table.roles}
    rows = []
    for node in islice(range(given, len(larger)), most_rows):
        place = [f"{float(table.columns[at][node]):.{digits}f}" for at, digits in axes.items()]
        neighbours = listing(larger.neighbours(larger.ids[node]), 6)
        rows.append(Row([str(larger.ids[node]), *place, neighbours]))
    header = ["new node", *(table.names[at] for at in axes), "linked to"]
    return Section(title, sentences, header, rows, _more(len(larger) - given, most_rows))


def _gain(plan: SitePlan) -> Iterator[str]:
    if (gain := plan.gain) is None:
        return
    whom = "the present nodes"
    if lost := np.count_nonzero(plan.routes.hops < 0):
        whom += f", counting the {lost:,} without a route"
    yield (
        f"Of {whom}, {gain.before:.1%} reach a sink after random failures as the site stands, and "
        f"{gain.after:.1%} with the new nodes. If all relay, it is {gain.before_if_all_relay:.1%} "
        f"and {gain.after_if_all_relay:.1%}."
    )
    if gain.after < gain.before:
        yield (
            "The drop comes from the choice of relays, as the new plan has only those that "
            f"k = {plan.request.k} needs. Plan with_new_nodes.csv to see what more would buy."
        )


def _better_links(plan: SitePlan, shortfall: Shortfall) -> Iterator[str]:
    network = plan.network
    if len(plan.overlay.sinks) > 1 and not len(network.internal.backhaul):
        yield "The sinks were taken to have only their radios. If not, give --sinks-wired."
    if len(network) <= plan.request.k:
        return
    if shortfall.sufficient_range:
        yield f"Raise the range to {shortfall.sufficient_range:g} m, the least that would do."
    elif shortfall.sought_range:
        area = network.internal.area
        reason = "walls are in the way" if area and area.has_walls else "it takes too many links"
        yield f"No range was found that would do, as {reason}."
    elif shortfall.sufficient_min_pdr:
        yield f"Accept weaker links: --min-pdr {shortfall.sufficient_min_pdr:g} would do."
    elif network.internal.quality:
        yield "Accepting weaker links would not do, even with --min-pdr 0.01."
    elif network.radio_range and len(network) > MAX_NODES_FOR_RANGE:
        yield f"The range that would do is worked out for up to {MAX_NODES_FOR_RANGE:,} nodes."


def _battery_life(plan: SitePlan) -> Section | None:
    if (life := plan.battery_life) is None:
        return None
    days = life.seconds / DAY_S
    roles = np.array(plan.roles)
    medians = [
        f"{_days(np.median(days[roles == role]))} for a {role}"
        for role in ("relay", "leaf")
        if role in roles
    ]
    first = np.argsort(days, kind="stable")[: min(_FIRST_TO_DRAIN, np.isfinite(days).sum())]
    sentences = [
        f"The first battery runs out after about {_days(days[first[0]])}. The median is "
        f"{' and '.join(medians)}.",
        life.assumptions,
        f"This is projected from {life.rounds} reports of each node, of which "
        f"{life.delivery_ratio:.1%} arrived. It leaves out failures and self-discharge.",
    ]
    if life.delivery_ratio < _POOR_DELIVERY:
        sentences.append("Reports are being lost; try a longer --report-every, or better links.")
    rows = [Row([str(plan.network.ids[n]), roles[n], _days(days[n])], [n]) for n in first.tolist()]
    return Section("Battery life", sentences, ["first to drain", "role", "after"], rows)


def _days(days: float) -> str:
    if days < 2:
        return f"{24 * days:.2g} hours"
    return f"{days:.0f} days" if days < 2 * 365 else f"{days / 365.25:.1f} years"


def node_rows(plan: SitePlan, table: NodeTable) -> NodeTable:
    """The user's table with what the plan says of each node. `verify` reads its `backbone`."""
    hops = plan.routes.hops
    further: dict[str, Sequence[object]] = {
        "role": plan.roles,
        "dependants": plan.dependants.tolist(),
        "hops": [None if count < 0 else count for count in hops.tolist()],
        "backbone": plan.overlay.relays.astype(np.int8).tolist(),
    }
    days = plan.battery_life.seconds / DAY_S if plan.battery_life else np.full(len(hops), np.nan)
    further["battery_days"] = [None if np.isnan(life) else round(life, 1) for life in days.tolist()]
    return table.with_rows_for(plan.network).with_columns(further)


def _connected(k: int) -> str:
    return "connected" if k == 1 else f"{k}-connected"


def _any_failures(k: int) -> str:
    return "any one failure" if k == 2 else f"any {k - 1} failures"


def _cases(count: int) -> str:
    return counted(count, "case")


def _joined(ids: Iterable[NodeId]) -> str:
    return " + ".join(map(str, ids))


def _more(count: int, shown: int) -> str:
    return f"These are the first {shown:,} of {count:,}; --json lists all." if count > shown else ""
