"""`measure`, `graph` and `simulate`, and what all commands share."""

import numpy as np
import pandas as pd
import pytest

import gmrfbench as gb

MODEL = "--process poisson --graph nng --correlation exponential --variance-ratio 2"
SITES = "x,y\n2,2\n2,2\n2,2\n0,0\n5,0\n2,6\n"


@pytest.fixture
def sites(tmp_path):
    (tmp_path / "sites.csv").write_text(SITES)
    return tmp_path / "sites.csv"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (
            f"measure kl {MODEL} --correlation exponential:M=1.5",
            "M must be a number in [0, 1], not 1.5",
        ),
        (f"measure kl {MODEL} --correlation exponential:a=nan", "a must be a number in"),
        (f"measure kl {MODEL} --correlation exponential:m=0.3", "did you mean 'M'"),
        (f"measure kl {MODEL} --correlation exponential:M", "name:key=value"),
        (f"measure kl {MODEL} --correlation exponentail", "did you mean 'exponential'"),
        (f"measure kl {MODEL} --correlation constant:M=1", "singular"),
        (f"measure kl {MODEL} --correlation constant:M=1 --n 100", "singular"),
        (f"measure kl {MODEL} --process poisson:density=-1", "density must be a number in"),
        (f"measure kl {MODEL} --process hardcore:r=1 --n 50", "r must be below 0.56419"),
        (f"measure kl {MODEL} --graph knn:k=2.5", "whole number"),
        (f"measure kl {MODEL} --graph grid", "lattice"),
        (f"measure kl {MODEL} --variance-ratio nan", "--variance-ratio must be"),
        (f"measure kl {MODEL} --snr-db 0", "exactly one"),
        (f"measure kl {MODEL} --n 1e9", "[1, 20000000]"),
        (f"measure kl {MODEL} --n 10 --window ring", "choose from disc, square, torus"),
        (f"measure kl {MODEL} --seed -1", "seed"),
        (f"measure kl {MODEL} --threads 0", "threads"),
        (f"measure kl {MODEL} --x east", "none is given"),
        (f"measure kl {MODEL} --solver sprase", "did you mean 'sparse'"),
        (f"measure kl {MODEL} --grpah nng", "--graph"),
        (f"measure mi {MODEL}", "--snr-db"),
        (f"measure los {MODEL}", "did you mean 'loss'"),
        (f"measure loss {MODEL} --n 6000", "at most 5,000"),
        (f"measure loss {MODEL} --window torus", "planar"),
        (f"measure loss {MODEL} --correlation rational:p=3", "valid covariance"),
        ("measure kl --graph nng --correlation bessel --snr-db 0", "--process and --points"),
        (
            "measure kl --points absent.csv --graph nng --correlation bessel --snr-db 0",
            "absent.csv",
        ),
        (f"power {MODEL} --n 10", "--false-alarm"),
        (f"power {MODEL} --false-alarm 0.1", "either --n"),
        (f"power {MODEL} --n 10 --false-alarm 1", "--false-alarm must be"),
        (f"power {MODEL} --n 10 --false-alarm 0.1 --plot roc.doc", "png"),
        (f"simulate {MODEL} --out never.csv", "--n"),
        ("density --energy 0.5 --alpha 10", "must exceed 1.2"),
        ("mesure", "did you mean 'measure'"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(cli, arguments, cause):
    assert cause in cli(arguments).refusal


def test_measure_prints_what_python_returns(cli):
    model = {
        "process": "poisson",
        "graph": "nng",
        "correlation": "exponential",
        "variance_ratio": 2,
    }
    expected = gb.measure("kl", n=300, seed=4, **model)
    found = cli("measure kl --n 300 --seed 4 --json", MODEL).json
    assert (found["value"], found["stderr"]) == (expected.value, expected.stderr)
    assert found["method"] == "simulated"
    assert "exponential:M=0.5,a=0.5" in cli("measure kl", MODEL).out


def test_json_spells_infinity_and_withholds_a_misleading_error(cli):
    assert cli("measure kl --json", MODEL, "--correlation bessel").json["value"] == "inf"
    heavy = cli("measure kl --json --n 200", MODEL, "--correlation exponential:M=1")
    assert heavy.json["stderr"] is None
    assert "withheld" in heavy.err


def test_merge_sites_does_what_the_refusal_says(cli, sites):
    command = ("measure kl --json --graph nng --correlation bessel --snr-db 0 --points", sites)
    assert "rows 0, 1, 2" in cli(*command).refusal
    assert cli(*command, "--merge-sites").json["nodes"] == 4


def test_a_graph_speaks_of_data_rows_and_its_export_reads_back(cli, tmp_path):
    points, edges = tmp_path / "points.csv", tmp_path / "edges.csv"
    points.write_text("x,y\n0,0\nNA,1\n3,4\n3,5\n")
    found = cli(
        "graph --json --graph mst", points, "--out", edges, "--plot", tmp_path / "g.svg"
    ).json
    assert (found["nodes"], found["edges"], found["lengths"]) == (3, [[0, 2], [2, 3]], [5, 1])
    assert "<svg" in (tmp_path / "g.svg").read_text()
    model = ("measure kl --json --correlation exponential --snr-db 0 --points", points)
    assert cli(*model, "--edges", edges).json["value"] == cli(*model, "--graph mst").json["value"]
    edges.write_text("0 2\n2 4\n")
    assert "names 4" in cli(*model, "--edges", edges).refusal


def test_no_command_writes_over_its_input(cli, sites):
    assert "input" in cli("graph --graph nng", sites, "--out", sites).refusal
    model = "simulate --graph nng --correlation constant --snr-db 0 --points"
    assert "input" in cli(model, sites, "--out", sites).refusal
    assert sites.read_text() == SITES


def test_simulate_writes_every_digit(cli, tmp_path):
    assert cli("simulate --n 50 --seed 3", MODEL, "--out", tmp_path / "s.csv").status == 0
    model = {
        "process": "poisson",
        "graph": "nng",
        "correlation": "exponential",
        "variance_ratio": 2,
    }
    drawn = gb.simulate(n=50, seed=3, **model)
    written = pd.read_csv(tmp_path / "s.csv", dtype=str).map(float)
    assert list(written) == ["x", "y", "value"]
    assert np.array_equal(written, np.c_[drawn.layout.points, drawn.values])
