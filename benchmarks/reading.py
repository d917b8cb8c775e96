"""Times `read_sensors` beside `pandas.read_csv` on a million rows: python benchmarks/reading.py"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gmrfbench as gb

ROWS = 10**6
ROUNDS = 5

# Each form, as the arguments of `to_csv`.
FORMS: dict[str, dict[str, Any]] = {
    "commas, 17 digits": {"sep": ",", "decimal": "."},
    "semicolons, decimal commas": {"sep": ";", "decimal": ",", "float_format": "%.4f"},
    "blanks": {"sep": " ", "decimal": ".", "float_format": "%.4f"},
}


def least_seconds(*readers: Callable[[], object]) -> list[float]:
    """Take turns, so that a busy machine slows every reader alike."""
    seconds = np.empty((ROUNDS, len(readers)))
    for turn, reader in np.ndindex(seconds.shape):
        start = time.process_time()
        readers[reader]()
        seconds[turn, reader] = time.process_time() - start
    return list(seconds.min(axis=0))


def main() -> None:
    frame = pd.DataFrame(np.random.default_rng(0).random((ROWS, 3)), columns=["x", "y", "value"])
    frame.loc[::100, "value"] = np.nan
    print("| File | `read_sensors` | Ratio to `pandas.read_csv` |")
    print("|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sensors.csv")
        for name, form in FORMS.items():
            frame.to_csv(path, index=False, na_rep="NA", **form)
            ours, theirs = least_seconds(
                partial(gb.read_sensors, path, values="value"),
                partial(pd.read_csv, path, sep=form["sep"], decimal=form["decimal"]),
            )
            print(f"| {name} | {ours:.2f} s | {ours / theirs:.1f} |")


if __name__ == "__main__":
    main()
