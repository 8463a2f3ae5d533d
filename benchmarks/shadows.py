"""The time and memory that `propagation: log_normal` takes, beside the disk on the same nodes.

Run `python benchmarks/shadows.py [NODES ...]`. Nodes have 12 neighbours within the range.
"""

import math
import sys
import time

import wsnsim

RANGE_M = 10
MODELS = {
    "disk": "disk",
    "exponent 3, 4 dB": "log_normal",
    "exponent 3.4, 8.8 dB": {"model": "log_normal", "path_loss_exponent": 3.4, "shadowing": 8.8},
}


def main(sizes):
    wsnsim.place_nodes(100, RANGE_M, propagation="log_normal")  # Imports are not timed.
    print("| Nodes | Model | CPU seconds | Links | Directions kept | Their MB |")
    print("|---|---|---|---|---|---|")
    for size in sizes:
        side = math.sqrt(size * math.pi * RANGE_M**2 / 12)
        for name, model in MODELS.items():
            start = time.process_time()
            network = wsnsim.place_nodes(size, RANGE_M, region=(side, side), propagation=model)
            seconds = time.process_time() - start
            kept = " | "
            if quality := network.internal.quality:
                arrays = (quality.indptr, quality.receivers, quality.pdr, quality.rssi_dbm)
                kept = f"{len(quality.pdr):,} | {sum(one.nbytes for one in arrays) / 1e6:,.0f}"
            print(f"| {size:,} | {name} | {seconds:.2f} | {network.link_count:,} | {kept} |")
            del network, quality


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [10_000, 100_000])
