# Does a backbone that is nearer the optimum make a better network?
#
# Four solvers each find a (2,2)-backbone of the same deployments, from the proved smallest to a
# distributed rule's; `all_nodes` lets every node relay. The report plots each one's weight over
# the optimum against survival, delivery, energy and lifetime.
#
# A heavier backbone may survive better merely because it has more relays. So each size is also
# given to `survivable`, and the report says what the surplus relays are worth, and what the places
# where they stand are worth. figures/frontier.png shows both.
version: 1
name: approximation_quality
seed: 1
replications: 10

network:
  placement: uniform
  nodes: 70
  region: {width: 100, height: 100}
  range: 28 m
  sink: center

backbones:
  - {k: 2, m: 2, solver: exact, label: exact}
  - {k: 2, m: 2, solver: auto, label: auto}
  - {k: 2, m: 2, solver: nutov, label: nutov}     # the paper's approximation algorithm
  - {k: 2, m: 2, solver: dai_wu, label: dai_wu}   # a baseline that nodes could run themselves
  - {solver: all_nodes}
  - {k: 1, solver: survivable, size_of: exact, effort: 0.25, label: exact's twin}
  - {k: 1, solver: survivable, size_of: nutov, effort: 0.25, label: nutov's twin}
  - {k: 1, solver: survivable, size_of: dai_wu, effort: 0.25, label: dai_wu's twin}

failures:
  model: random

simulation:
  duration: 20 min
  link: {model: csma, wake_interval: 125 ms}      # low-power listening, so load costs energy
  routing: gradient
  traffic: {interval: 2 min}

sweep:
  # Two experiments, kept apart so that neither blurs the other: nodes fail at random while the
  # batteries last; then none fails, and small batteries run out.
  failures.fraction, simulation.energy.battery, repeats:
    - [40%, 100 J, 4]
    - [0%, 1 J, 1]
