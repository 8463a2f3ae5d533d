"""The interface that a user's own protocol is written against."""

import pytest

from tests.sim.setups import chain, diamond, events, field, run, script
from wsnsim import InputError, Routing


class Geographic(Routing):
    def forward(self, node, packet):
        goal = packet.destination or min(self.sinks, key=node.distance_to)
        best = min(node.relays, key=goal.distance_to)
        if goal.distance_to(best) < goal.distance_to(node):
            node.send(packet, best)
        else:
            node.drop(packet, "dead_end")


def forwarding(forward):
    return type("Custom", (Routing,), {"forward": lambda self, node, packet: forward(node, packet)})


def test_a_protocol_of_a_few_lines_runs_and_its_own_reasons_are_counted():
    assert run(chain(4), routing=Geographic).totals["delivery_ratio"] == 1
    outcome = run(chain(3, relays=(0, 2, 3)), routing=Geographic(), duration=10)
    assert outcome.drops == {"dead_end": 2}
    assert outcome.totals["dropped_other"] == 2


def test_a_loop_is_ended_for_the_protocol():
    bounce = forwarding(lambda node, packet: node.send(packet, node.neighbours[-1]))
    assert run(chain(2), routing=bounce, duration=10).drops == {"loop": 2}


def test_a_leaf_does_not_relay_even_while_it_listens():
    down = forwarding(lambda node, packet: node.send(packet, node.neighbours[0]))
    traffic = [{"sources": 2}, "broadcast"]
    outcome = run(chain(2, relays=(0, 2)), routing=down, duration=10, traffic=traffic)
    assert outcome.drops == {"no_ack": 1, "unreached": 1}


def test_copies_count_as_one_packet():
    def both_ways(node, packet):
        for relay in node.relays[1:]:
            node.send(packet.copy(), relay)
        node.send(packet, node.relays[0])

    settings = {"routing": forwarding(both_ways), "traffic": {"sources": 3}, "duration": 30}
    outcome = run(diamond(), script((10, "fail", 1), (20, "fail", 2)), **settings)
    assert (outcome.totals["delivered"], outcome.drops) == (2, {"no_ack": 1})


def test_a_kept_packet_is_in_flight_until_its_node_dies():
    hoard = forwarding(lambda node, packet: None)
    outcome = run(chain(2), script((50, "fail", 2)), routing=hoard, duration=100)
    assert (outcome.totals["in_flight"], outcome.drops) == (10, {"node_died": 5})


def test_timers_and_state_die_with_the_node():
    log = []

    class Ticking(Routing):
        def boot(self, node):
            if not node.is_sink:
                log.append(("boot", self.now, node.state))
                node.state = "known"
                node.after(10, lambda: log.append(("ring", self.now, node.state)))
                node.after(1, log.append, "cancelled").cancel()

    run(chain(1), script((3, "fail", 1), (5, "recover", 1)), routing=Ticking, traffic=[])
    assert log == [("boot", 0, None), ("boot", 5, None), ("ring", 15, "known")]


@pytest.mark.parametrize("link", ["ideal", "csma"])
def test_a_leaf_hears_only_while_it_listens(link):
    class Calling(Routing):
        def start(self):
            sink, leaf = self.nodes
            leaf.after(1.5, leaf.listen, 1)
            for second in (1, 2, 3):
                sink.after(second, sink.send_control, f"call {second}", 4)

    outcome = run(chain(1, relays=(0,)), routing=Calling, link=link, traffic=[], trace=True)
    assert outcome.trace.query("event == 'receive'").detail.tolist() == ["call 2"]
    assert outcome.nodes.sleep_s[1] == pytest.approx(299)


def test_a_packet_that_outgrows_the_frame_is_dropped():
    def pad(node, packet):
        packet.size = 117
        node.send(packet, node.neighbours[0])

    outcome = run(chain(1), routing=forwarding(pad), link="csma", duration=10, trace=True)
    assert (outcome.drops, events(outcome, "transmit")) == ({"too_long": 1}, [])


def test_one_protocol_object_keeps_nothing_between_runs():
    class Counting(Geographic):
        def start(self):
            self.runs = getattr(self, "runs", 0) + 1
            seen.append(self.runs)

    seen, protocol = [], Counting()
    for _ in range(2):
        run(field(0), routing=protocol, duration=1)
    assert seen == [1, 1]


@pytest.mark.parametrize(
    ("forward", "message"),
    [
        (lambda node, packet: [node.drop(packet), node.drop(packet)], "use packet.copy"),
        (lambda node, packet: node.send(packet, node), "only to one of its neighbours"),
        (lambda node, packet: node.send(packet, None), "only to one of its neighbours"),
        (lambda node, packet: node.after(-1, print), "zero or more seconds"),
    ],
)
def test_a_protocols_mistake_is_explained(forward, message):
    with pytest.raises(InputError, match=message):
        run(chain(1), routing=forwarding(forward))
