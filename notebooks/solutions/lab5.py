"""Solutions to lab 5."""

from itertools import combinations

from checks import check

import wsnsim


def reachability(backbone, sink, failed):
    network = backbone.network
    reached, waiting = {sink}, [sink]
    while waiting:
        for node in set(network.neighbours(waiting.pop())) - reached - failed:
            reached.add(node)
            if node in backbone.nodes:
                waiting.append(node)
    return (len(reached) - 1) / (len(network) - len(failed) - 1)


def chance_intact(backbone, sink):
    others = [node for node in backbone.network.ids if node != sink]
    return sum(not wsnsim.cut_off(backbone, sink, [node]) for node in others) / len(others)


def attack(backbone, sink):
    # Only a relay's failure harms another node. On large networks, use a flow: that is Menger.
    relays = [node for node in backbone.nodes if node != sink]
    tries = (victims for size in range(len(relays) + 1) for victims in combinations(relays, size))
    return next(victims for victims in tries if wsnsim.cut_off(backbone, sink, victims))


check("5a", reachability)
check("5b", chance_intact)
check("5c", attack)
