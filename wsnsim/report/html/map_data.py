"""A deployment packed small for the page's map, whose script is in assets/."""

import base64
import gzip
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee

from wsnsim.core.arrays import Floats
from wsnsim.core.escaping import printable
from wsnsim.failures.schedule import NO_PEER
from wsnsim.report.html.link_quality import pack_quality
from wsnsim.report.maps.drawing import weak_links
from wsnsim.report.maps.layout import layout_of
from wsnsim.report.maps.scene import Changes, Scene

_STEPS_ACROSS = 30_000
"""Positions are whole numbers up to this, which is finer than the deepest zoom needs."""


def pack(scenes: Sequence[Scene]) -> str:
    """Scenes on one network as gzipped JSON in base 64, which can hold no markup."""
    text = json.dumps(_site(scenes), separators=(",", ":"))
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=4, mtime=0)).decode()


def _site(scenes: Sequence[Scene]) -> dict[str, Any]:
    network = scenes[0].overlay.network
    layout = layout_of(network)
    low, high = layout.frame
    step = float((high - low).max()) / _STEPS_ACROSS

    def whole(points: Floats) -> Any:
        return np.rint((points - low) / step).astype(int).tolist()

    # Renumbered so that neighbours are close, a link costs under a byte.
    graph = network.internal.graph
    old = reverse_cuthill_mckee(graph.matrix(), symmetric_mode=True).astype(np.int32)
    new = np.argsort(old)
    tails, heads = graph.induced(old).edges().T
    starts_row = np.diff(tails, prepend=-1) > 0
    x, y = zip(*whole(layout.xy[old]), strict=True)
    width, height = whole(high)

    links = old[np.column_stack([tails, heads])]
    link_keys = tails.astype(np.int64) * len(network) + heads

    def renumbered(changes: Changes) -> dict[str, Any]:
        """With each step as its distance from the one before, which packs smaller."""
        items = new[changes.nodes]
        if (changes.peers != NO_PEER).any():
            ends = np.sort([items, new[changes.peers]], axis=0)
            items = np.searchsorted(link_keys, ends[0] * len(network) + ends[1])
        gaps, values = np.diff(changes.steps, prepend=0), changes.values.astype(int)
        return {"gaps": gaps.tolist(), "items": items.tolist(), "values": values.tolist()}

    # A link is plain (0), weak (1) or a wire (2).
    link_kinds = weak_links(network, links) + 2 * network.internal.is_wired(*links.T)
    return {
        "ids": [printable(str(node)) for node in network.internal.ids_of(old)],
        "x": x,
        "y": y,
        "width": width,
        "height": height,
        "metres": step if layout.kind == "plan" else None,
        "region": [whole(ring) for ring in layout.region],
        "obstacles": [whole(ring) for ring in layout.obstacles],
        "later": np.bincount(tails, minlength=len(network)).tolist(),
        "steps": (heads - np.where(starts_row, tails, np.roll(heads, 1))).tolist(),
        "linkKinds": link_kinds.tolist() if link_kinds.any() else None,
        "quality": pack_quality(network, new.astype(np.int32)),
        "unplaced": layout.unplaced,
        "sinks": new[scenes[0].overlay.sinks].tolist(),
        "backbones": [
            {
                "label": printable(scene.label),
                "colour": scene.colour,
                "relays": np.flatnonzero(scene.overlay.relays[old]).tolist(),
                "failures": scene.last_step,
                "nodeChanges": renumbered(scene.node_changes),
                "linkChanges": renumbered(scene.link_changes),
                "relayChanges": renumbered(scene.relay_changes),
            }
            for scene in scenes
        ],
    }
