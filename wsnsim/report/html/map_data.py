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
from wsnsim.report.maps.layout import layout_of
from wsnsim.report.maps.scene import Change, Scene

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
    old = reverse_cuthill_mckee(network.internal.graph.matrix(), symmetric_mode=True).astype(
        np.int32
    )
    new = np.argsort(old)
    tails, heads = network.internal.graph.induced(old).edges().T
    starts_row = np.diff(tails, prepend=-1) > 0
    x, y = zip(*whole(layout.xy[old]), strict=True)
    width, height = whole(high)

    def renumbered(changes: list[Change]) -> dict[str, Any]:
        """As columns, with each step as its distance from the one before, to pack small."""
        steps, nodes, values = np.array(changes, np.int64).reshape(-1, 3).T
        gaps = np.diff(steps, prepend=0)
        return {"gaps": gaps.tolist(), "nodes": new[nodes].tolist(), "values": values.tolist()}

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
        "sinks": new[scenes[0].overlay.sinks].tolist(),
        "backbones": [
            {
                "label": printable(scene.label),
                "colour": scene.colour,
                "relays": np.flatnonzero(scene.overlay.relays[old]).tolist(),
                "failures": len(scene.order),
                "lifeChanges": renumbered(scene.life_changes),
                "relayChanges": renumbered(scene.relay_changes),
            }
            for scene in scenes
        ],
    }
