import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import gmrfbench as gb
from gmrfbench.readings import fit as fit_module
from gmrfbench.readings.folds import gaussian_crps
from gmrfbench.readings.partition import assign_folds

KNOWN = {"correlation": "exponential:a=3", "field_variance": 2, "noise_variance": 0.3}


def crps_by_quadrature(error, deviation):
    below = quad(lambda t: norm.cdf(t / deviation) ** 2, -np.inf, error)[0]
    return below + quad(lambda t: norm.sf(t / deviation) ** 2, error, np.inf)[0]


def drawn(n, snapshots=1, seed=0):
    rng = np.random.default_rng(seed)
    points = rng.random((n, 2))
    covariance = 2 * np.exp(-3 * gb.Layout(points).distance_matrix()) + 0.3 * np.eye(n)
    return points, rng.multivariate_normal(np.zeros(n), covariance, snapshots)


def kriged(covariance, terms, values, known, held):
    """Universal kriging by its bordered system: the errors, and their standard deviations."""
    border = np.zeros((terms.shape[1],) * 2)
    system = np.block([[covariance[np.ix_(known, known)], terms[known]], [terms[known].T, border]])
    right = np.vstack([covariance[np.ix_(known, held)], terms[held].T])
    weights = np.linalg.solve(system, right)
    variances = covariance.diagonal()[held] - (weights * right).sum(axis=0)
    return values[held] - values[known] @ weights[: known.sum()], np.sqrt(variances)


def test_crps_is_the_integral():
    errors, deviations = np.array([0, -0.3, 2, 40, 0.5]), np.array([1, 0.2, 3, 0.5, 0])
    expected = [*map(crps_by_quadrature, errors[:4], deviations[:4]), 0.5]
    assert gaussian_crps(errors, deviations) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(("folds", "blocks"), [(4, False), (3, True), (36, False)])
def test_scores_match_dense_algebra(folds, blocks):
    """With repeated sites, a covariate, unequal noise, gaps and logs. 36 leaves one site out."""
    points, values = drawn(40, snapshots=3)
    points[36:] = points[:4]
    values[1, ::3] = np.nan
    depth, scale = np.cos(np.arange(40)), 1 + np.arange(40) % 3
    found = gb.fit(
        points, np.exp(values), log=True, covariates={"depth": depth}, noise_scale=scale,
        folds=folds, blocks=blocks, seed=5, **KNOWN,
    ).scores  # fmt: skip

    layout = gb.Layout(points)
    covariance = 2 * np.exp(-3 * layout.distance_matrix()) + 0.3 * np.diag(scale**2)
    terms, fold = np.column_stack([np.ones(40), depth]), assign_folds(layout, folds, blocks, 5)
    errors, deviations = np.hstack(
        [
            kriged(
                covariance, terms, row, (fold != k) & ~np.isnan(row), (fold == k) & ~np.isnan(row)
            )
            for row in values
            for k in range(folds)
        ]
    )
    assert (found.readings, found.folds, found.blocks, found.log) == (106, folds, blocks, True)
    assert found.rmse == pytest.approx(np.sqrt(np.mean(errors**2)), rel=1e-9)
    assert found.crps == pytest.approx(gaussian_crps(errors, deviations).mean(), rel=1e-9)
    assert found.coverage == np.mean(np.abs(errors) < 1.959964 * deviations)


def test_each_fold_is_fitted_afresh():
    points, (values,) = drawn(80)
    fold, errors, deviations = assign_folds(gb.Layout(points), 2, False, 0), [], []
    for held in (fold == 0, fold == 1):
        predicted = gb.fit(points[~held], values[~held]).predict(points[held])
        errors += list(values[held] - predicted["mean"])
        deviations += list(predicted["sd_reading"])
    found = gb.fit(points, values, folds=2).scores
    crps = gaussian_crps(np.array(errors), np.array(deviations)).mean()
    assert (found.rmse, found.crps) == pytest.approx(
        (np.sqrt(np.mean(np.square(errors))), crps), 2e-3
    )


@pytest.mark.parametrize("blocks", [False, True])
def test_folds_are_even_keep_sites_together_and_ignore_the_order_of_rows(blocks):
    rng = np.random.default_rng(0)
    points = np.tile(rng.integers(0, 12, (150, 2)), (2, 1))
    layout, order = gb.Layout(points), rng.permutation(300)
    fold, (first, site) = assign_folds(layout, 7, blocks, 1), layout.sites()
    assert np.ptp(np.bincount(fold[first], minlength=7)) <= 1
    assert np.array_equal(fold, fold[first][site])
    assert np.array_equal(assign_folds(gb.Layout(points[order]), 7, blocks, 1), fold[order])
    assert not np.array_equal(assign_folds(layout, 7, blocks, 2), fold)


@pytest.mark.parametrize("space", ["plane", "sphere"])
def test_blocks_are_compact_across_the_date_line_too(space):
    points = np.random.default_rng(0).uniform([140, -10], [220, 10], (800, 2))
    if space == "sphere":
        points[:, 0] = (points[:, 0] + 180) % 360 - 180
    fold = assign_folds(gb.Layout(points, space), 5, True, 0)
    widths = [np.ptp(points[fold == k, 0] % 360) for k in range(5)]
    assert max(widths) < 28  # of 80 degrees, where even strips would have 16


def test_a_snapshot_that_lies_in_one_fold_is_not_scored():
    points, values = drawn(30, snapshots=2)
    values[1, 1:] = np.nan
    found = gb.fit(points, values, folds=3, **KNOWN)
    assert found.scores.readings == 30
    assert "the scores leave out 1 of the readings" in found.notes[-1]


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"folds": 1}, "`folds` must be a whole number in"),
        ({"folds": 2.5}, "`folds` must be a whole number in"),
        ({"folds": 21}, "at most the number of sites, 20"),
        ({"blocks": True}, "needs `folds`"),
        ({"folds": 2, "graph": [[0, 1], [1, 2]]}, "edges of your own"),
        ({"folds": 4, "covariates": {"rare": np.arange(20) == 3}}, "a covariate is constant"),
    ],
)
def test_bad_folds_are_refused_before_any_fit(monkeypatch, keywords, cause):
    monkeypatch.setattr(fit_module, "maximise", None)
    with pytest.raises(gb.InputError, match=cause):
        gb.fit(*drawn(20), **keywords)


def test_a_fold_that_cannot_be_fitted_is_named():
    with pytest.raises(gb.InputError, match="without fold 1 of 2, this fit needs at least 4"):
        gb.fit(*drawn(6), folds=2)
