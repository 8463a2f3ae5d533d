"""A plan as plain values, for `--json`. Nothing is shortened."""

from dataclasses import asdict
from typing import Any

import numpy as np

from wsnsim.core.arrays import nodes_of
from wsnsim.network.projection import unproject
from wsnsim.planning.site_plan.choices import Choice
from wsnsim.planning.site_plan.plan import SitePlan
from wsnsim.planning.site_plan.shortfall import Shortfall


def plain_values(plan: SitePlan) -> dict[str, Any]:
    """The same keys for every site. What does not apply is empty or None."""
    network, relays, shortfall = plan.network, plan.overlay.relays, plan.shortfall
    data = network.internal
    return {
        "nodes": len(network),
        "links": network.link_count,
        "range": network.radio_range,
        "k": plan.request.k,
        "sinks": data.ids_of(plan.overlay.sinks),
        "k_connected": shortfall is None,
        "components": len(shortfall.components) if shortfall else 1,
        "unreachable": data.ids_of(nodes_of(plan.routes.hops < 0)),
        "backbone": data.ids_of(nodes_of(relays)),
        "size": int(relays.sum()),
        "weight": float(network.weights[relays].sum()),
        "failure_probability": plan.request.failure_probability,
        "survival": _choice(plan.chosen) if plan.chosen else None,
        "frontier": [_choice(choice) for choice in plan.choices],
        "weak_points": plan.weak_points.to_dict("records"),
        "cuts": _cuts(plan, shortfall) if shortfall else [],
        "cuts_complete": shortfall is None or shortfall.unfinished_size is None,
        "sufficient_range": shortfall and shortfall.sufficient_range,
        "sufficient_min_pdr": shortfall and shortfall.sufficient_min_pdr,
        "new_nodes": _new_nodes(plan),
        "why_no_new_nodes": shortfall and shortfall.why_no_new_nodes,
        "with_new_nodes": plain_values(plan.extended) if plan.extended else None,
        "gain_of_new_nodes": asdict(plan.gain) if plan.gain else None,
        "battery_life": _battery_life(plan),
        "left_out": plan.left_out,
    }


def _choice(choice: Choice) -> dict[str, float]:
    found = choice.reachability
    return {
        "size": choice.size,
        "weight": choice.weight,
        "sink_reachability": found.mean,
        "ci_low": found.ci_low,
        "ci_high": found.ci_high,
        "intact": choice.intact,
    }


def _battery_life(plan: SitePlan) -> dict[str, Any] | None:
    if (life := plan.battery_life) is None:
        return None
    first = int(np.nanargmin(life.seconds))
    return {
        "first_node": plan.network.ids[first],
        "first_death_s": float(life.seconds[first]),
        "delivery_ratio": life.delivery_ratio,
        "assumptions": life.assumptions,
    }


def _cuts(plan: SitePlan, shortfall: Shortfall) -> list[dict[str, Any]]:
    ids = plan.network.ids
    return [
        {"nodes": [ids[node] for node in cut.nodes], "cut_off": cut.cut_off}
        for cut in shortfall.cuts
    ]


def _new_nodes(plan: SitePlan) -> list[dict[str, Any]]:
    """Each one's place in metres, and in degrees too if the site came in them."""
    if plan.extended is None:
        return []
    larger, given = plan.extended.network, len(plan.network)
    assert larger.positions is not None
    nodes = []
    for node, place in zip(larger.ids[given:], larger.positions[given:], strict=True):
        values = {"id": node, **dict(zip("xyz", place.tolist(), strict=False))}
        if crs := larger.internal.crs:
            values["lon"], values["lat"] = unproject(place[None, :2], crs)[0].tolist()
        nodes.append(values | {"linked_to": larger.neighbours(node)})
    return nodes
