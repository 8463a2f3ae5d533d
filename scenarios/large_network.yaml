# With 100,000 nodes, what share can fail before each backbone falls apart?
#
# In a network this large a backbone cuts somebody off early, so the figure to read is
# figures/curves_sink_reachability.png. The map in report.html holds every node: zoom in to see
# them. One replication gives no intervals: add more with --set replications=8.
version: 1
name: large_network
seed: 1
replications: 1

network:
  nodes: 100000
  region: {width: 2 km, height: 2 km}
  range: 18                   # about 25 neighbours each
  if_infeasible: largest_block  # leaves out any stray node in a corner, and says so

backbones:
  - {k: 1, m: 1}
  - {k: 2, m: 2}
  - {solver: all_nodes}

failures:
  model: random
  fraction: 90%

metrics: [sink_reachability, largest_component]
