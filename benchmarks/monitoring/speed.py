"""The whole command on 1,000 stations by 10,000 steps, beside pandas' reading of the same file."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from monitoring.worlds import ROUGH, draw
from tables import header, row

WORLD = replace(ROUGH, stations=1000, reach=0.1, gaps=0.02, outages=0.001, decimals=3)
STEPS, BASELINE, ROUNDS = 10_000, 5_000, 3
TIMES_AS_LONG, GIGABYTES = 10, 2


def write(folder):
    """Write the log in both shapes, and return the baseline's last time."""
    points, values = draw(WORLD, STEPS, np.random.default_rng(0))
    names = pd.Index([f"S{number:04}" for number in range(WORLD.stations)], name="station")
    times = pd.date_range("2024-01-01", periods=STEPS, freq="h").strftime("%Y-%m-%dT%H:%M:%S")
    pd.DataFrame(points, names, ["x", "y"]).to_csv(folder / "stations.csv")
    wide = pd.DataFrame(values, times.rename("time"), names)
    wide.to_csv(folder / "wide.csv")
    wide.stack().dropna().rename("value").to_csv(folder / "long.csv")
    return times[BASELINE - 1]


def timed(command):
    """Return a process's seconds and its peak in GB."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"this failed: {' '.join(map(str, command))}")
    return time.perf_counter() - start, usage.ru_maxrss / 1e6


def read_by_pandas(path):
    """In a process of its own, whose memory the command cannot inherit; its import is not timed."""
    code = "import pandas, sys, time; start = time.perf_counter(); pandas.read_csv(sys.argv[1]); "
    code += "print(time.perf_counter() - start)"
    return float(subprocess.check_output([sys.executable, "-c", code, path]))


def table():
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1) as pool:
        folder = Path(name)
        until = pool.submit(write, folder).result()
        header("Log", "pandas, s", "`monitor`, s", "Times as long", "Peak, GB", "Targets")
        for shape, options in (("long", ["--value", "value"]), ("wide", [])):
            path = folder / f"{shape}.csv"
            command = [Path(sys.executable).with_name("gmrfbench"), "monitor", path, *options]
            command += ["--stations", folder / "stations.csv", "--baseline-until", until]
            theirs, ours = [], []
            for turn in range(ROUNDS):
                theirs.append(read_by_pandas(path))
                ours.append(timed([*command, "--out", folder / f"{shape}{turn}"]))
            seconds, peak = min(ours)
            ratio = seconds / min(theirs)
            verdict = "met" if ratio < TIMES_AS_LONG and peak < GIGABYTES else "MISSED"
            cells = (f"{number:.1f}" for number in (min(theirs), seconds, ratio, peak))
            row(shape.capitalize(), *cells, verdict)
