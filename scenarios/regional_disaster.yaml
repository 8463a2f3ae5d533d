# Does a sturdier backbone help when a fire takes out a whole neighbourhood?
#
# The (k,m) guarantee covers any k-1 failures, but a fire kills many neighbours together, and with
# them a node's spare relays. This one starts between the sink and the eastern edge and spreads
# until it is 33 m in radius. What matters is whether the nodes behind it find a way around.
# Watch figures/failures.gif, then compare the data yield and figures/delivery.png.
version: 1
name: regional_disaster
seed: 1
replications: 14

network:
  nodes: 300
  region: {width: 160, height: 100}
  range: 22
  sink: {near: [20, 50]}

backbones:
  - {k: 1, m: 1}
  - {k: 2, m: 2}
  - {k: 3, m: 3}
  - {solver: all_nodes}

failures:
  model: regional
  center: [85, 50]            # leave it out to strike a random point in each replication
  at: 30 s
  speed: 0.15 m/s
  radius: 33 m

simulation:
  duration: 5 min
  link: ideal
  routing: gradient           # finds out about failures only as a real node could
  traffic: {interval: 30 s}
