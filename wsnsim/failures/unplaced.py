"""Leaving out the nodes that have no position, where a position is needed."""

import logging
from weakref import WeakKeyDictionary

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Mask, nodes_of
from wsnsim.core.errors import counted, listing
from wsnsim.network.network import Network, NetworkData, placed

# A study or a search may draw thousands of times from one network, and one warning is enough.
_warned: WeakKeyDictionary[NetworkData, set[str]] = WeakKeyDictionary()


def placed_nodes(network: Network, consequence: str) -> Mask:
    """Which nodes have a position. If some have none, a warning ends with `consequence`."""
    is_placed = placed(network)
    if not is_placed.all() and consequence not in _warned.setdefault(network.internal, set()):
        _warned[network.internal].add(consequence)
        unplaced = network.internal.ids_of(nodes_of(~is_placed))
        logging.getLogger("wsnsim").warning(
            "No position is known for %s (%s). %s",
            counted(len(unplaced), "node"),
            listing(unplaced, 5),
            consequence,
        )
    return is_placed


def placed_links(overlay: Overlay, consequence: str) -> Mask:
    """For each row of `overlay.links`, whether both ends have a position."""
    is_placed, (u, v) = placed_nodes(overlay.network, consequence), overlay.links.T
    return np.asarray(is_placed[u] & is_placed[v])
