"""The shapes of a plan's map, which the page draws as SVG. A large site gets a picture instead."""

import base64
import io
import json
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from wsnsim.core.arrays import Floats, Mask, Nodes, mask_of, nodes_of
from wsnsim.core.escaping import printable
from wsnsim.planning.site_plan.plan import SitePlan, backbone_of
from wsnsim.report.maps.layout import Layout, layout_of
from wsnsim.report.plan.labels import Label, place_labels

MOST_NODES, MOST_LINKS = 5_000, 200_000
_MOST_LINKS_DRAWN = 2_500
_WIDTH, _MOST_HEIGHT, _MARGIN = 1000, 760, 36
_LONGEST_LABEL = 12
_ALWAYS_LABELLED, _LEAST_GAP = 12, 10
_LABELS_IN_A_PICTURE = 10


class Mark(NamedTuple):
    """One node on the map. `kinds` are its role, and `cut` and `new` if they apply."""

    number: int
    x: float
    y: float
    radius: float
    kinds: str
    text: str
    title: str
    label: Label


@dataclass(frozen=True)
class SiteMap:
    """A map in the units of its SVG picture, with y downwards."""

    width: int
    height: int
    paths: dict[str, str]
    """The outline of the ground, of each kind of link and of the cuts, bottom first."""
    marks: list[Mark]
    """Bottom first, so that the nodes that matter most lie on top."""
    links: str
    """As JSON, every link that a route can use, for the page's script."""
    ticks: list[tuple[str, float, str]]
    """For each number along the edge: its axis, its place on it and its text."""
    notes: list[str]

    def shows(self, kind: str) -> bool:
        return bool(self.paths.get(kind)) or any(kind in mark.kinds.split() for mark in self.marks)


def fits_on_map(plan: SitePlan) -> bool:
    return len(plan.network) <= MOST_NODES and plan.network.link_count <= MOST_LINKS


def site_map(plan: SitePlan, first_new: int) -> SiteMap:
    """The map of a plan, in which the nodes from number `first_new` on are new."""
    network, layout = plan.network, layout_of(plan.network)
    frame = _Frame(layout)
    xy = frame.place(layout.xy)
    links = network.internal.graph.edges()
    relay_ends = plan.overlay.relays[links].sum(axis=1)
    is_wired, notes = network.internal.is_wired(*links.T), _layout_notes(plan, layout)
    others = links[relay_ends < 2]
    if len(links) > _MOST_LINKS_DRAWN:
        leaves = nodes_of(~plan.overlay.relays & (plan.routes.hops > 0))
        unreachable = links[plan.routes.hops[links[:, 0]] < 0]
        others = np.vstack([np.column_stack([leaves, plan.routes.parent[leaves]]), unreachable])
        notes.append("Of a leaf's links, only the first of its shortest route is drawn.")
    cuts = [cut.nodes for cut in plan.shortfall.cuts] if plan.shortfall else []
    paths = {
        "region": _path([frame.place(ring) for ring in layout.region], "Z"),
        "obstacle": _path([frame.place(ring) for ring in layout.obstacles], "Z"),
        "link": _path(xy[others]),
        "trunk": _path(xy[links[(relay_ends == 2) & ~is_wired]]),
        "wire": _path(xy[links[is_wired]]),
        "new-link": _path(xy[links[links[:, 1] >= first_new]]),
        "joint-cut": _path([xy[list(cut)] for cut in cuts if len(cut) > 1]),
    }
    marks = _marks(plan, xy, first_new)
    usable = json.dumps(links[relay_ends > 0].ravel().tolist(), separators=(",", ":"))
    ticks = frame.ticks() if layout.kind != "abstract" else []
    return SiteMap(frame.width, frame.height, paths, marks, usable, ticks, notes)


def _in_a_cut(plan: SitePlan) -> Mask:
    cuts = plan.shortfall.cuts if plan.shortfall else []
    return mask_of(np.array([n for cut in cuts for n in cut.nodes], np.int32), len(plan.network))


def _marks(plan: SitePlan, xy: Floats, first_new: int) -> list[Mark]:
    is_sink, is_cut, depend = plan.overlay.is_sink, _in_a_cut(plan), plan.dependants
    is_new = np.arange(len(xy)) >= first_new
    names = [printable(node) for node in plan.network.ids]
    texts = _short_names(names)
    order = np.lexsort((~plan.overlay.relays, ~is_cut, -depend, ~is_new, ~is_sink)).tolist()
    matters = is_sink | is_new | is_cut | (depend > 0)
    gaps = np.minimum(cKDTree(xy).query(xy, k=2)[0][:, 1], _WIDTH)
    is_relay, spacing = plan.overlay.relays, float(np.median(gaps))
    radii = np.where(is_relay, np.clip(0.6 * spacing, 3, 7), np.clip(0.35 * spacing, 2, 5.5))
    room = np.select([is_sink | is_new, matters], [12, radii + 6], radii + 1).tolist()
    # In a crowd, nobody could tell which of two leaves a label belongs to.
    least_zooms = np.where(is_relay | matters, 1, _LEAST_GAP / np.maximum(gaps, 1e-9)).tolist()
    always = min(int(matters.sum()), _ALWAYS_LABELLED)
    labels = place_labels(xy, texts, order, room, least_zooms, always)
    marks = []
    for node in reversed(order):
        role = plan.roles[node]
        is_weak = depend[node] > 0 and not is_sink[node]
        flags = {"cut": is_cut[node], "weak": is_weak and not is_cut[node], "new": is_new[node]}
        kinds = " ".join([role, *(name for name, applies in flags.items() if applies)])
        title = f"{names[node]}: {role}"
        if depend[node]:
            title += f"; its failure cuts off {depend[node]:,}"
        x, y = xy[node].tolist()
        marks.append(
            Mark(node, x, y, round(radii[node], 1), kinds, texts[node], title, labels[node])
        )
    return marks


def _short_names(names: list[str]) -> list[str]:
    """Long ids, such as addresses, mostly differ at their ends."""
    ends = [n if len(n) <= _LONGEST_LABEL else f"…{n[1 - _LONGEST_LABEL :]}" for n in names]
    return ends if len(set(ends)) == len(set(names)) else [name[:40] for name in names]


def _layout_notes(plan: SitePlan, layout: Layout) -> list[str]:
    notes = {
        "plan": ["The numbers along the edges are metres."],
        "oblique": [
            "The numbers along the edges are metres at the lowest height. A higher node is drawn "
            "further up and to the right."
        ],
        "abstract": ["The file has no positions, so the nodes are laid out from their links."],
    }[layout.kind]
    if plan.network.internal.crs:
        notes.append("North is up, and 0 is the middle of the site.")
    if layout.unplaced:
        notes.append("The nodes without a position stand in a row at the bottom.")
    return notes


class _Frame:
    """Takes the layout's plane to the picture's."""

    def __init__(self, layout: Layout) -> None:
        self._low, self._high = layout.frame
        span = self._high - self._low
        self._scale = min((np.array([_WIDTH, _MOST_HEIGHT]) - 2 * _MARGIN) / span)
        self._corner = np.array([(_WIDTH - span[0] * self._scale) / 2, _MARGIN / 2])
        self.width, self.height = _WIDTH, math.ceil(span[1] * self._scale + 1.5 * _MARGIN)

    def place(self, points: Floats) -> Floats:
        from_top_left = (points - (self._low[0], self._high[1])) * (1, -1)
        return np.asarray(from_top_left * self._scale + self._corner).round(2)

    def ticks(self) -> list[tuple[str, float, str]]:
        rough = float((self._high - self._low).max()) / 9
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
        ticks = []
        for axis, name in enumerate("xy"):
            first, last = math.ceil(self._low[axis] / step), math.floor(self._high[axis] / step)
            for value in (count * step for count in range(first, last + 1)):
                ticks.append((name, float(self.place(np.full(2, value))[axis]), f"{value:.10g}"))
        return ticks


def _path(lines: "Floats | list[Floats]", end: str = "") -> str:
    return "".join("M" + "L".join(f"{x:g} {y:g}" for x, y in line.tolist()) + end for line in lines)


def picture(plan: SitePlan, first_new: int) -> str:
    """A large site as a PNG data address, with its cuts ringed and the worst nodes labelled."""
    from wsnsim.report.maps.topology import plot_topology
    from wsnsim.report.saving import one_note_on_missing_glyphs
    from wsnsim.report.style import new_figure

    network, depend = plan.network, plan.dependants
    ids_of = network.internal.ids_of
    worst: Nodes = np.argsort(-depend, kind="stable")[:_LABELS_IN_A_PICTURE].astype(np.int32)
    rings = {
        "in a cut": ids_of(nodes_of(_in_a_cut(plan))),
        "new node": tuple(network.ids[first_new:]),
    }
    figure, stream = new_figure((10, 10 * min(layout_of(network).aspect, 1) + 1)), io.BytesIO()
    with one_note_on_missing_glyphs():
        plot_topology(
            backbone_of(plan.overlay),
            ids_of(plan.overlay.sinks),
            highlight={name: ids for name, ids in rings.items() if ids},
            labels=ids_of(worst[depend[worst] > 0]),
            ax=figure.add_subplot(),
        ).set_title("")
        figure.savefig(stream, format="png", dpi=160)
    return f"data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}"
