"""A message names arguments in Python, and flags on the command line."""

import ast
import re
from pathlib import Path

import pytest

import gmrfbench as gb

from study_tools import SMALL, write_study

ROOT = Path(__file__).parents[2]
MODEL = {"process": "poisson", "graph": "nng", "correlation": "exponential", "variance_ratio": 2}
FLAGS = "--process poisson --graph nng --correlation exponential --variance-ratio 2"
TWINS = "x,y,v\n0,0,1\n0,0,2\n1,0,-999\n0,2,4\n3,3,5\n"


@pytest.fixture
def twins(tmp_path):
    (tmp_path / "twins.csv").write_text(TWINS)
    return tmp_path / "twins.csv"


def test_one_refusal_has_both_spellings(cli):
    assert cli("measure mi", FLAGS).refusal == "error: mi needs hidden observation (--snr-db)"
    with pytest.raises(gb.Unsupported) as refusal:
        gb.measure("mi", **MODEL)
    assert str(refusal.value) == "mi needs hidden observation (`snr_db`)"


def test_one_note_has_both_spellings(cli, twins):
    assert cli("detect --value v --json", twins).json["notes"][2].endswith("give --missing -999")
    assert gb.detect(twins, "v").notes[2].endswith("give `missing=-999`")


def test_a_worker_spells_as_its_command_does(cli, twins, tmp_path):
    study = write_study(tmp_path, correlation="bessel", measure=["kl", "mi"])
    cli("run", study, "--points", twins, "--out", tmp_path / "out")
    stored = (tmp_path / "out" / "results.csv").read_text()
    assert "use --merge-sites" in stored
    assert "(`snr_db`)" in stored  # a key of the study, and no flag of `run`
    reasons = gb.run(SMALL | {"correlation": "bessel"}, points=twins)["reason"]
    assert "use `layout.merge_sites()`" in reasons[0]


def test_no_message_outside_the_command_line_spells_a_flag():
    def flags(node):
        is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        if is_docstring or (isinstance(node, ast.keyword) and node.arg in ("shell", "first_use")):
            return []
        if isinstance(node, ast.Constant):
            return re.findall(r"--[A-Za-z][\w-]*", str(node.value))
        return [flag for child in ast.iter_child_nodes(node) for flag in flags(child)]

    files = [*ROOT.glob("harness/**/*.py"), *ROOT.glob("plugins/*.py")]
    found = {path for path in files if flags(ast.parse(path.read_text()))}
    # `plugins new` writes commands into the README of the new package, and the gate calls git.
    outside = {path.name for path in found if path.parent.name != "cli"}
    assert outside == {"scaffold.py", "checkouts.py"}


@pytest.mark.parametrize(
    ("call", "meant"),
    [
        (lambda: gb.measure("kl", process="poisson", graph="nng", corelation="x"), "correlation"),
        (lambda: gb.power(false_alarms=0.1, **MODEL), "false_alarm"),
        (lambda: gb.simulate(snapshot=2, **MODEL), "snapshots"),
        (lambda: gb.Scenario(snr=0), "snr_db"),
        (lambda: gb.Scenario(**MODEL).replace(grahp="mst"), "graph"),
        (lambda: gb.detect([(0, 0)], [1], permutation=9), "permutations"),
        (lambda: gb.detect("absent.csv", "v", seperator=";"), "separator"),
        (lambda: gb.read_sensors("absent.csv", value="v"), "values"),
        (lambda: gb.density(energy=50, alfa=10), "alpha"),
        (lambda: gb.run(worker=1), "workers"),
    ],
)
def test_a_misspelt_keyword_is_named_with_what_was_meant(call, meant):
    with pytest.raises(gb.InputError, match=f"unknown keyword .*did you mean '{meant}'") as error:
        call()
    assert isinstance(error.value, TypeError)  # as Python's own error was


def test_a_missing_keyword_is_still_a_type_error():
    with pytest.raises(TypeError, match="choose a correlation"):
        gb.measure("kl", process="poisson", graph="nng", snr_db=0)
