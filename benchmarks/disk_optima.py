"""Random unit disk networks with proven optima, for quality.py and nutov.py.

Usage: python benchmarks/disk_optima.py DATA_FOLDER [--seed SEED]

It writes DATA_FOLDER/disk-optima/: a table `id,x,y,weight` for each network, and optima.csv.
The solver `exact` proves each optimum, which is quickest with the extra `exact` installed.
"""

import argparse
import csv
import itertools
import math
import sys
from pathlib import Path

import numpy as np

import wsnsim

SIZES = (60, 100, 160)
DEMANDS = ((1, 1), (1, 2), (2, 2), (2, 3), (3, 3), (4, 4))
# Positions are whole centimetres, so no pair lies at exactly this range.
RADIO_RANGE_M = 10.0003
# By k, so that a k-connected network turns up in a few draws. Nodes at the border have fewer.
MEAN_DEGREE = {1: 13, 2: 16, 3: 19, 4: 24}
LARGEST_WEIGHT = 20
# As (size, (k, m), weighted). Its proof takes minutes, where the others take seconds.
LEFT_OUT = (160, (1, 1), False)


def draw_network(size, k, weighted, rng):
    """Uniform nodes in a square, drawn again until they are k-connected."""
    side_m = RADIO_RANGE_M * math.sqrt(size * math.pi / MEAN_DEGREE[k])
    while True:
        positions = np.round(rng.random((size, 2)) * side_m, 2)
        weights = rng.integers(1, LARGEST_WEIGHT + 1, size) if weighted else None
        network = wsnsim.Network.from_points(positions, RADIO_RANGE_M, weights)
        if network.connectivity() >= k:
            return network


def write_table(path, titles, rows):
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([titles, *rows])


def write_case(folder, size, k, m, weighted, seed):
    """Write one network, and return its row of optima.csv."""
    network = draw_network(size, k, weighted, np.random.default_rng([seed, size, k, m, weighted]))
    name = f"n{size}_k{k}m{m}_{'weighted' if weighted else 'unit'}.csv"
    found = wsnsim.find_backbone(network, k, m, "exact")
    if not found.optimal:
        sys.exit(f"no optimum was proven for {name}: {found}")
    nodes = zip(network.ids, *network.positions.T, network.weights.astype(int), strict=True)
    write_table(folder / name, ["id", "x", "y", "weight"], nodes)
    print(f"{name}: optimum {found.weight:g}", flush=True)
    return name, RADIO_RANGE_M, k, m, int(found.weight)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0, help="the docs' figures use 0")
    arguments = parser.parse_args()
    folder = arguments.folder / "disk-optima"
    if folder.exists() and any(folder.iterdir()):
        parser.error(f"{folder} is not empty; remove it or name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    optima = [
        write_case(folder, size, k, m, weighted, arguments.seed)
        for size, (k, m), weighted in itertools.product(SIZES, DEMANDS, (False, True))
        if (size, (k, m), weighted) != LEFT_OUT
    ]
    write_table(folder / "optima.csv", ["file", "range", "k", "m", "optimum"], optima)


if __name__ == "__main__":
    main()
