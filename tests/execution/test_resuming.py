"""Finished cases survive anything, and are reused only while nothing behind them changes."""

import json
import os
import signal
import sys
import types

import numpy as np
import pandas as pd
import psutil
import pytest

import gmrfbench as gb
from gmrfbench.execution import fingerprint
from gmrfbench.execution.journal import Journal
from gmrfbench.execution.shipping import Shipment
from gmrfbench.files.writer import read_own_csv
from gmrfbench.studies.keys import Keys
from gmrfbench.studies.study import read_study

from study_tools import SMALL, gated_study, started, until, waiting_process, write_study

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")

NUMBERS = ["value", "stderr", "reference", "approximation_loss", "numerical_error"]


def numbers(folder):
    return read_own_csv(folder / "results.csv")[NUMBERS]


def stored(folder):
    return len(Journal(folder / "cases.jsonl", 1)._kept)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@posix
@pytest.mark.slow
def test_a_run_resumes_after_ctrl_c_a_kill_and_a_full_disk(cli, tmp_path):
    import resource

    study, out = gated_study(tmp_path, cases=7, closed=2), tmp_path / "out"
    command = ("gmrfbench", "run", study, "--out", out, "--workers", 1)

    def interrupt(gate, how):
        (tmp_path / f"closed-{gate}").touch()
        # A shell's background job inherits an ignored SIGINT.
        with started(
            *command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        ) as run:
            worker = psutil.Process(waiting_process(tmp_path))
            until(lambda: stored(out) == gate)
            run.send_signal(how)
            errors = run.communicate(timeout=60)[1]
        until(lambda: is_gone(worker))
        for marker in [*tmp_path.glob("closed-*"), *tmp_path.glob("waiting-*")]:
            marker.unlink()
        return run.returncode, errors

    status, errors = interrupt(2, signal.SIGINT)
    assert status == 130 and "the same command resumes" in errors and "Traceback" not in errors
    assert interrupt(4, signal.SIGKILL)[0] == -signal.SIGKILL
    assert "unfinished" in cli("report", out).refusal

    room = (out / "cases.jsonl").stat().st_size * 11 // 8  # for a row and a half
    with started(
        *command,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},  # the limit would cut bytecode short
    ) as run:
        assert "finished cases are kept" in run.communicate(timeout=240)[1]
    assert (run.returncode, stored(out)) == (1, 5)

    assert cli("run --json --workers 1", study, "--out", out).json["reused"] == 5
    pd.testing.assert_frame_equal(numbers(out), gb.run(study, workers=2)[NUMBERS], check_exact=True)


@pytest.mark.slow
def test_a_second_run_into_a_folder_waits_and_reuses(tmp_path):
    study = gated_study(tmp_path, cases=2, closed=1)
    command = ("gmrfbench", "run", study, "--out", tmp_path / "out", "--json", "--workers", 1)
    with started(*command) as first:
        waiting_process(tmp_path)
        with started(*command) as second:
            assert any("another run is writing" in line for line in second.stderr)
            (tmp_path / "closed-1").unlink()
            counts = [json.loads(run.communicate(timeout=240)[0]) for run in (first, second)]
    assert [(each["ok"], each["reused"]) for each in counts] == [(2, 0), (2, 2)]
    assert numbers(tmp_path / "out")["value"].notna().all()


def test_a_failure_is_tried_again_and_infinity_is_reused(tmp_path):
    def fragile(r):
        return np.full(len(r), float((tmp_path / "height").read_text()))

    study = SMALL | {"correlation": ["bessel", gb.correlation_plugin()(fragile)]}
    first = gb.run(study, out=tmp_path, workers=1)
    (tmp_path / "height").write_text("0.5")
    second = gb.run(study, out=tmp_path, workers=1)
    assert (first["status"][1], second["status"][1], second.attrs["reused"]) == ("failed", "ok", 1)
    pd.testing.assert_frame_equal(first[:1], second[:1])
    assert second["value"][0] == np.inf


def test_files_that_no_run_wrote_are_left_alone(cli, tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    assert "did not write it" in cli("run", write_study(tmp_path), "--out", tmp_path).refusal
    assert "is a file" in cli("run --out", tmp_path / "results.csv").refusal
    assert (tmp_path / "results.csv").read_text() == "mine"


def key(study, points=None):
    checked = read_study(study, points)
    return Keys(Shipment.of(None, None).sources, checked.layout).of_case(checked.cases[0])


def test_every_input_changes_the_key():
    changes = {
        "process": "poisson",
        "n": 41,
        "window": "disc",
        "replicates": 3,
        "graph": "mst",
        "correlation": "exponential:a=0.51",
        "measure": "chernoff",
        "variance_ratio": 3,
        "seed": 1,
    }
    keys = [key(SMALL | {name: value}) for name, value in changes.items()]
    layouts = (np.eye(2), 2 * np.eye(2), gb.Layout(np.eye(2), "sphere"))
    keys += [key(SMALL), *(key(SMALL, layout) for layout in layouts)]
    assert len(set(keys)) == len(keys)
    assert key(SMALL | {"title": "Other", "time_limit": 5}) == key(SMALL)


def test_a_new_limit_changes_the_key():
    before = key(SMALL)
    gb.register(gb.limit_plugin(name="new", processes=["binomial"], graphs=["nng"])(lambda _: None))
    assert key(SMALL) != before


def test_the_key_covers_kernels_plugins_and_the_harness(monkeypatch):
    before, read = key(SMALL), fingerprint.Path.read_bytes
    for name in ("forest.py", "correlations.py", "measure.py"):
        monkeypatch.setattr(
            fingerprint.Path, "read_bytes", lambda p, name=name: read(p) + b"#" * (p.name == name)
        )
        assert key(SMALL) != before


@pytest.mark.parametrize("edited", ["plugin.py", "shared_near.py", "shared_far.py"])
def test_the_key_covers_a_plugin_file_and_all_that_it_imports(tmp_path, monkeypatch, edited):
    sources = {
        "plugin.py": "import gmrfbench as gb\n@gb.correlation_plugin()\ndef mine(r):\n"
        "    import shared_near\n    return shared_near.shape(r)\n",
        "shared_near.py": "from shared_far import shape\n",
        "shared_far.py": "def shape(r):\n    return 0 * r\n",
    }
    for name, source in sources.items():
        (tmp_path / name).write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    study = SMALL | {"plugins": tmp_path / "plugin.py", "correlation": "mine"}
    before, builtin = key(study), key(SMALL)
    assert key(study) == before
    (tmp_path / edited).write_text(sources[edited] + "CHANGED = 1\n")
    assert key(study) != before and key(SMALL) == builtin


def test_the_key_covers_modules_that_import_each_other(tmp_path, monkeypatch):
    def first(r):
        import ring_a  # noqa: F401

    def second(r):
        import ring_b  # noqa: F401

    def keys():
        study = read_study(
            SMALL | {"correlation": [*map(gb.correlation_plugin(), (first, second))]}
        )
        return set(map(Keys({}, None).of_case, study.cases))

    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "ring_a.py").write_text("import ring_b")
    (tmp_path / "ring_b.py").write_text("import ring_a")
    before = keys()
    assert keys() == before
    (tmp_path / "ring_a.py").write_text("import ring_b\nCHANGED = 1")
    assert not keys() & before


CELL = """
import functools, numba, numpy as np, gmrfbench as gb
TABLE = np.array([0.1])
class Shape:
    _height = 0.2
    def at(self, r):
        return self._height + 0.3 * r
@numba.njit
def compiled(r):
    return 0.4 * r
@functools.cache
def cached(scale=0.5):
    return scale
def closing(over):
    return lambda: over
closed = closing(0.6)
@gb.correlation_plugin()
def other(r):
    return 0.7 + 0 * r
@gb.correlation_plugin(a=gb.Param(default=0.8))
def mine(r, a):
    return TABLE[0] + Shape().at(r) + compiled(r) + cached() + closed() + gb.correlation("other")(r)
gb.register(other, mine)
"""


@pytest.mark.parametrize("number", [f"0.{digit}" for digit in range(1, 9)])
def test_the_key_covers_all_that_a_notebook_plugin_reaches(number):
    def key_of(cell):
        exec(cell, {"__name__": "__main__"})
        return key(SMALL | {"correlation": "mine"})

    assert key_of(CELL) == key_of(f"\n\n{CELL}") != key_of(CELL.replace(number, "0.9"))


def test_the_key_covers_the_code_of_a_plugin_that_its_script_holds_by_name(monkeypatch):
    def key_with(level):
        script = types.ModuleType("__main__")
        monkeypatch.setitem(sys.modules, "__main__", script)
        source = f"import gmrfbench as gb\n@gb.correlation_plugin()\ndef mine(r): return {level}"
        exec(source, vars(script))
        return key(SMALL | {"correlation": script.mine})

    assert key_with(0.1) == key_with(0.1) != key_with(0.2)
