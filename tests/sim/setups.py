"""Small networks whose answers can be worked out by hand. Node 0 is the sink."""

from functools import cache

from tests.oracles import disk_network
from wsnsim import Network, Routing, find_backbone, place_nodes, simulate
from wsnsim.network.network import measured_network

FRAME_S = (6 + 11 + 8 + 32) * 32e-6
"""The default report on the air: PHY and MAC overheads, routing header, payload."""
ACK_S = 11 * 32e-6


def layout(points, relays=None, radio_range=10):
    network = Network.from_points(points, radio_range)
    return find_backbone(network, solver="fixed", nodes=network.ids if relays is None else relays)


@cache
def chain(hops, relays=None, spacing=10):
    return layout([(spacing * hop, 0) for hop in range(hops + 1)], relays)


@cache
def hidden_pair():
    return layout([(0, 0), (-10, 0), (10, 0)])


@cache
def diamond():
    """Node 3 reaches the sink through 1 or through 2, which is a little farther from it."""
    return layout([(0, 0), (7, 6), (7, -6.1), (14, 0)], relays=(0, 1, 2))


@cache
def field(seed, nodes=25, k=2):
    while (network := disk_network(seed, nodes, mean_degree=12)).connectivity() < k:
        seed += 1000
    return find_backbone(network, k=k, solver="greedy", required=[0])


@cache
def shadowed_field(seed, nodes=25):
    """As `field`, with a range of 1 m too, on links that lasting shadows weaken."""
    shadows = {"model": "log_normal", "shadowing": 6}
    while True:
        network = place_nodes(nodes, 1, region=(2.2, 2.2), propagation=shadows, seed=seed)
        if network.connectivity() >= 2:
            return find_backbone(network, k=2, solver="greedy", required=[0])
        seed += 1000


def measured(pdr=None, rssi=None, relays=None, **thresholds):
    """From {(sender, receiver): value}."""
    values = pdr or rssi
    senders, receivers = zip(*values, strict=True)
    ids = range(max(senders + receivers) + 1)
    columns = [given and [given[pair] for pair in values] for given in (pdr, rssi)]
    network = measured_network(ids, senders, receivers, *columns, **thresholds)
    return find_backbone(network, solver="fixed", nodes=network.ids if relays is None else relays)


def script(*events, **options):
    """From (time, "fail" or "recover", node)."""
    timed = [{"at": at, what: node} for at, what, node in events]
    return {"model": "scripted", "events": timed, **options}


def csma(**options):
    return {"model": "csma", **options}


def run(backbone, failures=None, **settings):
    return simulate(backbone, 0, failures, **{"routing": "static", **settings})


class Timed(Routing):
    """Sends control messages of a default report's size at set times, and nothing else."""

    sends: tuple[tuple[float, int, int | None], ...]
    size: int = 40

    def start(self):
        for time_s, sender, to in self.sends:
            node, to = self.nodes[sender], None if to is None else self.nodes[to]
            node.after(time_s, node.send_control, "note", self.size, to)


def staged(backbone, sends, failures=None, duration=1, energy="cc2420", size=40, **link):
    """With no backoff, so that a frame sent at t is on the air from t + 320 us."""
    link = csma(**{"min_backoff_exponent": 0, "retries": 0, **link})
    settings = {"link": link, "energy": energy, "traffic": [], "trace": True, "duration": duration}
    return run(backbone, failures, routing=Timed(sends=sends, size=size), **settings)


def events(outcome, event):
    """The (node, peer) of each such row of the trace."""
    return [(row[1], row[4]) for row in outcome.internal.trace if row[2] == event]


def times(outcome, event):
    return [row[0] for row in outcome.internal.trace if row[2] == event]
