# On an office floor whose walls block the radio, what does it take to survive failures?
#
# Links pass only through doorways, so the network is no longer a unit disk graph, and each room
# hangs on the few nodes that can see through its door. Open report.html and fail those nodes by
# hand, then compare figures/curves_sink_reachability.png.
version: 1
name: building
seed: 1
replications: 40
repeats: 5                    # failure orders per deployment

network:
  placement: poisson_disc     # evenly spread, as an installer would
  nodes: 180
  region: {width: 60, height: 30}
  range: 10
  sensing_range: 4
  sink: {near: [30, 15]}      # in the corridor
  obstacles_block_links: true
  obstacles:
    # The corridor's south wall, with a doorway to each of three rooms
    - {origin: [0, 11.6], width: 8, height: 0.4}
    - {origin: [12, 11.6], width: 16, height: 0.4}
    - {origin: [32, 11.6], width: 16, height: 0.4}
    - {origin: [52, 11.6], width: 8, height: 0.4}
    # Its north wall, with a doorway to each of two
    - {origin: [0, 18], width: 10, height: 0.4}
    - {origin: [14, 18], width: 32, height: 0.4}
    - {origin: [50, 18], width: 10, height: 0.4}
    # The walls between the rooms, and a lift shaft
    - {origin: [19.8, 0], width: 0.4, height: 11.6}
    - {origin: [39.8, 0], width: 0.4, height: 11.6}
    - {origin: [26, 18.4], width: 8, height: 11.6}

backbones:
  - {k: 1, m: 1}
  - {k: 2, m: 2}
  - {k: 3, m: 3}
  - {solver: all_nodes}

failures:
  model: random
  fraction: 50%
