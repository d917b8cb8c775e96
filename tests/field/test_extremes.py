"""Every measure and solver against mpmath, where signals are weak or neighbours almost the same."""

from dataclasses import replace

import numpy as np
import pytest

import gmrfbench as gb
from gmrfbench.field.fields import rounding_error
from gmrfbench.registry import choose, choose_measure

from independent import extremes
from independent.exact import close

POINTS = np.random.default_rng(1).random((8, 2)) * 2.5
OBSERVATIONS = [
    *({"snr_db": db} for db in (-150, -100, -25, -15, 0, 50, 150)),
    *({"variance_ratio": ratio} for ratio in (1e-15, 1, 1e15)),
]
MODELS = {
    "forest": {"graph": "mst"},
    "chordal": {"graph": "radius:r=99"},
    "iterated": {"graph": "gabriel"},
    "newton": {"graph": "gabriel", "solver": "dense"},
    "full": {"field": "full"},
    "vecchia": {"field": "vecchia:m=4,order=rows"},
    "spde": {"field": "spde:fineness=1"},
}


def with_close_pairs(count, distance):
    points = POINTS.copy()
    for moved, beside, direction in [(5, 2, (0.6, 0.8)), (3, 1, (0.8, 0.6))][:count]:
        points[moved] = points[beside] + distance * np.array(direction)
    return points


def true_covariance(name, sensors, points, correlation):
    full = extremes.full(points, correlation)
    if name == "spde":
        form_of = choose("field", MODELS[name]["field"])(sensors, None, None)
        return extremes.on_a_mesh(form_of(gb.correlation(correlation)))
    if name in ("full", "vecchia"):
        return full if name == "full" else extremes.vecchia(full, 4)
    return (extremes.forest if name == "forest" else extremes.selection)(full, sensors.edges)


def errors(name, correlation, points=POINTS):
    """Return each observation's field, with the worst relative error of its measures."""
    options = dict(MODELS[name])
    graph = options.pop("graph", None)
    sensors = gb.build_graph(graph, points) if graph else gb.Layout(points)
    values = extremes.eigenvalues(true_covariance(name, sensors, points, correlation))
    built, found = gb.build_field(sensors, correlation, **options, snr_db=0), []
    for seen in OBSERVATIONS:
        if name != "spde" or "snr_db" in seen:
            scenario = gb.Scenario(points=points, field="full", correlation=correlation, **seen)
            field = replace(built, observation=scenario.observation)
            expected = extremes.measures(values, **seen).items()
            gaps = (abs(choose_measure(key)(field.spectrum) / value - 1) for key, value in expected)
            found.append((field, float(max(gaps))))
    return found


def is_noted(result):
    return any("rounding" in note for note in result.notes)


@pytest.mark.parametrize("model", [{"graph": "radius:r=1e9"}, {"field": "vecchia"}])
@pytest.mark.parametrize("third", [(0, 1), (2, 0), (0.3, 0.8)])
def test_three_sensors_that_read_almost_the_same_keep_a_weak_signal(model, third):
    points, correlation = [(0, 0), (1, 0), third], "exponential:M=1,a=1e-9"
    values = extremes.eigenvalues(extremes.full(points, correlation))
    for name, expected in extremes.measures(values, snr_db=-100).items():
        found = gb.measure(name, points=points, correlation=correlation, snr_db=-100, **model)
        assert found.value == close(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "correlation", "tolerance"),
    [
        ("forest", "exponential:M=1,a=1e-17", 1e-10),
        ("forest", "gaussian:M=1,a=1e-6", 1e-10),
        ("chordal", "exponential:M=1,a=0.1", 1e-9),
        ("chordal", "exponential:M=1,a=1e-11", 1e-11),
        ("chordal", "bessel:M=1,alpha=1e-4", 1e-10),
        ("chordal", "exponential:M=0.999999999,a=1e-9", 1e-11),
        ("iterated", "exponential:M=1,a=1e-3", 1e-9),
        ("iterated", "gaussian:M=1,a=3e-3", 1e-8),
        ("newton", "exponential:M=1,a=1e-4", 1e-8),
        ("full", "exponential:M=1,a=1e-6", 1e-8),
        ("vecchia", "exponential:M=1,a=1e-5", 1e-9),
        ("vecchia", "exponential:M=1,a=1e-10", 1e-11),
        ("vecchia", "bessel:M=1,alpha=1e-4", 1e-10),
        ("spde", "bessel:M=1,alpha=0.03", 1e-9),
    ],
)
def test_within_its_range_a_solver_keeps_its_digits_and_says_nothing(name, correlation, tolerance):
    for field, error in errors(name, correlation):
        assert error < tolerance
        assert not is_noted(field)


@pytest.mark.parametrize("name", ["chordal", "vecchia"])
def test_one_close_pair_costs_a_smooth_field_no_digit_that_is_promised(name):
    for field, error in errors(name, "matern:M=1,alpha=1,nu=1.5", with_close_pairs(1, 3e-5)):
        assert error < 1e-8
        assert not is_noted(field)


@pytest.mark.parametrize(
    ("name", "correlation", "points"),
    [
        ("chordal", "gaussian:M=1,a=0.03", POINTS),
        ("chordal", "matern:M=1,alpha=1,nu=1.5", with_close_pairs(2, 1e-5)),
        ("iterated", "exponential:M=1,a=3e-8", POINTS),
        ("newton", "exponential:M=1,a=1e-6", POINTS),
        ("full", "exponential:M=1,a=1e-9", POINTS),
        ("vecchia", "matern:M=1,alpha=1,nu=1.5", with_close_pairs(2, 3e-5)),
        ("spde", "bessel:M=1,alpha=6e-4", POINTS),
    ],
)
def test_outside_it_the_note_covers_the_error(name, correlation, points):
    found = errors(name, correlation, points)
    assert any(is_noted(field) for field, _ in found)
    for field, error in found:
        assert error < (3 * rounding_error(field) if is_noted(field) else 1e-7)


def test_a_correlation_without_a_complement_is_noted_where_its_rounding_counts():
    plain = gb.correlation_plugin(name="plain")(lambda r: np.exp(-1e-11 * r))
    model = gb.Scenario(points=POINTS, graph="mst", correlation=plain)
    for seen, is_off in (({"variance_ratio": 1}, True), ({"snr_db": 0}, False)):
        found = gb.measure("kl", model, **seen)
        exact = gb.measure("kl", model, correlation="exponential:M=1,a=1e-11", **seen)
        assert is_noted(found) == is_off == (found.value != close(exact.value, rel=1e-7))


@pytest.mark.parametrize(("rate", "is_off"), [(1e-2, False), (1e-9, True)])
def test_the_loss_is_right_or_noted(rate, is_off):
    correlation = f"exponential:M=1,a={rate}"
    full = extremes.full(POINTS, correlation)
    expected = extremes.loss(full, extremes.forest(full, gb.build_graph("mst", POINTS).edges))
    found = gb.measure("loss", points=POINTS, graph="mst", correlation=correlation)
    assert is_noted(found) == is_off
    assert found.value == close(expected, rel=1e-4 if is_off else 1e-10)


@pytest.mark.parametrize(("peak", "is_off"), [(1e-6, False), (1e-12, True)])
def test_a_field_that_is_almost_the_noise_is_right_or_noted(peak, is_off):
    correlation = f"exponential:M={peak},a=1"
    values = extremes.eigenvalues(extremes.full(POINTS, correlation))
    found = gb.measure("kl", points=POINTS, field="full", correlation=correlation, variance_ratio=1)
    assert is_noted(found) == is_off
    expected = extremes.measures(values, variance_ratio=1)["kl"]
    assert found.value == close(expected, rel=1e-2 if is_off else 1e-8)


def test_the_note_is_that_of_the_worst_layout():
    layouts = iter([POINTS, with_close_pairs(1, 1e-5)])
    process = gb.process_plugin(name="two", separation=1e-5)(lambda window, rng: next(layouts))
    model = {"field": "full", "correlation": "matern:alpha=1", "variance_ratio": 2}
    assert is_noted(gb.measure("kl", process=process, n=8, replicates=2, **model))


@pytest.mark.parametrize(
    ("graph", "rate", "tolerance"), [("radius:r=3.2", 1e-10, 1e-9), ("chords", 1e-5, 1e-7)]
)
def test_thousands_of_stiff_sensors_agree_with_their_markov_chain(graph, rate, tolerance):
    """Along a line the exponential is Markov, so every graph that holds the path has its field."""
    n = 3000
    points = np.c_[np.arange(n) + np.random.default_rng(0).random(n) / 2, np.zeros(n)]
    path = [(i, i + 1) for i in range(n - 1)]
    if graph == "chords":
        graph = path + [(i, i + 4) for i in range(0, n - 4, 3)]
    model = gb.Scenario(points=points, graph=graph, correlation=f"exponential:M=1,a={rate}")
    expected = gb.measure("kl", model, graph=path, snr_db=-43).value
    assert gb.measure("kl", model, snr_db=-43).value == close(expected, rel=tolerance)
