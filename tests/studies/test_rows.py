"""The numbers in a row, each against a computation of the test's own."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import gmrfbench as gb

from study_tools import SMALL

POINTS = np.random.default_rng(5).uniform(0, 6, (30, 2))
# From reference/nng_exponent.json, for this correlation at density 4 and variance ratio 2.
THEOREM_4 = 0.10521674718826417


def off_by(error):
    exact = gb.Reference(source="by hand", given=[0], expected=[0.5])
    return gb.correlation_plugin(name="off", references=[exact])(
        lambda r: 0.5 * (1 + error) * np.exp(-r)
    )


@pytest.fixture(scope="module")
def own():
    bare = gb.correlation_plugin(name="bare")(lambda r: 0.5 * np.exp(-r))
    correlations = ["exponential:M=0.5,a=1", bare, off_by(1e-4), "rational:p=3"]
    study = {"graph": "nng", "correlation": correlations, "measure": ["kl", "mi"]}
    return gb.run(study | {"variance_ratio": 2}, points=POINTS, workers=1)


@pytest.fixture(scope="module")
def drawn():
    blocks = [
        {"n": [500, math.inf], "replicates": 32, "process": "poisson:density=4"},
        {"graph": ["nng", "mst"], "window": "square", "n": 50, "process": "poisson"},
        {"correlation": "bessel"},
    ]
    study = SMALL | {"correlation": "exponential:M=0.5,a=0.5", "cases": blocks, "seed": 3}
    return gb.run(study, workers=1)


def test_value_and_loss_match_plain_linear_algebra(own):
    distances = cdist(POINTS, POINTS)
    full = 0.5 * np.exp(-distances) + 0.5 * np.eye(30)
    nearest = (distances + 99 * np.eye(30)).argmin(axis=1)
    edges = {tuple(sorted(pair)) for pair in enumerate(nearest)}
    precision = np.eye(30)
    for edge in edges:
        precision[np.ix_(edge, edge)] += np.linalg.inv(full[np.ix_(edge, edge)]) - np.eye(2)
    ratios = 2 / np.linalg.eigvalsh(precision)
    product = precision @ full

    row = own.iloc[0]
    assert (row["status"], row["method"], row["nodes"], row["edges"]) == (
        "ok",
        "exact",
        30,
        len(edges),
    )
    assert row["value"] == pytest.approx(np.mean(np.log(ratios) + 1 / ratios - 1) / 2, rel=1e-11)
    divergence = (np.trace(product) - 30 - np.linalg.slogdet(product)[1]) / 60
    assert row["approximation_loss"] == pytest.approx(divergence, rel=1e-10)
    assert row["reference_source"] == "dense algebra"
    assert row["reference"] == pytest.approx(row["value"], rel=1e-11)
    assert row["numerical_error"] < 1e-11 and row["independent"]


def test_a_plugin_without_references_is_marked(own):
    row = own.set_index(["correlation", "measure"]).loc["bare", "kl"]
    assert not row["independent"]
    assert "correlation 'bare' brings no reference values" in row["notes"]


def test_an_error_that_cancels_in_dense_algebra_is_still_found(own):
    row = own.set_index(["correlation", "measure"]).loc["off", "kl"]
    assert row["reference"] == pytest.approx(row["value"], rel=1e-11)
    assert row["numerical_error"] == pytest.approx(1e-4)


def test_what_makes_no_sense_is_skipped_or_noted(own):
    skipped = own[own["measure"] == "mi"]
    assert set(skipped["status"]) == {"skipped"} and skipped["value"].isna().all()
    assert skipped["reason"].str.contains("needs hidden observation").all()
    invalid = own.set_index(["correlation", "measure"]).loc["rational:p=3", "kl"]
    assert pd.isna(invalid["approximation_loss"]) and "valid covariance" in invalid["notes"]


def test_a_row_says_how_it_was_made(own):
    row = own.iloc[0]
    stages = [row[f"seconds_{stage}"] for stage in ("layout", "graph", "field", "measure")]
    assert min(stages) > 0 and sum(stages) == pytest.approx(row["seconds"])
    assert row["peak_memory_mb"] > 10 and row["format"] == 5
    assert f"numpy {np.__version__}" in row["versions"] and "cores" in row["machine"]


def test_the_reference_is_theorem_4(drawn):
    simulated, limit = drawn.iloc[0], drawn.iloc[1]
    assert simulated["reference"] == limit["value"] == pytest.approx(THEOREM_4, rel=1e-10)
    assert simulated["reference_source"].startswith("limit poisson-nng")
    assert simulated["sampling_error"] == simulated["value"] - simulated["reference"]
    assert 0 < abs(simulated["sampling_error"]) < 4 * simulated["stderr"]
    assert limit["method"] == "limit" and not limit["independent"]


def test_graphs_meet_the_layouts_that_measure_draws(drawn):
    rows = drawn[drawn["n"] == 50]
    assert rows["nodes"].nunique() == 1
    for row in rows.to_dict("records"):
        names = ("process", "n", "window", "graph", "correlation", "replicates", "seed")
        model = {name: row[name] for name in names}
        assert row["value"] == gb.measure("kl", **model, variance_ratio=2).value
        assert row["approximation_loss"] == pytest.approx(gb.measure("loss", **model).value)


def test_infinity_is_a_value_with_a_note(drawn):
    row = drawn.iloc[-1]
    assert (row["status"], row["value"]) == ("ok", math.inf) and "infinite" in row["notes"]


@pytest.mark.slow
def test_the_default_study_runs_on_the_intel_lab(cli, public_data, tmp_path):
    counts = cli("run --json --points", public_data / "mote_locs.txt", "--out", tmp_path).json
    frame = pd.read_csv(tmp_path / "results.csv")
    ok = frame[frame["status"] == "ok"]
    assert counts["failed"] == 0 and counts["ok"] == len(ok) > 49
    assert set(ok["nodes"]) == {54} and ok["numerical_error"].max() < 1e-7
    edges = json.loads((tmp_path / "run.json").read_text())["edges"]
    assert len(edges["mst"]) == 53
    assert "your own layout of 54 sensors" in (tmp_path / "report.html").read_text()
