"""Study files: what they expand to, and what is refused."""

import math

import numpy as np
import pytest

import gmrfbench as gb
from gmrfbench.registry import registry
from gmrfbench.studies.study import read_study

from study_tools import SMALL, write_study


def column(study, name):
    return [case.columns()[name] for case in study.cases]


def test_grids_multiply_and_repeats_are_dropped():
    graphs = ["nng", {"name": "knn", "k": [2, 3]}, "knn:k=2"]
    grid = {"name": "rational:p=1", "M": [0.2, 0.4], "a": np.array([1, 2])}
    study = read_study(SMALL | {"graph": graphs, "correlation": grid, "n": [10, math.inf]})
    assert len(study.cases) == 3 * 4 * 2
    assert set(column(study, "graph")) == {"nng", "knn:k=2", "knn:k=3"}
    assert set(column(study, "correlation")) == {
        f"rational:M={m},a={a},p=1" for m in (0.2, 0.4) for a in (1, 2)
    }


def test_a_block_changes_only_its_own_axes():
    study = read_study(SMALL | {"cases": [{"graph": "mst"}, {"snr_db": [0, 10]}]})
    names = ("graph", "variance_ratio", "snr_db")
    assert list(zip(*(column(study, name) for name in names), strict=True)) == [
        ("mst", 2, None),
        ("nng", None, 0),
        ("nng", None, 10),
    ]


def test_a_comparison_takes_a_window_that_all_its_graphs_support():
    flat = gb.graph_plugin(name="flat")(lambda layout: [])
    assert column(read_study(SMALL), "window") == ["torus"]
    assert column(read_study(SMALL | {"graph": ["nng", flat]}), "window") == ["square"] * 2


@pytest.mark.parametrize("kind", ["process", "field", "graph", "correlation", "measure"])
def test_the_default_study_takes_every_plugin_and_a_new_one(kind):
    gb.register(getattr(gb, f"{kind}_plugin")(name="new")(lambda *_: None))
    assert set(column(read_study(None), kind)) >= set(registry().names(kind)) >= {"new"}


def test_a_layout_takes_the_place_of_processes_and_sizes():
    study = read_study(SMALL | {"n": [10, 20], "graph": ["nng", "mst"]}, points=np.eye(2))
    assert column(study, "process") == ["own layout"] * 2


def test_paths_are_taken_from_the_study_file(tmp_path):
    (tmp_path / "sites.csv").write_text("x,y\n0,0\n1,0\n,3\n0,2\n")
    (tmp_path / "s.toml").write_bytes(b'\xef\xbb\xbfpoints = "sites.csv"\r\n')
    study = read_study(tmp_path / "s.toml")
    assert study.layout.points.tolist() == [[0, 0], [1, 0], [0, 2]]
    assert any("dropped" in note for note in study.notes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"grpah": "nng"}, "unknown key 'grpah' (did you mean 'graph'?)"),
        ({"repetitions": 3}, "did you mean 'replicates'"),
        ({"graph": "delauny"}, "graph: unknown graph 'delauny' (did you mean 'delaunay'?)"),
        ({"graph": []}, "graph: the list is empty"),
        ({"graph": 4}, "graph: a graph is chosen by its name"),
        ({"correlation": "exponential:M=2"}, "M must be a number in [0, 1]"),
        ({"measure": "loss"}, "the loss is a column"),
        ({"n": [10, 2.5]}, "n: each size other than inf must be a whole number"),
        ({"n": True}, "n: each size"),
        ({"replicates": [1, 2]}, "replicates: the count must be a whole number"),
        ({"window": "circle"}, "unknown window 'circle'"),
        ({"seed": -1}, "seed must be"),
        ({"time_limit": 0}, "time_limit must be"),
        ({"cases": [1]}, "[[cases]] number 1: must be a table"),
        ({"points": "sites.csv"}, "process goes with processes"),
        ({"plugins": ["absent.py"]}, "plugins: cannot read the plugin file"),
        ({"n": list(range(1, 202)), "snr_db": list(range(99))}, "at most 20,000 cases"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_written(cli, tmp_path, changes, words):
    assert words in cli("run", write_study(tmp_path, **changes), "--out", tmp_path / "o").refusal
    assert not (tmp_path / "o").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("graph = nng", "not valid TOML"),
        ("seed = 1\nn =\N{NO-BREAK SPACE}5", r"line 2, column 4): 'n =\xa05'"),
        ("n = [1,", "end of document"),
        ("", "the file is empty"),
        ("[[cases]]\nseed = 1", "seed belongs at the top"),
        ("[[cases]]\n[[cases]]\nsnr = 1", "[[cases]] number 2: unknown key 'snr'"),
        ('graph = {name = "knn", kk = [1]}', "unknown knn parameter 'kk'"),
        ("graph = {k = [1]}", "needs the graph"),
    ],
)
def test_a_bad_file_is_named(cli, tmp_path, text, words):
    (tmp_path / "s.toml").write_text(text)
    line = cli("run", tmp_path / "s.toml", "--out", tmp_path / "o").refusal
    assert words in line and "s.toml" in line


def test_two_plugins_of_one_name_are_not_merged():
    twins = [gb.correlation_plugin(name="twin")(lambda r: 0 * r) for _ in range(2)]
    with pytest.raises(gb.InputError, match="two different plugins"):
        read_study(SMALL | {"correlation": twins})


def test_a_file_from_before_the_fields_keeps_its_cases():
    left_out = read_study({"n": 64})
    starred = dict.fromkeys(("process", "graph", "correlation", "measure"), "*")
    assert [case.columns() for case in read_study({"n": 64, **starred}).cases] == [
        case.columns() for case in left_out.cases
    ]
    assert len(left_out.cases) == 6 * 8 * 7 * 5 * 2  # as the last release without fields counts
    settled = {"field": "selection", "window": "torus", "truth": None, "false_alarm": None}
    for name, value in settled.items():
        assert set(column(left_out, name)) == {value}


def test_the_default_study_suits_any_unit_of_length():
    for case in read_study(None).cases:
        correlation = case.scenario.correlation
        assert not any(correlation.plugin.params[key].length_power for key in correlation.given)


def test_the_default_study_names_no_truth_for_a_layout_too_large_for_one():
    points = np.random.default_rng(0).random((5001, 2))
    small, large = read_study(None, points[:-1]), read_study(None, points)
    assert "full" in column(small, "truth") and not small.notes
    assert set(column(large, "truth")) == {None} and "only up to 5,000" in large.notes[0]


def test_a_field_without_a_graph_is_one_case_and_a_truth_brings_a_false_alarm():
    study = read_study(SMALL | {"graph": ["nng", "mst"], "field": "*", "truth": "full"})
    detectors = zip(column(study, "field"), column(study, "graph"), strict=True)
    assert [graph or field for field, graph in detectors] == [
        "nng", "mst", "full", "vecchia", "spde",
    ]  # fmt: skip
    assert set(column(study, "false_alarm")) == {0.01}
    assert set(column(study, "window")) == {"square"}  # the full field has no torus
