"""A field that reaches farther one way, against dense algebra on a metric written out by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import gmrfbench as gb
from gmrfbench.field.graphs import stretched_graph
from gmrfbench.studies.study import read_study

POINTS = np.random.default_rng(5).uniform(0, 6, (40, 2))
MODEL = {"points": POINTS, "correlation": "exponential:M=0.9,a=0.4", "anisotropy": (0.3, 60)}
POISSON = "--process poisson --graph nng --correlation exponential:M=0.8 --variance-ratio 2"


def full_covariance(points, ratio=0.3, angle=60):
    long_axis = np.array([np.sin(np.radians(angle)), np.cos(np.radians(angle))])
    along = np.outer(long_axis, long_axis)
    distances = cdist(points, points, "mahalanobis", VI=along + (np.eye(2) - along) / ratio**2)
    return 0.9 * np.exp(-0.4 * distances) + 0.1 * np.eye(len(points))


def covariance_of(field):
    return np.linalg.inv(field.precision().toarray())


@pytest.mark.parametrize("field", ["full", "vecchia:m=39"])
def test_every_pair_has_the_correlation_of_its_stretched_distance(field):
    built = gb.Scenario(**MODEL, field=field, snr_db=0).build_field()
    np.testing.assert_allclose(covariance_of(built), full_covariance(POINTS), rtol=1e-9)
    assert np.array_equal(built.graph.layout.points, POINTS)
    assert built.anisotropy == gb.Anisotropy(0.3, 240) and "anisotropy 0.3,60" in repr(built)


@pytest.mark.parametrize("rule", ["mst", "delaunay"])
def test_the_edges_are_those_of_the_true_layout_and_the_loss_is_against_the_stretched_field(rule):
    graph, full = gb.build_graph(rule, POINTS), full_covariance(POINTS)
    built = gb.Scenario(**MODEL, graph=rule, snr_db=0).build_field()
    assert np.array_equal(built.graph.edges, graph.edges)
    assert np.array_equal(built.graph.lengths, graph.lengths)
    found, (i, j) = covariance_of(built), graph.edges.T
    np.testing.assert_allclose(found[i, j], full[i, j], rtol=1e-8)
    direct = gb.build_field(graph, MODEL["correlation"], anisotropy="0.3,60", snr_db=0)
    assert direct.log_det == built.log_det

    ratio = np.linalg.solve(found, full)
    loss = (np.trace(ratio) - 40 - np.linalg.slogdet(ratio)[1]) / 80
    assert gb.measure("loss", graph=rule, **MODEL).value == pytest.approx(loss, rel=1e-7)


def test_a_stretched_graph_shares_the_plan_of_its_factorisation():
    graph = gb.build_graph("delaunay", POINTS)
    assert stretched_graph(graph, gb.Anisotropy(0.5, 10))._pattern._plan is graph._pattern._plan
    assert stretched_graph(graph, gb.Anisotropy(1, 10)) is graph


def test_the_truth_is_drawn_out_too():
    found = gb.power(graph="mst", snr_db=0, false_alarm=0.1, truth="full", **MODEL)
    assert found.model["anisotropy"] == found.truth["anisotropy"] == "0.3,60"
    tree = gb.Scenario(graph="mst", snr_db=0, **MODEL).build_field()
    readings = np.random.default_rng(0).multivariate_normal(
        np.zeros(40), full_covariance(POINTS) + np.eye(40), 40_000
    )
    assert np.mean(tree.llr(readings) <= found.threshold) == pytest.approx(found.miss, abs=0.005)


def test_on_the_sphere_the_angle_runs_from_north_and_lengths_are_in_km():
    degrees = np.degrees(POINTS / 6371.0088) / [np.cos(np.radians(50)), 1] + [179.99, 50]
    model = MODEL | {"points": gb.Layout(degrees, "sphere"), "field": "full", "snr_db": 0}
    built = gb.Scenario(**model).build_field()
    np.testing.assert_allclose(covariance_of(built), full_covariance(POINTS), atol=1e-3)
    with pytest.raises(gb.Unsupported, match="2,000 km"):
        gb.measure("kl", **model | {"points": gb.Layout(10 * POINTS, "sphere")})


def test_a_process_fills_the_square_and_has_no_closed_form(cli):
    assert cli("measure kl", POISSON, "--anisotropy 1,30 --json").json["method"] == "limit"
    command = ("measure kl", POISSON, "--anisotropy 0.5,-30 --replicates 2")
    found = cli(*command, "--json").json
    assert (found["method"], found["window"]) == ("simulated", "square")
    assert found["model"]["anisotropy"] == "0.5,150"
    assert " 0.5,150\n" in cli(*command, "--n 50").out
    assert "--anisotropy works on the plane" in cli(*command, "--window torus").refusal


@pytest.mark.parametrize("given", ["fit", "0.5", "2,30", "0,30", "0.5,north", "0.5,30,1"])
def test_anything_but_a_ratio_and_an_angle_is_refused(cli, given):
    assert "--anisotropy" in cli("measure kl", POISSON, "--anisotropy", given).refusal


def test_close_pairs_and_the_note_on_scale_follow_the_stretched_lengths():
    smooth = {"process": "poisson", "n": 50, "graph": "nng", "correlation": "gaussian:M=1"}
    assert gb.measure("kl", variance_ratio=1, anisotropy=(1e-3, 0), **smooth).value == np.inf
    across = MODEL | {"points": [(x**1.1, 0) for x in range(9)], "graph": "mst", "snr_db": 0}
    assert not gb.measure("kl", **across | {"anisotropy": (0.01, 90)}).notes
    assert "far below" in gb.measure("kl", **across | {"anisotropy": (0.01, 0)}).notes[0]


@pytest.mark.parametrize("as_matrix", [False, True])
def test_45_degrees_draws_the_field_out_along_y_equals_x(cli, tmp_path, as_matrix):
    sites, out = tmp_path / "sites.csv", tmp_path / "out.csv"
    if as_matrix:
        np.savetxt(sites, np.ones((5, 5)), delimiter=",")
    else:
        pd.DataFrame(list(np.ndindex(5, 5)), columns=["x", "y"]).to_csv(sites, index=False)
    model = "--field full --correlation exponential:M=1,a=0.2 --variance-ratio 1 --snapshots 1500"
    given = ("--points", sites, "--matrix" * as_matrix, "--anisotropy 0.1,45")
    assert cli("simulate", model, *given, "--out", out).status == 0
    readings = pd.read_csv(out).set_index(["x", "y"]).filter(like="value").T.corr()
    assert readings[2, 2][3, 3] == pytest.approx(np.exp(-0.2 * 2**0.5), abs=0.04)
    assert readings[2, 2][3, 1] == pytest.approx(np.exp(-2 * 2**0.5), abs=0.08)


@pytest.mark.parametrize(
    ("given", "cells"), [(["1,0", [0.2, 45]], ["1,0", "0.2,45"]), ([0.2, 45], ["0.2,45"])]
)
def test_it_is_an_axis_of_studies(given, cells):
    study = {"process": "poisson", "graph": "mst", "correlation": "exponential", "measure": "kl"}
    cases = read_study(study | {"snr_db": 0, "anisotropy": given}).cases
    assert [case.columns()["anisotropy"] for case in cases] == cells
    assert cases[-1].scenario.anisotropy == gb.Anisotropy(0.2, 45)
    assert {case.scenario.window for case in cases} == {"square"}
