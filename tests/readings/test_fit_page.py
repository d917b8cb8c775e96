"""The command `fit`, its words and its page."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import gmrfbench as gb
from gmrfbench.contracts.anisotropy import stretched
from gmrfbench.readings import semivariogram
from gmrfbench.readings.directions import smoothest_direction
from gmrfbench.readings.fit_page import fit_page
from gmrfbench.readings.pairs import bearings
from gmrfbench.readings.semivariogram import Semivariogram, departures

KNOWN = {"correlation": "exponential:a=4", "field_variance": 1, "noise_variance": 0.05}


def drawn(n, snapshots=1, anisotropy=None, seed=0):
    rng = np.random.default_rng(seed)
    layout = gb.Layout(rng.random((n, 2)))
    covariance = np.exp(-4 * stretched(layout, anisotropy).distance_matrix()) + 0.05 * np.eye(n)
    return layout.points, rng.standard_normal((snapshots, n)) @ np.linalg.cholesky(covariance).T


def seen(points, values, **keywords):
    fit = gb.fit(points, values, **KNOWN, **keywords)
    return departures(fit._kriging, fit._reach)


@pytest.fixture
def survey(tmp_path):
    points, (first, second) = drawn(60, snapshots=2)
    columns = {"v": first, "w": second, "depth": np.cos(np.arange(60)), "sd": 1 + np.arange(60) % 2}
    pd.DataFrame(points, columns=["x", "y"]).assign(**columns).to_csv(
        tmp_path / "s.csv", index=False
    )
    return tmp_path / "s.csv"


def test_the_command_gives_what_python_does(cli, survey):
    words = "--value v --value w --covariate depth --noise-scale sd --anisotropy 0.5,30 --mean 0"
    found = cli("fit", survey, words, "--folds 3 --blocks --seed 4 --json").json
    fit = gb.fit(
        survey, ["v", "w"], covariates="depth", noise_scale="sd", anisotropy=(0.5, 30), mean=0,
        folds=3, blocks=True, seed=4,
    )  # fmt: skip
    for key in ("log_likelihood", "parameters", "coefficients"):
        assert found[key] == getattr(fit, key)
    assert found["intervals"].keys() == fit.intervals.keys()
    assert found["scores"]["crps"] == fit.scores.crps
    assert found["variogram"]["gstat"].endswith("anis=c(30, 0.5))")
    assert found["notes"] == list(fit.notes)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "name the column of readings with --value"),
        ("--value v --folds 61", "--folds can be at most the number of sites, 60"),
        ("--value v --blocks", "--blocks says how to make folds, so it needs --folds"),
        ("--value v --anisotropy round", "--anisotropy takes RATIO,ANGLE"),
    ],
)
def test_bad_options_are_named(cli, survey, words, cause):
    assert cause in cli("fit", survey, words).refusal


def test_the_words_say_what_was_fixed_and_leave_out_an_infinite_snr(cli, survey):
    out = cli("fit", survey, "--value v --noise-variance 0 --anisotropy 0.5,30 --mean 0").out
    assert "as a mean and a field with exponential correlation." in out
    for line in ("noise variance +0", "trend: intercept +0", r"from \+y +30 degrees"):
        assert re.search(f"{line} +fixed", out)
    assert "signal-to-noise" not in out


def test_the_words_stay_short_with_many_snapshots():
    points, values = drawn(12, snapshots=300)
    text = str(gb.fit(points, values + np.arange(300)[:, None], **KNOWN))
    model, table = text.split("  sensors in a snapshot")
    assert len(model) < 1300
    assert len(re.findall(r"snapshot \d+", table)) == 5
    assert re.search(r"intercept +149\.\d .* snapshots from -?[\d.]+ to 29\d", text)


@pytest.mark.parametrize("direction", [None, 170])
def test_the_semivariogram_is_that_of_all_pairs(direction):
    points, values = drawn(80, snapshots=3)
    values[1, ::2] = np.nan
    found = Semivariogram(seen(points, values))
    i, j = np.triu_indices(80, 1)
    dx, dy = (points[i] - points[j]).T
    distances, halves = np.hypot(dx, dy), (values[:, i] - values[:, j]) ** 2 / 2
    is_counted = ~np.isnan(halves)
    if direction is not None:
        along = dx * np.sin(np.radians(direction)) + dy * np.cos(np.radians(direction))
        is_counted &= np.abs(along) > np.cos(np.pi / 8) * distances
    cells = [is_counted & (np.ceil(distances / found.reach * 16) == k) for k in range(1, 17)]
    expected = [halves[cell].mean() for cell in cells if cell.sum() >= 10]
    assert found.bins(direction).semivariances == pytest.approx(expected)


def test_a_sample_of_the_pairs_keeps_enough_short_ones(monkeypatch):
    monkeypatch.setattr(semivariogram, "_MOST_PAIRS", 5000)
    points = np.random.default_rng(0).random((20_000, 2))
    fit = gb.fit(points[:10], points[:10, 0], **KNOWN)
    layout, values = gb.Layout(points), points[None, :, 0]
    bins = Semivariogram(
        semivariogram.Departures(layout, "plane", values, np.ones(20_000), fit._model, 1)
    ).bins()
    assert bins.counts.sum() < 60_000  # of 88 million
    assert bins.distances[0] < 2 * layout.spacing and bins.counts[0] > 1000
    assert bins.semivariances == pytest.approx(bins.distances**2 / 4, rel=0.2)  # of a slope of 1


def test_the_curves_of_an_anisotropy_follow_the_pairs():
    tilted = gb.Anisotropy(0.3, 60)
    found = Semivariogram(seen(*drawn(120, 300, tilted), anisotropy=tilted))
    for direction in (None, 60, 150):
        bins = found.bins(direction)
        ratios = bins.semivariances / found.seen.expected(bins.distances, direction)
        assert np.average(np.abs(ratios - 1), weights=bins.counts) < 0.04


def test_bearings_on_the_sphere_count_from_north():
    layout = gb.Layout([[179.9, 60], [-179.9, 60], [179.9, 60.1], [-179.9, 60.1]], "sphere")
    found = bearings(layout, np.array([[0, 1], [0, 3], [1, 2]]))
    assert found == pytest.approx([90, 45, 135], abs=0.1)


def test_directions_seldom_differ_in_an_isotropic_field():
    points, fields = drawn(100, snapshots=60)
    assert sum(smoothest_direction(seen(points, each)) is not None for each in fields) <= 3


def test_a_drawn_out_field_gets_a_hint_and_a_second_picture():
    fit = gb.fit(*drawn(150, 4, gb.Anisotropy(0.25, 45)), **KNOWN)
    page = fit_page(fit)
    assert abs(int(re.search(r"clearly less along (\d+)°", page)[1]) - 45) < 10
    assert "<code>anisotropy=&#39;fit&#39;</code>" in page
    assert page.count("<img") == 4
    assert fit.plot(Figure().subplots()).get_title() == "Semivariogram by direction"


def test_a_page_on_the_sphere_with_gaps_keeps_names_as_text():
    points, values = drawn(40, snapshots=2)
    values[0, :9] = np.nan
    frame = pd.DataFrame({"lon": 175 + 10 * points[:, 0], "lat": 50 * points[:, 1]})
    frame["<b>$a"], frame["b"] = values
    fit = gb.fit(frame, ["<b>$a", "b"], folds=2, correlation="exponential:a=0.001")
    page = fit_page(fit)
    assert "<b>$a" not in page and "&lt;b&gt;$a" in page
    assert "71 readings in 2 random folds" in page and "latlon=True" in page


@pytest.mark.parametrize("points", [[[0, 0]], [[0, 0], [1, 1]], [[k, 2 * k] for k in range(60)]])
def test_the_fewest_sensors_and_a_transect_can_be_drawn(points):
    fit = gb.fit(points, np.cos(np.arange(len(points))), mean=0, **KNOWN)
    (curve,) = fit.plot(Figure().subplots()).lines
    assert curve.get_ydata() == pytest.approx(1.05 - np.exp(-4 * curve.get_xdata()))
