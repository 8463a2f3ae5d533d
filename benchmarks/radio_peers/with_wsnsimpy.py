"""One of radio.py's set-ups in wsnsimpy. It reads and prints what lr_wpan.cc does."""

import json
import sys
import time

from wsnsimpy import wsnsimpy

FLOOD_JITTER_S = 0.02
PHY_BYTES = 6
HEADER_BITS = wsnsimpy.DefaultMacLayer.HEADER_BITS + wsnsimpy.DefaultNetLayer.HEADER_BITS

flood, reach, interval, duration, frame_bytes, seed, _ = map(float, sys.stdin.readline().split())
born_at, latencies = [], []


class Mote(wsnsimpy.LayeredNode):
    tx_range = reach

    def init(self):
        self.seen = set()

    def run(self):
        if self.id == 0 if flood else self.reports:
            yield self.timeout(interval / 2 if flood else self.gap())
            while True:
                self.seen.add(len(born_at))
                self.pass_on(len(born_at))
                born_at.append(self.now)
                yield self.timeout(self.gap())

    def gap(self):
        return interval if flood else self.sim.random.expovariate(1 / interval)

    def pass_on(self, packet):
        to = wsnsimpy.BROADCAST_ADDR if flood else self.parent
        self.send(to, packet, nbits=8 * (int(frame_bytes) + PHY_BYTES) - HEADER_BITS)

    def on_receive(self, sender, packet, **_):
        if packet in self.seen:
            return
        self.seen.add(packet)
        if flood or self.id == 0:
            latencies.append(self.now - born_at[packet])
        if flood:
            self.delayed_exec(self.sim.random.uniform(0, FLOOD_JITTER_S), self.pass_on, packet)
        elif self.id != 0:
            self.pass_on(packet)


simulator = wsnsimpy.Simulator(until=duration, timescale=0, seed=int(seed))
for line in sys.stdin:
    x, y, parent, reports = map(float, line.split())
    mote = simulator.add_node(Mote, (x, y))
    mote.parent, mote.reports = int(parent), bool(reports)
start = time.process_time()
simulator.run()
totals = {
    "cpu_s": time.process_time() - start,
    "generated": len(born_at) * (len(simulator.nodes) - 1 if flood else 1),
    "delivered": len(latencies),
    "latency_mean_s": sum(latencies) / max(len(latencies), 1),
    "frames": sum(mote.phy.stat.total_tx for mote in simulator.nodes),
}
print(json.dumps(totals))
