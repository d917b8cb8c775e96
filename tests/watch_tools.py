"""A small log with one fault of each kind, for the tests of `monitor`.

`python tests/watch_tools.py` stores a watch of it as the sample of the folder's current format.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import gmrfbench as gb
from gmrfbench.readings.monitoring import store

STORED = Path(__file__).parent / "stored"
STATIONS, BASELINE, STEPS, SAMPLE_STEPS = 9, 40, 150, 110
TIMES = pd.date_range("2024-03-01", periods=STEPS, freq="D").strftime("%Y-%m-%d")
SETTINGS = {"baseline_until": TIMES[BASELINE - 1], "run_length": 100, "silent_after": 3}
FLAGS = f"--value pm --baseline-until {TIMES[BASELINE - 1]} --run-length 100 --silent-after 3"


def faulty_log(seed=0):
    """S1 is wild from step 50, S2 stuck from 70 and S3 silent from 90. A plume starts at 125."""
    rng = np.random.default_rng(seed)
    points = np.array([(x, y) for x in range(3) for y in range(3)]) * 10
    shocks = rng.multivariate_normal(np.zeros(STATIONS), np.exp(-cdist(points, points) / 15), STEPS)
    for step in range(1, STEPS):
        shocks[step] += 0.5 * shocks[step - 1]
    values = 50 + np.arange(STATIONS) + shocks + rng.normal(0, 0.4, shocks.shape)
    values[50:53, 1] += 30
    values[70:95, 2] = values[70, 2]
    values[90:120, 3] = np.nan
    values[125:132, [4, 5, 7, 8]] += 6
    columns = {
        "time": np.repeat(TIMES, STATIONS),
        "station": np.tile([f"S{each}" for each in range(STATIONS)], STEPS),
        "x": np.tile(points[:, 0], STEPS),
        "y": np.tile(points[:, 1], STEPS),
        "pm": values.ravel().round(2),
    }
    return pd.DataFrame(columns).dropna().reset_index(drop=True)


def between(log, start, stop):
    """Return the rows of the steps from `start` up to but not including `stop`."""
    return log[log["time"].isin(TIMES[start:stop])]


if __name__ == "__main__":
    sample = STORED / f"monitor-format-{store.RECORD.format}"
    shutil.rmtree(sample, ignore_errors=True)
    gb.monitor(between(faulty_log(), 0, SAMPLE_STEPS), "pm", **SETTINGS, out=sample)
    faulty_log().to_csv(sample / "log.csv", index=False)
    shutil.rmtree(sample / ".gmrfbench")
    (sample / store.PAGE).unlink()
