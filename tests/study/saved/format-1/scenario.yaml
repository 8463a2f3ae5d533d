# The resolved scenario of the results beside it. It runs again as it is.
version: 1
name: ladder
seed: 1
replications: 2
repeats: 1
metrics: [sink_reachability, intact]
network:
  file: inputs/ladder.csv
  obstacles: []
  obstacles_block_links: false
  range: 8.0
  sink: [center]
  if_infeasible: error
  tries: 200
  flatten: false
backbones:
  - label: =ring
    solver: greedy
    k: 2
    m: 2
  - label: all_nodes
    solver: all_nodes
failures:
  model: random
  among: all
simulation:
  duration: 20.0
  link:
    model: ideal
    delay: 0.005
  routing:
    model: static
  traffic:
    model: periodic
    interval: 10.0
    payload: 32
    jitter: 0.0
  energy:
    model: cc2420
    battery: 27000.0
    voltage: 3.0
    transmit_current: 0.0174
    receive_current: 0.0188
    sleep_current: 2e-05
  repair:
    model: none
  window: 10.0
  trace: false
sweep:
  failures.fraction: [0.1, 0.3]
