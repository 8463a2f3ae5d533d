# Does the network live longer when nodes take turns as relays?
#
# Relays listen and forward, so they drain long before the sleeping leaves. This runs until the
# batteries are empty: with a fixed backbone, with one that replaces each dead relay, and with one
# that is elected anew from the fullest batteries. Compare the data yield, the times to the first
# death and to the first cut-off, and figures/delivered.png.
#
# The batteries are tiny so that the run is short: two AA cells hold 27,000 J.
version: 1
name: lifetime
seed: 1
replications: 10

network:
  placement: uniform
  nodes: 60
  region: {width: 100, height: 100}
  range: 32 m
  sink: center                  # it has mains power

backbones:
  - {k: 1, m: 1}
  - {k: 2, m: 2}
  - {solver: all_nodes}         # nobody sleeps, and there is nobody to take turns with

failures: {model: none}         # only empty batteries

simulation:
  duration: 3 h
  link: {model: csma, wake_interval: 125 ms}      # an always-on radio would drain at any load
  routing: gradient
  traffic: {interval: 4 min}
  energy: {model: cc2420, battery: 3 J}

sweep:
  simulation.repair:            # both kinds of repair are computed centrally, and cost no frames
    - none
    - {model: local, delay: 1 min}
    - {model: reelect, interval: 15 min}
