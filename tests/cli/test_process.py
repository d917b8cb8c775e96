"""The program as a whole: its streams, its progress, Ctrl-C, and plugins that misbehave."""

import contextlib
import io
import json
import os
import signal
import subprocess
import sys

import pytest

import gmrfbench as gb
from gmrfbench.contracts import progress, ticker

from study_tools import started, until

MEASURE = "measure kl --process poisson --n 30 --replicates 2 --graph nng --snr-db 0"

UNRULY = """
import atexit, ctypes, os, sys, time
from pathlib import Path
import gmrfbench as gb

print("on loading")
atexit.register(print, "at exit")

@gb.correlation_plugin()
def chatty(r):
    print("from Python")
    ctypes.CDLL(None).puts(b"from C")
    return 0 * r

@gb.correlation_plugin()
def exits(r):
    sys.exit(0)

@gb.correlation_plugin()
def vanishes(r):
    os._exit(0)

def arrive():
    Path(__file__).with_name("arrived").touch()

@gb.correlation_plugin()
def deaf(r):
    arrive()
    while True:
        try:
            time.sleep(600)
        except KeyboardInterrupt:
            pass

@gb.correlation_plugin()
def keeps_the_gil(r):
    time.sleep(1)
    library = ctypes.PyDLL(None)
    mutex = ctypes.create_string_buffer(256)
    library.pthread_mutex_lock(mutex)
    arrive()
    library.pthread_mutex_lock(mutex)

@gb.correlation_plugin()
def disguises(r):
    try:
        arrive()
        time.sleep(600)
    except KeyboardInterrupt:
        raise ImportError("as a library may") from None
"""


@pytest.fixture
def unruly(tmp_path):
    (tmp_path / "unruly.py").write_text(UNRULY)
    return tmp_path / "unruly.py"


def program(*words, **environment):
    command = [sys.executable, "-m", "gmrfbench", *map(str, words)]
    return subprocess.run(command, capture_output=True, env=os.environ | environment, timeout=600)


def test_what_a_plugin_prints_stays_out_of_the_json(unruly):
    done = program(*MEASURE.split(), "--plugin", unruly, "--correlation", "chatty", "--json")
    assert json.loads(done.stdout)["value"] > 0
    for text in (b"on loading", b"from Python", b"from C", b"at exit"):
        assert text in done.stderr


def test_a_plugin_that_exits_hangs_or_vanishes_fails_its_check_alone(unruly):
    names = ("exits", "vanishes", "deaf", "constant")
    done = program("plugins", "check", *names, "--plugin", unruly, "--time-limit", 3, "--json")
    checks = json.loads(done.stdout)["checks"]
    failed = {each["plugin"]: each["detail"] for each in checks if each["status"] == "failed"}
    assert done.returncode == 1 and list(failed) == ["exits", "vanishes", "deaf"]
    assert "sys.exit(0)" in failed["exits"] and "exit status 0" in failed["vanishes"]
    assert "time limit of 3 s (--time-limit)" in failed["deaf"]


def test_an_exit_is_the_plugins_fault_in_python_too():
    exits = gb.graph_plugin(name="exits")(lambda layout: sys.exit(0))
    assert gb.check_plugins(exits)[0].status == "failed"
    with pytest.raises(gb.PluginError, match=r"sys\.exit\(0\)"):
        gb.build_graph(exits, [[0, 0], [1, 1]])


@pytest.mark.parametrize(
    ("name", "status"), [("deaf", 130), ("disguises", 130), ("keeps_the_gil", -signal.SIGKILL)]
)
def test_ctrl_c_ends_a_command_whatever_it_is_doing(unruly, name, status):
    words = (*MEASURE.split(), "--threads", 1, "--plugin", unruly, "--correlation", name)
    with started("gmrfbench", *words) as command:
        until(unruly.with_name("arrived").exists)
        command.send_signal(signal.SIGINT)
        errors = command.communicate(timeout=120)[1]
    assert command.returncode == status
    lines = [line for line in errors.splitlines() if not line.startswith("progress: ")]
    assert lines == (["error: interrupted"] if status == 130 else [])


def test_a_long_step_shows_progress_that_moves(unruly):
    words = (*MEASURE.split(), "--plugin", unruly, "--correlation", "deaf")
    with started("gmrfbench", *words) as command:
        shown = (line for line in command.stderr if "compiling" not in line)
        first, second = next(shown), next(shown)
    assert first.startswith("progress: ") and second.startswith("progress: ") and first != second


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_on_a_terminal_the_status_gives_way_to_other_lines(monkeypatch):
    monkeypatch.setattr(ticker, "_QUIET_SECONDS", 0.01)
    screen = Terminal()
    with (
        contextlib.redirect_stderr(ticker.SharedTerminal(screen)),
        progress.working("sizes", shown=True),
        progress.working("layouts", 16) as task,
    ):
        task.advance()
        until(lambda: "progress: sizes > layouts 1 of 16" in screen.getvalue())
        print("a note", file=sys.stderr)
        task.advance()
        until(lambda: "layouts 2 of 16" in screen.getvalue())
    seen = []
    for line in screen.getvalue().split("\n"):
        row = ""
        for part in line.split("\r"):
            row = part + row[len(part) :]
        seen.append(row.rstrip())
    assert seen == ["a note", ""] and progress.open_tasks() == []


def test_json_carries_the_notes_of_stderr(cli, tmp_path):
    (tmp_path / "sites.csv").write_text("x,y\n0,0\n0,0\n1,0\n,\n2,0\n9,\n")
    model = "--merge-sites --graph mst --correlation exponential --snr-db 0 --json"
    for command in ("measure kl", "power --false-alarm 0.1", f"simulate --out {tmp_path}/out.csv"):
        outcome = cli(command, "--points", tmp_path / "sites.csv", model)
        printed = [line[6:] for line in outcome.err.splitlines() if line.startswith("note: ")]
        assert outcome.json["notes"] == printed and len(printed) >= 4


def test_output_survives_an_encoding_that_lacks_the_users_letters(tmp_path):
    (tmp_path / "data.csv").write_text("x,y\n0,0\n1,0\n0,2\n", encoding="utf-8")
    out = tmp_path / "温度.csv"
    words = ("graph", tmp_path / "data.csv", "--graph", "mst", "--out", out)
    done = program(*words, PYTHONIOENCODING="cp1252")
    assert done.returncode == 0 and rb"\u6e29\u5ea6.csv" in done.stdout and out.exists()


@pytest.mark.parametrize(
    ("source", "cause"),
    [("import os; os._exit(0)", "exit status 0"), ("import time; time.sleep(600)", "time limit")],
)
def test_a_file_that_exits_or_hangs_as_it_loads_is_refused(cli, tmp_path, source, cause):
    (tmp_path / "bad.py").write_text(source)
    assert cause in cli("plugins check --time-limit 2 --plugin", tmp_path / "bad.py").refusal


def test_a_plugin_file_is_an_input(cli, tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("import gmrfbench as gb\nmine = gb.correlation_plugin(name='mine')(abs)")
    model = "--process poisson --n 5 --graph mst --correlation constant --snr-db 0"
    assert "is an input" in cli("simulate", model, "--plugin", file, "--out", file).refusal
