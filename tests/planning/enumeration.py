"""Every backbone of a tiny network against every failure pattern, with sets as bit masks."""

from itertools import combinations

import numpy as np

import wsnsim


def tiny_network(nodes, k, seed, weighted=False):
    """Random points in a unit square, at about the least range that makes them k-connected."""
    rng = np.random.default_rng(seed)
    points, weights = rng.random((nodes, 2)), rng.integers(1, 6, nodes) if weighted else None
    for radio_range in np.arange(0.35, 1.5, 0.05):
        network = wsnsim.Network.from_points(points, radio_range, weights)
        if network.connectivity() >= k:
            return network
    raise AssertionError("a complete graph is k-connected")


class Enumeration:
    """Each node but the sinks fails independently. The network's ids must be 0, 1, 2 and so on."""

    def __init__(self, network, sinks, probability=0.2):
        self.nodes, self.sinks = len(network), mask(sinks)
        self.neighbours = [mask(network.neighbours(node)) for node in network.ids]
        self.sets = np.arange(1 << self.nodes)
        has = (self.sets[:, None] >> np.arange(self.nodes)) & 1
        self.sizes, self.weights = has.sum(axis=1), has @ network.weights
        self.around = np.bitwise_or.reduce(has * np.array(self.neighbours), axis=1)
        reached = self.flood(self.sets & self.sinks)
        self.served = (reached | self.around[reached]) & ~self.sinks
        self.live_sets = self.sets[self.sets & self.sinks == self.sinks]
        self.live = self.sizes[self.live_sets] - len(sinks)
        self.chances = (1 - probability) ** self.live * probability ** (self.live.max() - self.live)

    def flood(self, starts):
        """For each set, its nodes that can be reached from its start without leaving it."""
        for _ in range(self.nodes):
            starts = (starts | self.around[starts]) & self.sets
        return starts

    def backbones(self, k, m):
        connected = self.flood(self.sets & -self.sets) == self.sets
        valid = (self.sizes > k) & (self.sets & self.sinks == self.sinks)
        for count in range(k):
            for removed in combinations(range(self.nodes), count):
                valid &= connected[self.sets & ~mask(removed)]
        for node, neighbours in enumerate(self.neighbours):
            valid &= (self.sets >> node & 1 == 1) | (self.sizes[self.sets & neighbours] >= m)
        return self.sets[valid]

    def survival(self, relays, objective):
        served = self.sizes[self.served[self.live_sets & relays] & self.live_sets]
        shares = served / np.maximum(self.live, 1)
        return float((self.chances * (shares == 1 if objective == "intact" else shares)).sum())

    def best(self, backbones, objective):
        """The highest survival among them. One that lies inside another need not be tried."""
        is_listed = np.isin(self.sets, backbones)
        for node in range(self.nodes):
            larger = backbones | 1 << node
            backbones = backbones[(larger == backbones) | ~is_listed[larger]]
        return max(self.survival(relays, objective) for relays in backbones)


def mask(nodes):
    return sum(1 << node for node in nodes)
