"""Predictions and draws, against dense algebra and published figures."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, special

import gmrfbench as gb

from independent.kriging import Model, Readings, chords, elliptic

RNG = np.random.default_rng(0)
POINTS, SITES = RNG.uniform(0, 10, (24, 2)), RNG.uniform(-1, 11, (7, 2))
MODEL = Model(range=3, field_variance=2, noise_variance=0.3)
VALUES = 5 + MODEL.sample(POINTS, seed=1)


def correlations(layout, g):
    return np.where(np.eye(len(layout)), 1, g(layout.distance_matrix()))


@gb.field_plugin()
def by_covariance(layout):
    return lambda g: gb.Covariance(correlations(layout, g))


@gb.field_plugin()
def by_precision(layout):
    def form(g):
        inverse = np.linalg.inv(correlations(layout, g))
        return gb.Precision(sparse.csr_array((inverse + inverse.T) / 2))

    return form


@gb.field_plugin()
def by_regression(layout):
    def form(g):
        root, rows = np.linalg.cholesky(correlations(layout, g)), np.arange(len(layout))
        is_earlier = rows < rows[:, None]
        weights = np.where(is_earlier, -root.diagonal()[:, None] * np.linalg.inv(root), 0)
        return gb.Regression(rows, np.where(is_earlier, rows, -1), weights, root.diagonal() ** 2)

    return form


# All of these are the full field, on so few sensors.
SOLVERS = {
    "full": {"field": "full"},
    "vecchia": {"field": "vecchia:m=60"},
    "selection": {"field": "selection", "graph": "radius:r=1e6"},
    "Covariance": {"field": by_covariance},
    "Precision": {"field": by_precision},
    "Regression": {"field": by_regression},
}
on_every_solver = pytest.mark.parametrize("solver", SOLVERS.values(), ids=SOLVERS)
on_full_and_vecchia = pytest.mark.parametrize(
    "solver", [SOLVERS["full"], SOLVERS["vecchia"]], ids=["full", "vecchia"]
)


def known(model):
    return {
        "correlation": f"exponential:M=1,a={1 / model.range!r}",
        "field_variance": model.field_variance,
        "noise_variance": model.noise_variance,
    }


def table(points, **columns):
    return pd.DataFrame({"x": points[:, 0], "y": points[:, 1], **columns})


def assert_agrees(found, expected, noise_variance, tolerance=1e-7):
    mean, covariance = expected
    variance = covariance.diagonal()
    np.testing.assert_allclose(found["mean"], mean, rtol=0, atol=tolerance)
    np.testing.assert_allclose(found["sd"] ** 2, variance, rtol=0, atol=tolerance)
    np.testing.assert_allclose(
        found["sd_reading"] ** 2, variance + noise_variance, rtol=0, atol=tolerance
    )


def test_meuse_is_kriged_as_in_gstats_own_tests(public_data):
    fit = gb.fit(
        public_data / "meuse.txt",
        "zinc",
        log=True,
        correlation=f"spherical:M=1,a={1 / 897.0209}",
        field_variance=0.59060780,
        noise_variance=0.05066243,
    )
    found = fit.predict(pd.read_csv(public_data / "meuse_grid.csv")[["x", "y"]].to_numpy())
    summary = ["min", "mean", "max"]
    assert list(found["mean"].agg(summary)) == pytest.approx([4.7765547, 5.7072287, 7.4399911])
    variances = list((found["sd_reading"] ** 2).agg(summary))
    assert variances == pytest.approx([0.0854949, 0.1853319, 0.5002756], abs=1e-7)


def test_swiss_rainfall_is_predicted_as_by_the_dense_fit(public_data):
    seen, every = (
        pd.read_csv(public_data / name, skiprows=6, names=["id", "x", "y", "rain"])
        for name in ("sic_obs.dat", "sic_full.dat")
    )
    unseen = every[~every.id.isin(seen.id)]
    found = gb.fit(seen, "rain").predict(unseen[["x", "y"]].to_numpy())
    errors = found["mean"].to_numpy() - unseen.rain.to_numpy()
    assert len(errors) == 367
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(56.5, abs=0.05)


@on_every_solver
def test_whole_numbers_and_a_site_on_a_sensor(solver):
    fit = gb.fit([(0, 0), (0, 1), (1, 2)], [1, 0, 5], **known(Model(1, 1, 0)), **solver)
    found = fit.predict([(0, 0), (0.5, 0.5)])
    assert list(found["mean"]) == pytest.approx([1, 1.274028], abs=1e-6)
    assert found["sd"][0] == pytest.approx(0, abs=1e-5)
    assert found["sd"][1] ** 2 == pytest.approx(0.660575, abs=1e-6)
    assert fit.predict([(0, 0)])["mean"][0] == pytest.approx(1)


@on_every_solver
def test_a_site_a_hair_from_a_sensor(solver):
    fit = gb.fit([(0, 0), (0, 1), (1, 2)], [1, 0, 5], **known(Model(1, 1, 0)), **solver)
    found = fit.predict([(0, 0), (1e-12, 0), (0.5, 0.5)])
    assert list(found["mean"]) == pytest.approx([1, 1, 1.274028], abs=1e-6)
    assert list(found["sd"][:2]) == pytest.approx([0, 0], abs=1e-5)


@on_every_solver
def test_the_sill_is_the_partial_sill_plus_the_nugget(solver):
    model = Model(5, 0.4, 0.6)
    fit = gb.fit([(2, 10), (7, 18), (15, 4)], [10, 40, 30], **known(model), **solver)
    found = fit.predict([(5, 12)]).iloc[0]
    assert found["mean"] == pytest.approx(25.02618, abs=1e-5)
    assert found["sd_reading"] ** 2 == pytest.approx(1.118534, abs=1e-6)
    assert found["sd"] ** 2 == pytest.approx(0.518534, abs=1e-6)


@on_every_solver
@pytest.mark.parametrize("anisotropy", [None, (0.2, 30), (0.5, 135)])
def test_a_covariate_keeps_its_coordinates_under_anisotropy(solver, anisotropy):
    grid = np.indices((4, 4)).reshape(2, -1).T
    readings = table(grid, value=grid[:, 0] ** 2, square=grid[:, 0] ** 2)
    fit = gb.fit(
        readings, "value", covariates=["square"], anisotropy=anisotropy, **known(MODEL), **solver
    )
    assert fit.predict([(5, 1)], {"square": [25]})["mean"][0] == pytest.approx(25)


@on_every_solver
def test_back_from_logs(solver):
    model = known(Model(2, 1, 0))
    fit = gb.fit([(0, 0), (2, 0), (0, 2)], [10, 100, 40], log=True, **model, **solver)
    found = fit.predict([(1, 1)]).iloc[0]
    assert [found["mean"], found["sd"] ** 2] == pytest.approx([3.618807, 0.562771], abs=1e-6)
    unlogged = found[["unlogged_median", "unlogged_lower_95", "unlogged_upper_95"]]
    assert list(unlogged) == pytest.approx([37.2930, 8.5718, 162.2493], abs=1e-4)


@on_every_solver
def test_universal_kriging_with_every_option(solver):
    rng = np.random.default_rng(2)
    height, site_height = rng.normal(size=len(POINTS)), rng.normal(size=len(SITES))
    scale = rng.uniform(0.3, 3, len(POINTS))
    fit = gb.fit(
        table(POINTS, value=VALUES, height=height, scale=scale),
        "value",
        covariates=["height"],
        trend="linear",
        noise_scale="scale",
        anisotropy=(0.4, 60),
        **known(MODEL),
        **solver,
    )
    model = Model(3, 2, 0.3, distance=elliptic(0.4, 60))
    twin = Readings(POINTS, VALUES, np.c_[np.ones(len(POINTS)), POINTS, height], scale)
    expected = twin.krige(model, SITES, np.c_[np.ones(len(SITES)), SITES, site_height])
    assert_agrees(fit.predict(SITES, {"height": site_height}), expected, 0.3)
    assert fit.log_likelihood == pytest.approx(twin.log_likelihood(model), abs=1e-7)


@on_every_solver
def test_a_known_mean_adds_no_variance(solver):
    mean, covariance = Readings(POINTS, VALUES - 4, np.empty((24, 0))).krige(MODEL, SITES)
    found = gb.fit(POINTS, VALUES, mean=4, **known(MODEL), **solver).predict(SITES)
    assert_agrees(found, (mean + 4, covariance), 0.3)


@on_every_solver
def test_repeated_sites_with_their_own_covariates(solver):
    rng = np.random.default_rng(3)
    points = POINTS[[*range(20), 0, 0, 5, 7]]
    sites = np.vstack([SITES, SITES[:2], points[:2]])
    depth, site_depth = rng.normal(size=len(points)), rng.normal(size=len(sites))
    readings = table(points, value=VALUES, depth=depth)
    fit = gb.fit(readings, "value", covariates=["depth"], **known(MODEL), **solver)
    twin = Readings(points, VALUES, np.c_[np.ones(len(points)), depth])
    expected = twin.krige(MODEL, sites, np.c_[np.ones(len(sites)), site_depth])
    assert_agrees(fit.predict(sites, {"depth": site_depth}), expected, 0.3)
    assert fit.log_likelihood == pytest.approx(twin.log_likelihood(MODEL), abs=1e-7)


@on_every_solver
def test_each_snapshot_is_kriged_from_its_own_readings(solver):
    values = MODEL.sample(POINTS, seed=4, snapshots=3) + np.array([[0], [10], [-5]])
    values[0, :5] = values[2, 3::4] = np.nan
    names = ["a", "b", "c"]
    readings = table(POINTS, **dict(zip(names, values, strict=True)))
    fit, twin = gb.fit(readings, names, **known(MODEL), **solver), Readings(POINTS, values)
    sites = np.vstack([SITES, POINTS[:2]])
    for at, name in enumerate(names):
        assert_agrees(fit.predict(sites, value=name), twin.krige(MODEL, sites, snapshot=at), 0.3)
    assert fit.log_likelihood == pytest.approx(twin.log_likelihood(MODEL), abs=1e-7)


@on_every_solver
def test_the_sphere_has_no_seam_and_no_pole(solver):
    points = (POINTS - 5) * (8, 3) + (180, 72)
    sites = np.array([(180, 70), (-180, 70), (179.999, 75), (-179.999, 75), (0, 90), (77, 90)])
    model = Model(900, 2, 0.3, distance=chords)
    fit = gb.fit(gb.Layout(points, "sphere"), VALUES, **known(model), **solver)
    assert_agrees(fit.predict(sites), Readings(points, VALUES).krige(model, sites), 0.3)


@on_full_and_vecchia
def test_the_nugget_of_a_correlation_belongs_to_the_field(solver):
    fit = gb.fit(
        POINTS, VALUES, **known(MODEL) | {"correlation": "exponential:M=0.75,a=0.5"}, **solver
    )
    mean, covariance = Readings(POINTS, VALUES).krige(Model(2, 1.5, 0.8), SITES)
    assert_agrees(fit.predict(SITES), (mean, covariance + 0.5 * np.eye(len(SITES))), 0.3)


def test_spde_comes_closer_to_the_full_field_as_its_mesh_is_refined():
    model = Model(
        3, 2, 0.3, shape=lambda x: np.maximum(x, 1e-300) * special.k1(np.maximum(x, 1e-300))
    )
    mean, covariance = Readings(POINTS, VALUES).krige(model, SITES)
    errors = []
    for field in ("spde:fineness=4", "spde:fineness=12"):
        given = known(model) | {"correlation": f"bessel:M=1,alpha={1 / 3}"}
        found = gb.fit(POINTS, VALUES, field=field, **given).predict(SITES)
        sd = np.sqrt(covariance.diagonal())
        errors.append(max(abs(found["mean"] - mean).max(), abs(found["sd"] - sd).max()))
    assert errors[0] < 0.1
    assert errors[1] < errors[0] / 3


def test_vecchia_stays_close_to_the_full_field_across_a_wide_gap():
    points = np.random.default_rng(5).uniform(0, 30, (900, 2))
    model = Model(8, 2, 0.05)
    values = model.sample(points, seed=6)
    in_gap = np.hypot(*(points - 15).T) < 8
    mean, covariance = Readings(points[~in_gap], values[~in_gap]).krige(model, points[in_gap])
    fit = gb.fit(points[~in_gap], values[~in_gap], field="vecchia", **known(model))
    found, sd = fit.predict(points[in_gap]), np.sqrt(covariance.diagonal())
    added_to_the_squared_error = np.mean(((found["mean"] - mean) / sd) ** 2)
    assert added_to_the_squared_error < 0.01
    np.testing.assert_allclose(found["sd"], sd, rtol=0.02)


@on_full_and_vecchia
def test_rows_units_and_offsets_do_not_matter(solver):
    rng = np.random.default_rng(7)
    rows, site_rows, offset = rng.permutation(24), rng.permutation(7), (450_000, 5_500_000)
    plain = gb.fit(POINTS, VALUES, trend="linear", **known(MODEL), **solver).predict(SITES)
    model = known(Model(30, 2e-12, 0.3e-12))
    moved = gb.fit(
        10 * POINTS[rows] + offset, 1e-6 * VALUES[rows] + 1, trend="linear", **model, **solver
    ).predict(10 * SITES[site_rows] + offset)
    np.testing.assert_allclose((moved["mean"] - 1) * 1e6, plain["mean"][site_rows], rtol=1e-7)
    np.testing.assert_allclose(moved["sd"] * 1e6, plain["sd"][site_rows], rtol=1e-7)


@on_every_solver
def test_draws_have_the_conditional_mean_and_covariance(solver):
    # Far sites share little but the trend's error, and a repeated one must repeat its draws.
    sites, count = (
        np.vstack([SITES[:4], SITES[0] + 0.3, (30, 30), (-20, 30), POINTS[0], SITES[0]]),
        2000,
    )
    fit = gb.fit(POINTS, VALUES, trend="linear", **known(MODEL), **solver)
    draws = fit.predict(sites, draws=count, seed=1).filter(like="draw_").to_numpy()
    twin = Readings(POINTS, VALUES, np.c_[np.ones(len(POINTS)), POINTS])
    mean, covariance = twin.krige(MODEL, sites[:-1], np.c_[np.ones(len(sites) - 1), sites[:-1]])
    white = np.linalg.solve(np.linalg.cholesky(covariance), draws[:-1] - mean[:, None])
    assert abs(white.mean(axis=1)).max() < 4 / np.sqrt(count)
    assert abs(white @ white.T / count - np.eye(len(white))).max() < 4 * np.sqrt(2 / count)
    np.testing.assert_allclose(draws[-1], draws[0], atol=1e-6)


@pytest.mark.parametrize("field", ["full", "vecchia:m=10"])
def test_draws_follow_the_seed_and_not_the_threads(field):
    rng = np.random.default_rng(8)
    points, sites = rng.uniform(0, 30, (2, 600, 2))
    values = rng.normal(size=600)

    def predicted(threads, seed):
        gb.set_threads(threads)
        return gb.fit(points, values, field=field, **known(MODEL)).predict(
            sites, draws=3, seed=seed
        )

    one = predicted(1, seed=0)
    pd.testing.assert_frame_equal(predicted(2, seed=0), one, check_exact=True)
    assert not np.any(predicted(2, seed=1)["draw_1"] == one["draw_1"])


def test_pieces_meet_without_a_seam_in_a_wide_gap(monkeypatch):
    monkeypatch.setattr("gmrfbench.readings.fitting.sites._SEQUENTIAL_PIECE", 400)
    monkeypatch.setattr("gmrfbench.readings.fitting.sites.OVERVIEW", 300)
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (1200, 2))
    points = points[np.abs(points).max(axis=1) > 0.8]
    values = gb.simulate(points=points, field="full", correlation="exponential:M=1,a=1", snr_db=20)
    model = known(Model(1, 100, 1)) | {"noise_scale": rng.uniform(0.5, 2, len(points))}
    sites = np.mgrid[-0.7:0.7:40j, -0.7:0.7:40j].reshape(2, -1).T
    exact, found = (
        gb.fit(points, values.values, field=field, **model).predict(sites)
        for field in ("full", "vecchia")
    )
    errors = ((found["mean"] - exact["mean"]) / exact["sd"]).to_numpy().reshape(40, 40)
    steps = np.abs(np.diff(errors, axis=1)).mean(axis=0)
    assert np.mean(errors**2) < 0.02
    assert steps[9::10].max() < 3 * np.median(steps)
