"""The delivery ratios and signal strengths that the page's map shows."""

from typing import Any

import numpy as np

from wsnsim.core.arrays import Nodes
from wsnsim.network.network import Network

MOST_PAIRS = 300_000
_LEAST_PDR = 0.01


def pack_quality(network: Network, new_number: Nodes) -> dict[str, Any] | None:
    """Both directions of each pair that is heard, or None if there are no ratios or too many.

    Pairs that are too weak to be links are included where there is room, because they show why a
    backbone falls apart. `new_number` gives each node's number on the page.
    """
    quality = network.internal.quality
    if quality is None or network.link_count > MOST_PAIRS:
        return None
    heard = np.column_stack([quality.senders, quality.receivers])
    pairs = np.unique(np.sort(heard[quality.pdr >= min(_LEAST_PDR, quality.min_pdr)]), axis=0)
    if len(pairs) > MOST_PAIRS:
        pairs = quality.links().edges()

    def direction(senders: Nodes, receivers: Nodes) -> dict[str, Any]:
        # Rounding down keeps a ratio just under the threshold from seeming to meet it.
        permille = np.floor(1000 * quality.pdr_of(senders, receivers) + 1e-6).astype(int)
        strengths = None
        if quality.rssi_dbm is not None:
            index = quality.find(senders, receivers)
            dbm = np.where(index >= 0, quality.rssi_dbm[index], np.nan)
            strengths = [None if np.isnan(value) else round(value) for value in dbm.tolist()]
        return {"from": new_number[senders].tolist(), "pdr": permille.tolist(), "dbm": strengths}

    u, v = pairs.T
    return {"directions": [direction(u, v), direction(v, u)], "minPdr": quality.min_pdr}
