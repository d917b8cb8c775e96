"""What the tests of studies share."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

STORED = Path(__file__).with_name("stored") / "study-format-1"

SMALL = {
    "process": "binomial",
    "n": 40,
    "replicates": 2,
    "graph": "nng",
    "correlation": "exponential",
    "measure": "kl",
    "variance_ratio": 2,
}

# Waits at `gate` for as long as a file of that number stands beside it, and says that it does.
GATED = """
import os, time
from pathlib import Path
import numpy as np
import gmrfbench as gb

@gb.correlation_plugin(gate=gb.Param(default=0))
def gated(r, gate):
    closed = Path(__file__).with_name(f"closed-{gate:g}")
    if closed.exists():
        closed.with_name(f"waiting-{os.getpid()}").touch()
    while closed.exists():
        time.sleep(0.02)
    return 0.5 * np.exp(-r * (1 + gate / 10))
"""


def write_study(folder, **changes):
    """Write SMALL with some changes. These few values are spelt alike in JSON and TOML."""
    path = folder / "study.toml"
    path.write_text("".join(f"{k} = {json.dumps(v)}\n" for k, v in (SMALL | changes).items()))
    return path


def gated_study(folder, cases, closed):
    (folder / "gated.py").write_text(GATED)
    (folder / f"closed-{closed}").touch()
    correlations = [f"gated:gate={gate}" for gate in range(cases)]
    return write_study(folder, plugins=["gated.py"], correlation=correlations)


def waiting_process(folder):
    """Return the id of the worker that has reached the closed gate."""
    marker = until(lambda: next(folder.glob("waiting-*"), None))
    return int(marker.name.removeprefix("waiting-"))


def until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


@contextmanager
def started(module, *words, **options):
    """Run `python -m module` beside the test, and end it afterwards."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen([sys.executable, "-m", module, *map(str, words)], **options) as process:
        try:
            yield process
        finally:
            process.kill()
