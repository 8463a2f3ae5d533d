"""Reading time at two sizes, beside pandas.read_csv where it can read the file.

    python benchmarks/reading.py [--rows 100000 1000000] [--only csv edges ...]

Times are CPU seconds, the best of `--repeats`. wsnsim's include every check on ids and numbers
and end with a Network, not yet linked by range; those of pandas end with a DataFrame.
"""

import argparse
import json
import logging
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from tables import print_header, print_row

from wsnsim import InputError, Network, write_network
from wsnsim.core.limits import MAX_FILE_BYTES, MAX_NODES
from wsnsim.io.reading import read_network, read_nodes


def nodes(rows):
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 10 * rows**0.5, (2, rows)).round(3)
    return pd.DataFrame({"id": range(rows), "x": x, "y": y, "weight": rng.integers(1, 30, rows)})


def table(path, rows, **dialect):
    nodes(rows).to_csv(path, index=False, **dialect)
    return dialect


def spaced(path, rows):
    nodes(rows)[["id", "x", "y"]].to_csv(path, index=False, header=False, sep=" ")
    return {"sep": " ", "header": None}


def degrees(path, rows):
    frame = nodes(rows)
    frame = frame.assign(lat=(45 + frame.y / 1e5).round(7), lon=(7 + frame.x / 1e5).round(7))
    frame[["id", "lat", "lon"]].to_csv(path, index=False)
    return {}


def edges(path, rows):
    ends = np.random.default_rng(0).integers(0, rows // 5, (rows, 2))
    pd.DataFrame(ends, columns=["source", "target"]).to_csv(path, index=False)
    return {}


def measured(path, rows):
    rng = np.random.default_rng(0)
    # Each node is heard by the five before it and the five after it.
    size, src = rows // 10, np.arange(rows) // 10
    dst = (src + np.resize([-5, -4, -3, -2, -1, 1, 2, 3, 4, 5], rows)) % size
    pdr, rssi = rng.random(rows).round(3), rng.uniform(-95, -50, rows).round(1)
    pd.DataFrame({"src": src, "dst": dst, "pdr": pdr, "rssi": rssi}).to_csv(path, index=False)
    return {}


def records(path, rows):
    path.write_text(json.dumps(nodes(rows).to_dict("records")))


def exported(path, rows):
    write_network(Network.from_points(nodes(rows)[["x", "y"]], 1e-3), path)


# Each writes its file, and returns the keywords with which pandas reads it.
CASES = {
    "csv": ("CSV", ".csv", table),
    "text": ("`id x y`", ".txt", spaced),
    "degrees": ("CSV, latitude and longitude", ".csv", degrees),
    "commas": ("CSV, decimal commas", ".csv", partial(table, sep=";", decimal=",")),
    "quoted": ("CSV, every cell quoted", ".csv", partial(table, quoting=1)),
    "edges": ("edge list", ".csv", edges),
    "measured": ("links with ratios and strengths, gzip", ".csv.gz", measured),
    "json": ("JSON", ".json", records),
    "graphml": ("GraphML", ".graphml", exported),
}


def best_time(read, repeats):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        read()
        times.append(time.process_time() - start)
    return min(times)


def time_reading(folder, cases, sizes, repeats):
    print_header("File", "Rows", "wsnsim (s)", "Per row (µs)", "pandas (s)", "Ratio")
    for title, suffix, write in cases:
        for rows in sizes:
            dialect = write(path := folder / f"nodes{suffix}", rows)
            ours = best_time(partial(read_nodes, path), repeats)
            beside = "", ""
            if dialect is not None:
                theirs = best_time(partial(pd.read_csv, path, **dialect), repeats)
                beside = f"{theirs:.3f}", f"{ours / theirs:.1f}"
            print_row(title, f"{rows:,}", f"{ours:.2f}", f"{ours / rows * 1e6:.1f}", *beside)


def refuse(path, radio_range):
    try:
        read_network(path, radio_range)
    except InputError:
        return
    raise SystemExit(f"{path} was not refused")


def time_refusals(folder):
    with (large := folder / "large.csv").open("wb") as stream:
        stream.truncate(MAX_FILE_BYTES + 1)
    (many := folder / "many.csv").write_text("x,y\n" + "1234.5,678.9\n" * (MAX_NODES + 1))
    table(dense := folder / "dense.csv", 1_000_000)
    print_header("Refused", "Time (s)")
    for title, path in (
        ("A file past the size limit", large),
        ("One node too many", many),
        ("A range that links 1,000,000 nodes to each other, reading included", dense),
    ):
        print_row(title, f"{best_time(partial(refuse, path, 1e6), 1):.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parts = [*CASES, "limits"]
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--repeats", type=int, default=2)
    arguments = parser.parse_args()
    logging.getLogger("wsnsim").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        if cases := [CASES[name] for name in arguments.only if name in CASES]:
            time_reading(Path(folder), cases, arguments.rows, arguments.repeats)
        if "limits" in arguments.only:
            time_refusals(Path(folder))


if __name__ == "__main__":
    main()
