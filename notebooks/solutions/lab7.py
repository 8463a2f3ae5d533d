"""Solutions to lab 7."""

from checks import check

import wsnsim


def my_solver(network, k, m, required, rng):
    """Drops the dearest nodes per neighbour first, and keeps the best of a few shaken orders."""
    weight = dict(zip(network.ids, network.weights, strict=True))

    def once():
        cost = {v: weight[v] / len(network.neighbours(v)) * rng.uniform(1, 1.5) for v in weight}
        kept = set(network.ids)
        for node in sorted(kept - set(required), key=cost.get, reverse=True):
            if wsnsim.check_backbone(network, kept - {node}, k, m):
                kept.remove(node)
        return kept

    return min((once() for _ in range(5)), key=lambda kept: sum(map(weight.get, kept)))


class MyRouting(wsnsim.Routing):
    """Depth-first search, trying the relays nearest the sink first."""

    def boot(self, node):
        node.state = set()  # the neighbours that have stopped answering

    def forward(self, node, packet):
        fresh = set(node.relays) - set(packet.path) - node.state
        came_from = packet.path[max(packet.path.index(node) - 1, 0)]
        if fresh:
            node.send(packet, min(fresh, key=self.sinks[0].distance_to))
        elif came_from is not node and came_from.is_relay and came_from not in node.state:
            node.send(packet, came_from)
        else:
            node.drop(packet)

    def send_failed(self, node, packet, to, reason):
        node.state.add(to)
        self.forward(node, packet)


check("7a", my_solver)
check("7b", MyRouting)
