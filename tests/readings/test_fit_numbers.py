"""Likelihoods, their maxima and intervals, against dense algebra and published figures."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gmrfbench as gb

from independent.kriging import DROP, Model, Readings, chords, elliptic

NAMES = ("range", "field_variance", "noise_variance")
POINTS = np.random.default_rng(0).uniform(0, 10, (90, 2))
TRUTH = Model(range=2, field_variance=3, noise_variance=0.6)
VALUES = 5 + TRUTH.sample(POINTS, seed=3)
TWIN = Readings(POINTS, VALUES)


def model_of(fit, like=TRUTH):
    return replace(like, **{name: fit.parameters[name] for name in NAMES})


def assert_at_the_maximum(fit, twin, start=TRUTH, free=NAMES):
    """The fit's likelihood is that of its parameters, and a search from the truth finds no more."""
    found, best = model_of(fit, start), twin.maximum(start, free)
    assert fit.log_likelihood == pytest.approx(twin.log_likelihood(found), abs=1e-6)
    assert fit.log_likelihood == pytest.approx(twin.log_likelihood(best), abs=2e-3)
    for name in set(NAMES) - set(free):
        assert fit.parameters[name] == pytest.approx(getattr(start, name))
    return best


def assert_profile_intervals(fit, twin, best, free=NAMES):
    for name in free:
        low, high = fit.intervals[name]
        assert low < fit.parameters[name] < high
        for end in (low, high):
            fall = twin.fall(best, name, end, free)
            assert fall < DROP if end == 0 else fall == pytest.approx(DROP, abs=0.05), name
    assert not (set(NAMES) - set(free)) & set(fit.intervals)


@pytest.mark.parametrize(
    ("field", "published"), [("full", -124.2549533), ("vecchia:m=30,order=rows", -124.2252524)]
)
def test_the_likelihoods_of_gpboosts_own_tests(public_data, field, published):
    model = {"correlation": "exponential:M=1,a=5", "field_variance": 1.6, "noise_variance": 0.1}
    fit = gb.fit(public_data / "gpboost_n100.csv", "value", field=field, mean=0, **model)
    assert fit.log_likelihood == pytest.approx(published, abs=1e-6)


def test_the_dense_fit_of_meuse(public_data):
    fit = gb.fit(public_data / "meuse.txt", "zinc", log=True)
    assert fit.log_likelihood == pytest.approx(-99.1288, abs=1e-3)
    assert [fit.parameters[name] for name in NAMES] == pytest.approx(
        [2145, 1.850, 0.0347], rel=0.02
    )


def test_the_maximum_and_its_profile_intervals():
    fit = gb.fit(POINTS, VALUES)
    assert_profile_intervals(fit, TWIN, assert_at_the_maximum(fit, TWIN))
    assert not fit.at_bound


@pytest.mark.parametrize("mean", [None, 5])
@pytest.mark.parametrize(
    "fixed",
    [
        {"range"},
        {"field_variance"},
        {"noise_variance"},
        {"field_variance", "noise_variance"},
        {"range", "field_variance"},
        {"range", "noise_variance"},
    ],
    ids=lambda fixed: "+".join(sorted(fixed)),
)
def test_what_is_given_stays_fixed_and_the_rest_is_fitted(fixed, mean):
    given = {name: getattr(TRUTH, name) for name in fixed - {"range"}}
    if "range" in fixed:
        given["correlation"] = "exponential:M=1,a=0.5"
    fit, free = gb.fit(POINTS, VALUES, mean=mean, **given), [n for n in NAMES if n not in fixed]
    twin = TWIN if mean is None else Readings(POINTS, VALUES - mean, np.empty((len(POINTS), 0)))
    assert_profile_intervals(fit, twin, assert_at_the_maximum(fit, twin, free=free), free)


@pytest.mark.parametrize("field", ["full", "vecchia:m=89"])
def test_a_fit_without_noise(field):
    truth = replace(TRUTH, noise_variance=0)
    values = truth.sample(POINTS, seed=2)
    fit, twin = gb.fit(POINTS, values, field=field, noise_variance=0), Readings(POINTS, values)
    best = assert_at_the_maximum(fit, twin, truth, NAMES[:2])
    assert_profile_intervals(fit, twin, best, NAMES[:2])


@pytest.mark.parametrize("given", [{}, {"field_variance": 3}])
def test_intervals_allow_for_noise_even_where_none_is_likeliest(given):
    values, free = TRUTH.sample(POINTS, seed=1), [name for name in NAMES if name not in given]
    fit, twin = gb.fit(POINTS, values, **given), Readings(POINTS, values)
    assert "noise_variance" in fit.at_bound
    assert fit.intervals["noise_variance"][0] == 0
    assert_profile_intervals(fit, twin, assert_at_the_maximum(fit, twin, free=free), free)


@pytest.mark.parametrize("unit", [1e-5, 1e4])
def test_the_unit_of_the_noise_scale_does_not_matter(unit):
    scale = np.linspace(0.5, 2, len(POINTS))
    plain, other = (gb.fit(POINTS, VALUES, noise_scale=each) for each in (scale, unit * scale))
    assert other.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-5)
    found = np.multiply(other.intervals["noise_variance"], unit**2)
    assert found == pytest.approx(plain.intervals["noise_variance"], rel=1e-3)
    assert (other.at_bound, other.notes) == (plain.at_bound, plain.notes)


@pytest.mark.parametrize("field", ["full", "vecchia:m=89"])
def test_covariates_unequal_noise_and_repeated_sites(field):
    rng = np.random.default_rng(3)
    points = POINTS[[*range(80), *range(5), *range(5)]]
    height, scale = rng.normal(size=90), rng.uniform(0.3, 3, 90)
    design = np.c_[np.ones(90), points, height]
    values = design @ (5, 0.3, -0.2, 2) + TRUTH.sample(points, seed=4, noise_scale=scale)
    table = pd.DataFrame(np.c_[points, values, height, scale], columns=[*"xyv", "height", "scale"])
    fit = gb.fit(
        table, "v", covariates=["height"], trend="linear", noise_scale="scale", field=field
    )
    twin = Readings(points, values, design, scale)
    assert_at_the_maximum(fit, twin)
    terms = ("intercept", "x", "y", "height")
    coefficients, errors = twin.coefficients(model_of(fit))
    assert [fit.coefficients[term] for term in terms] == pytest.approx(coefficients)
    assert [fit.standard_errors[term] for term in terms] == pytest.approx(errors)


def test_a_fit_across_the_date_line():
    points = (POINTS - 5) * (8, 3) + (180, 60)
    truth = replace(TRUTH, range=800, distance=chords)
    values = truth.sample(points, seed=5)
    fit = gb.fit(gb.Layout(points, "sphere"), values)
    assert_at_the_maximum(fit, Readings(points, values), truth)


def test_snapshots_with_gaps_are_pooled():
    points = POINTS[:50]
    values = TRUTH.sample(points, seed=6, snapshots=4) + np.array([[0], [10], [-3], [100]])
    values[:3][np.random.default_rng(7).random((3, 50)) < 0.25] = np.nan
    fit, twin = gb.fit(points, values), Readings(points, values)
    assert_profile_intervals(fit, twin, assert_at_the_maximum(fit, twin))
    by_vecchia = gb.fit(points, values, field="vecchia:m=49")
    assert by_vecchia.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-4)


def test_many_snapshots_are_fitted_by_the_likelihood_of_their_residuals():
    points = POINTS[:35]
    values = TRUTH.sample(points, seed=6, snapshots=8)
    values[:2, :3] = np.nan
    fit, twin = gb.fit(points, values), Readings(points, values, is_restricted=True)
    best = twin.maximum(TRUTH)
    assert twin.log_likelihood(model_of(fit)) == pytest.approx(twin.log_likelihood(best), abs=2e-3)
    falls = [twin.fall(best, "range", end) for end in fit.intervals["range"]]
    assert falls == pytest.approx([DROP, DROP], abs=0.05)


def test_a_given_anisotropy():
    truth = replace(TRUTH, range=3, distance=elliptic(0.3, 120))
    values = truth.sample(POINTS, seed=8)
    fit = gb.fit(POINTS, values, anisotropy=(0.3, 120))
    assert_at_the_maximum(fit, Readings(POINTS, values), truth)


@pytest.mark.parametrize("angle", [2, 125])
def test_a_fitted_anisotropy(angle):
    def model_at(x):
        return Model(*np.exp(x[:3]), distance=elliptic(np.exp(x[3]), np.degrees(x[4])))

    truth = np.array([*np.log([4, 3, 0.3, 0.25]), np.radians(angle)])
    values = model_at(truth).sample(POINTS, seed=angle, snapshots=2)
    fit, twin = gb.fit(POINTS, values, anisotropy="fit"), Readings(POINTS, values)
    ellipse = elliptic(fit.parameters["anisotropy_ratio"], fit.parameters["anisotropy_angle"])
    found = replace(model_of(fit), distance=ellipse)
    assert fit.log_likelihood == pytest.approx(twin.log_likelihood(found), abs=1e-6)
    best = twin.search(model_at, truth)
    assert fit.log_likelihood == pytest.approx(twin.log_likelihood(best), abs=2e-3)


def test_the_angle_is_45_degrees_as_points_and_as_a_matrix(tmp_path):
    points = np.indices((12, 12)).reshape(2, -1).T.astype(float)
    values = Model(8, 1, 0.01, distance=elliptic(0.15, 45)).sample(points, seed=9)
    as_points = gb.fit(points, values, anisotropy="fit").parameters["anisotropy_angle"]
    assert as_points == pytest.approx(45, abs=5)
    np.savetxt(tmp_path / "matrix.txt", values.reshape(12, 12).T)  # y is the row's number
    as_matrix = gb.fit(tmp_path / "matrix.txt", "value", anisotropy="fit", matrix=True)
    assert as_matrix.parameters["anisotropy_angle"] == pytest.approx(as_points, abs=0.01)


def test_a_smoothness_is_fitted_with_the_rest():
    def model_at(x):
        power = 2 / (1 + np.exp(x[3]))
        return Model(*np.exp(x[:3]), shape=lambda r: np.exp(-(r**power)))

    @gb.correlation_plugin(
        a=gb.Param(above=0, default=1, length_power=-1),
        p=gb.Param(low=0.1, high=2, default=1),
        valid=True,
    )
    def stable(r, a, p):
        return np.exp(-((a * r) ** p))

    truth = np.log([2, 3, 0.3, 0.4])
    values = model_at(truth).sample(POINTS, seed=10, snapshots=2)
    fit, twin = gb.fit(POINTS, values, correlation=stable), Readings(POINTS, values)
    best = twin.search(model_at, truth)
    assert fit.log_likelihood == pytest.approx(twin.log_likelihood(best), abs=2e-3)
    assert fit.parameters["range"] == pytest.approx(best.range, rel=0.02)


def test_a_field_that_the_model_did_not_make():
    x, y = POINTS.T
    values = np.sin(x) + 2 * (y > 5) + 0.3 * np.random.default_rng(11).standard_t(3, len(x))
    assert_at_the_maximum(gb.fit(POINTS, values), Readings(POINTS, values))


def test_vecchia_loses_little_of_the_dense_likelihood():
    points = np.random.default_rng(12).uniform(0, 20, (500, 2))
    values = TRUTH.sample(points, seed=13)
    dense, near = gb.fit(points, values, field="full"), gb.fit(points, values, field="vecchia")
    loss = dense.log_likelihood - Readings(points, values).log_likelihood(model_of(near))
    assert -2e-3 < loss < 0.05


@pytest.mark.parametrize(
    ("field", "length", "unit"), [("full", 1e3, 1e-9), ("vecchia:m=10", 1e-3, 1e9)]
)
def test_rows_units_and_offsets_do_not_matter(field, length, unit):
    rows = np.random.default_rng(14).permutation(len(POINTS))
    plain = gb.fit(POINTS, VALUES, trend="linear", field=field)
    points, values = length * (POINTS[rows] + (4e5, 5e6)), unit * (VALUES[rows] + 1e6)
    moved = gb.fit(points, values, trend="linear", field=field)
    expected = plain.log_likelihood - len(rows) * np.log(unit)
    assert moved.log_likelihood == pytest.approx(expected, abs=1e-4)
    for name, factor in zip(NAMES, (length, unit**2, unit**2), strict=True):
        assert moved.parameters[name] / factor == pytest.approx(plain.parameters[name], rel=1e-3)


def test_a_fit_is_the_same_on_any_number_of_threads():
    points = np.random.default_rng(15).uniform(0, 30, (1500, 2))
    values = np.sin(points).sum(axis=1) + np.random.default_rng(16).normal(size=1500)
    found = []
    for threads in (1, 2):
        gb.set_threads(threads)
        fit = gb.fit(points, values, field="vecchia:m=8")
        found.append((fit.log_likelihood, fit.parameters))
    assert found[0] == found[1]


def test_a_plugins_own_range_gets_its_whole_interval():
    @gb.correlation_plugin(range=gb.Param(above=0, default=1, length_power=1), valid=True)
    def by_range(r, range):
        """The exponential, stated by its range."""
        return np.exp(-r / range)

    fit = gb.fit(POINTS, VALUES, correlation=by_range)
    assert_profile_intervals(fit, TWIN, assert_at_the_maximum(fit, TWIN))


def test_a_peak_whose_rounded_parameters_have_no_field_is_kept_unrounded():
    @gb.field_plugin()
    def brittle(layout):
        """The full field, but for rates of six digits."""

        def form(g):
            if g.params["a"] == float(f"{g.params['a']:.6g}"):
                raise gb.NoField("singular")
            return gb.Covariance(g(layout.distance_matrix()))

        return form

    assert_at_the_maximum(gb.fit(POINTS, VALUES, field=brittle), TWIN)
