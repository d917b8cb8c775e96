"""What `detect` takes from the fitter."""

import pickle

import numpy as np
import pytest

import gmrfbench as gb

QUICK = {"permutations": 19}


def drawn(n, **model):
    model = {"field": "full", "correlation": "exponential:M=1,a=0.3", "snr_db": 10} | model
    found = gb.simulate(process="binomial", n=n, seed=3, **model)
    return found.layout, found.values + 7


@pytest.mark.parametrize(("n", "field"), [(120, "full"), (1100, "vecchia:m=30,order=maxmin")])
def test_without_a_graph_the_estimates_are_those_of_fit(n, field):
    layout, values = drawn(n)
    found, fit = (
        gb.detect(layout, values, trend="linear", **QUICK),
        gb.fit(layout, values, trend="linear"),
    )
    assert found.parameters == pytest.approx(fit.parameters, rel=1e-3)
    assert found.intervals["range"] == pytest.approx(fit.intervals["range"], rel=1e-2)
    assert (found.model["field"], found.model["graph"]) == (field, "delaunay")
    assert len(found.field.graph.edges) > 2 * n
    assert "--graph" not in found.options


def test_the_trend_the_denoised_field_and_the_llr_are_those_of_dense_algebra():
    found = gb.detect(*drawn(80), **QUICK)
    y, p = found.readings, found.parameters
    field = p["field_variance"] * np.exp(-p["a"] * found.field.graph.layout.distance_matrix())
    inverse = np.linalg.inv(field + p["noise_variance"] * np.eye(80))
    mean = (inverse @ y).sum() / inverse.sum()
    assert found.trend == pytest.approx(mean, rel=1e-10)
    assert found.denoised == pytest.approx(mean + field @ inverse @ (y - mean), rel=1e-9)
    twice = np.linalg.slogdet(inverse)[1] - (y - mean) @ inverse @ (y - mean)
    assert found.llr == pytest.approx((twice + 80 * (np.log(y.var()) + 1)) / 2, rel=1e-9)
    assert found.field.posterior(y - mean)[0] == pytest.approx(found.denoised - mean, abs=1e-8)


def test_an_anisotropy_is_fitted_and_handed_on():
    found = gb.detect(*drawn(150, anisotropy=(0.2, 60)), anisotropy="fit", **QUICK)
    for name, value in {"anisotropy_ratio": 0.2, "anisotropy_angle": 60}.items():
        assert found.intervals[name][0] < value < found.intervals[name][1]
    assert found.scenario.anisotropy.angle == found.parameters["anisotropy_angle"]
    assert f"--anisotropy {found.scenario.anisotropy}" in found.options


def test_a_function_that_is_no_covariance_is_fitted_on_the_graph():
    layout, values = drawn(60)
    found = gb.detect(layout, values, correlation="rational:M=0.5,p=3", **QUICK)
    on_graph = gb.detect(
        layout, values, correlation="rational:M=0.5,p=3", graph="delaunay", **QUICK
    )
    assert (found.parameters, found.model) == (on_graph.parameters, on_graph.model)
    assert any(note.startswith("the fit is on the graph, since") for note in found.notes)


def test_a_smooth_field_without_noise_can_still_be_measured():
    points = np.random.default_rng(0).uniform(0, 3, (90, 2))
    values = np.sin(points).sum(axis=1)
    found = gb.detect(points, values, correlation="gaussian:M=1", **QUICK)
    assert any("tiny nugget" in note for note in found.notes)
    for scenario in (found.scenario, gb.fit(points, values, correlation="gaussian").scenario):
        assert gb.measure("mi", scenario).value > 0


def test_a_users_field_called_full_does_not_change_the_default():
    layout, values = drawn(40)
    before = gb.detect(layout, values, **QUICK).parameters
    gb.register(gb.field_plugin(name="full")(lambda layout: 1 / 0))
    assert gb.detect(layout, values, **QUICK).parameters == before


def test_fits_and_detections_pass_between_processes():
    layout, values = drawn(40)
    fit, found = gb.fit(layout, values), gb.detect(layout, values, **QUICK)
    before = fit.predict([(1, 1)])
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.intervals == fit.intervals and copy.predict([(1, 1)]).equals(before)
    assert pickle.loads(pickle.dumps(found)).field.log_det == found.field.log_det
