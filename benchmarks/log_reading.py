"""Times `read_log` beside `pandas.read_csv`: python benchmarks/log_reading.py [STEPS]"""

import multiprocessing
import resource
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from reading import least_seconds

import gmrfbench as gb

STATIONS = 1000
STEPS_AT_ONCE = 250
SHAPES = ("long", "long, with positions", "wide")


def write_log(path: Path, shape: str, stations: pd.DataFrame, steps: int) -> None:
    rng = np.random.default_rng(0)
    times = pd.date_range("2024-01-01", periods=steps, freq="h").strftime("%Y-%m-%dT%H:%M:%S")
    for start in range(0, steps, STEPS_AT_ONCE):
        index = times[start : start + STEPS_AT_ONCE].rename("time")
        values = rng.normal(20, 2, (len(index), STATIONS)).round(3)
        values[rng.random(values.shape) < 0.02] = np.nan
        rows = pd.DataFrame(values, index, pd.Index(stations["station"]))
        if shape != "wide":
            rows = rows.stack().rename("value").reset_index("station")
        if shape == "long, with positions":
            rows = rows.join(stations.set_index("station"), on="station")
            rows = rows[["station", "x", "y", "value"]]
        rows.to_csv(path, mode="a" if start else "w", header=start == 0)


def peak_megabytes(path: Path, stations: Path | None) -> float:
    gb.read_log(path, stations=stations)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def main(steps: int) -> None:
    points = np.random.default_rng(1).uniform(0, 100, (STATIONS, 2)).round(4)
    stations = pd.DataFrame(points, columns=["x", "y"])
    stations.insert(0, "station", [f"S{number:04}" for number in range(STATIONS)])
    print("| Log | File | `read_log` | Ratio to `pandas.read_csv` | Peak memory |")
    print("|---|---|---|---|---|")
    # A process inherits its parent's peak, so these start while the parent is small.
    fresh = [multiprocessing.get_context("spawn").Pool(1) for _ in SHAPES]
    with tempfile.TemporaryDirectory() as folder:
        path, places = Path(folder, "log.csv"), Path(folder, "stations.csv")
        stations.to_csv(places, index=False)
        for shape, pool in zip(SHAPES, fresh, strict=True):
            write_log(path, shape, stations, steps)
            given = None if shape == "long, with positions" else places
            with pool:
                peak = pool.apply(peak_megabytes, (path, given))
            ours, theirs = least_seconds(
                partial(gb.read_log, path, stations=given), partial(pd.read_csv, path)
            )
            size = f"{path.stat().st_size / 1e6:.0f} MB"
            print(f"| {shape} | {size} | {ours:.1f} s | {ours / theirs:.1f} | {peak:,.0f} MB |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10_000)
