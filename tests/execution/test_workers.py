"""Plugins reach the workers however they were defined, and a bad one fails alone."""

import json
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack

import numpy as np
import pandas as pd
import psutil
import pytest

import gmrfbench as gb
from gmrfbench.execution import cluster
from gmrfbench.files.writer import read_own_csv
from gmrfbench.registry import registry

from study_tools import SMALL, gated_study, started, until, waiting_process, write_study

BAD = """
import ctypes, os, sys, time
import numba
import numpy as np
import gmrfbench as gb

LIBRARY = ctypes.CDLL(None)  # cannot be pickled

@gb.correlation_plugin()
def raises(r):
    raise KeyError("oops")

@gb.correlation_plugin()
def exits(r):
    sys.exit(0)

@gb.correlation_plugin()
def crashes(r):
    LIBRARY.abort()

@gb.correlation_plugin()
def hangs(r):
    ctypes.PyDLL(None).sleep(1000)  # and holds the GIL

@gb.correlation_plugin()
def swells(r):
    return np.ones(100_000_000)[: len(r)] / 2

@gb.correlation_plugin()
def chatters(r):
    print("hello", sys.stdin.read())
    os.write(1, b"hello")
    return np.full(len(r), 0.5)

def half():
    return 0.5

@numba.extending.overload(half)
def _compiles_slowly():
    time.sleep(3)
    return lambda: 0.5

@gb.correlation_plugin()
def compiles(r, kernel=numba.njit(lambda: half())):
    return np.full(len(r), kernel())
"""

UNGUARDED = """
import numpy as np
import gmrfbench as gb

def height():
    return 0.5

@gb.correlation_plugin()
def flat(r):
    return np.full(len(r), height())

@gb.correlation_plugin()
def borrowed(r):
    return gb.correlation("flat")(r)

@gb.limit_plugin(processes=["binomial"], graphs=["mst"])
def made_up(model):
    return type("Spectrum", (), {"slope": lambda self, u: -7})()

gb.register(flat, made_up)
print("once")
frame = gb.run(STUDY | {"graph": "mst", "correlation": ["constant", "flat", borrowed]}, workers=1)
print(frame[["value", "reference"]].to_json())
"""


def height():
    return 0.5


@pytest.fixture
def run_bad(cli, tmp_path):
    """Run plugins of BAD, which must fail for the reasons given, and then good ones."""
    if sys.platform == "win32":
        pytest.skip("the plugins call the C library")
    (tmp_path / "bad.py").write_text(BAD)

    def run(reasons, good, **limits):
        study = write_study(tmp_path, correlation=[*reasons, *good], **limits)
        outcome = cli(
            "run --json --workers 1 --plugin", tmp_path / "bad.py", study, "--out", tmp_path
        )
        assert (outcome.status, json.loads(outcome.out)["failed"]) == (1, len(reasons))
        rows = pd.read_csv(tmp_path / "results.csv", index_col="correlation")
        for name, reason in reasons.items():
            assert rows.loc[name, "status"] == "failed" and reason in rows.loc[name, "reason"]
        model = {key: value for key, value in SMALL.items() if key != "measure"}
        expected = gb.measure("kl", **model | {"correlation": "constant"}).value
        assert rows.loc[good, "value"].tolist() == [pytest.approx(expected)] * len(good)
        return rows

    return run


def test_a_bad_plugin_fails_its_own_case_alone(run_bad):
    reasons = {
        "raises": "correlation 'raises' raised KeyError: 'oops'",
        "exits": "SystemExit",
        "swells": "memory limit of 700 MB",
        "crashes": "crashed the interpreter with SIGABRT",
    }
    run_bad(reasons, ["chatters"], memory_limit_mb=700)


def test_the_time_limit_ends_a_hang_and_spares_the_compiler(run_bad):
    rows = run_bad({"hangs": "time limit of 2.5 s"}, ["compiles"], time_limit=2.5)
    assert rows.loc["compiles", "seconds"] < 1.5  # the compiler slept 3 s, for two layouts


def test_a_script_needs_no_guard_and_its_plugins_travel(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(UNGUARDED.replace("STUDY", repr(SMALL)))
    lines = subprocess.check_output([sys.executable, script], text=True).splitlines()
    assert lines[:-1] == ["once"]
    columns = json.loads(lines[-1])
    assert len(set(columns["value"].values())) == 1 and columns["value"]["0"] > 0
    assert list(columns["reference"].values()) == [7] * 3


def test_installed_plugins_and_those_of_unimportable_modules_travel(tmp_path, monkeypatch):
    (tmp_path / "extra.py").write_text(
        "import gmrfbench as gb\ninstalled = gb.correlation_plugin(name='installed')"
        "(lambda r: 0 * r + 0.5)"
    )
    (info := tmp_path / "extra-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: extra\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[gmrfbench]\nextra = extra\n")
    monkeypatch.syspath_prepend(tmp_path)
    registry.cache_clear()
    lock = threading.Lock()
    local = gb.correlation_plugin(name="local")(lambda r: np.full(len(r), height()))
    gb.register(gb.correlation_plugin(name="stuck")(lambda r: lock and r))

    frame = gb.run(SMALL | {"correlation": ["constant", "installed", local, "stuck"]}, workers=1)
    assert frame["value"][:3].tolist() == [pytest.approx(frame["value"][0])] * 3
    assert frame["status"][3] == "failed" and "cannot be sent" in frame["reason"][3]


@pytest.mark.slow
def test_a_cluster_gives_the_same_values_though_a_worker_is_killed(tmp_path):
    pytest.importorskip("distributed")
    study, address_file = gated_study(tmp_path, cases=6, closed=3), tmp_path / "scheduler.json"
    np.savetxt(tmp_path / "readings.txt", np.random.default_rng(0).random((12, 3)))
    data = 'file = "readings.txt", value = 3, folds = 2, correlation = "exponential:a=2"'
    study.write_text(f"{study.read_text()}data = [{{ {data} }}]")
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path}
    with ExitStack() as stack:
        where = ("--port", 0, "--scheduler-file", address_file)
        stack.enter_context(started("dask", "scheduler", *local, *where, **quiet))
        text = until(lambda: address_file.exists() and address_file.read_text())
        address = json.loads(text)["address"]
        # One worker is the daemonic child of a nanny; the other stands alone.
        workers = [
            stack.enter_context(
                started("dask", "worker", address, *local, "--nthreads", 1, how, **quiet)
            )
            for how in ("--nanny", "--no-nanny")
        ]
        run = stack.enter_context(
            started("gmrfbench", "run", study, "--out", tmp_path, "--scheduler", address)
        )
        child = psutil.Process(waiting_process(tmp_path))
        (victim,) = {parent.pid for parent in child.parents()} & {worker.pid for worker in workers}
        for process in [psutil.Process(victim), *psutil.Process(victim).children()]:
            process.kill()
        (tmp_path / "closed-3").unlink()
        assert run.wait(240) == 0, run.stderr.read()
    clustered = read_own_csv(tmp_path / "results.csv")
    here = gb.run(study, workers=1)
    assert clustered["value"][:6].tolist() == here["value"][:6].tolist()
    assert clustered["rmse"][6] == here["rmse"][6]


def test_a_scheduler_that_is_not_there_is_bad_input(cli, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    command = ("run", write_study(tmp_path), "--out", tmp_path / "o", "--scheduler")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert "no Dask scheduler answers" in cli(*command, address).refusal
        assert "at most one" in cli(*command, address, "--workers 2").refusal


def test_a_scheduler_without_the_package_is_refused(cli, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "PROJECT", "a-package-that-is-absent")
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", protocol="tcp", dashboard_address="127.0.0.1:0"
    ) as local:
        command = ("run", write_study(tmp_path), "--out", tmp_path / "o")
        assert "lacks gmrfbench" in cli(*command, "--scheduler", local.scheduler_address).refusal
