import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from gmrfbench.readings.watching.patches import nearest_first, patches_of
from gmrfbench.readings.watching.scores import Scorer
from gmrfbench.readings.watching.screening import screened

N = 30


def network(seed):
    rng = np.random.default_rng(seed)
    points = rng.random((N, 2))
    distances = cdist(points, points)
    covariance = np.exp(-distances / 0.3) + np.diag(rng.uniform(0.1, 0.6, N))
    nearest = nearest_first(distances)
    scorer = Scorer(np.linalg.inv(covariance), patches_of(distances, nearest))
    errors = np.linalg.cholesky(covariance) @ rng.standard_normal(N)
    return scorer, covariance, errors, nearest


SEEDS, ABSENT = st.integers(0, 10**6), st.sets(st.integers(0, N - 1), min_size=1, max_size=20)


@given(SEEDS, ABSENT | st.just(set()))
def test_scores_are_those_of_the_stations_that_are_present(seed, absent):
    scorer, covariance, errors, _ = network(seed)
    here = np.setdiff1d(np.arange(N), list(absent))
    shapes = scorer.patches.matrix.toarray()[:, here]
    weights = np.linalg.solve(covariance[np.ix_(here, here)], shapes.T).T
    errors[list(absent)] = np.nan
    found = scorer.scores_of(errors)
    is_seen = ~np.isnan(found)
    assert np.flatnonzero(is_seen[:N]).tolist() == here.tolist()
    expected = (weights @ errors[here])[is_seen] / np.sqrt((weights * shapes).sum(axis=1)[is_seen])
    np.testing.assert_allclose(found[is_seen], expected, atol=1e-9)


@given(SEEDS, ABSENT, st.integers(0, N - 1))
def test_a_scorer_without_some_stations_scores_as_if_they_were_gaps(seed, absent, gap):
    scorer, _, errors, _ = network(seed)
    stations = np.array(sorted(absent))
    errors[gap], errors[stations] = np.nan, 0
    found = scorer.without(stations).scores_of(errors)
    errors[stations] = np.nan
    np.testing.assert_allclose(found, scorer.scores_of(errors), atol=1e-7)


@given(SEEDS, ABSENT)
def test_a_gap_is_filled_by_kriging(seed, absent):
    scorer, covariance, errors, _ = network(seed)
    gaps = np.array(sorted(absent))
    here = np.setdiff1d(np.arange(N), gaps)
    weights = np.linalg.solve(covariance[np.ix_(here, here)], covariance[np.ix_(here, gaps)]).T
    errors[gaps] = 0
    mean, variance = scorer.predicted(scorer.pull(errors), gaps)
    np.testing.assert_allclose(mean, weights @ errors[here], atol=1e-10)
    left = covariance[np.ix_(gaps, gaps)] - weights @ covariance[np.ix_(here, gaps)]
    np.testing.assert_allclose(variance, np.diag(left), rtol=1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_a_lone_outlier_counts_as_a_gap(seed):
    scorer, _, errors, nearest = network(seed)
    errors[seed] += 40
    found = screened(scorer.sums_of(errors), scorer, nearest[:, :8])
    assert found.outliers == [seed]
    assert found.scores[seed] == pytest.approx(scorer.scores_of(errors)[seed])
    errors[seed] = np.nan
    others = np.arange(len(found.scores)) != seed
    np.testing.assert_allclose(found.scores[others], scorer.scores_of(errors)[others], atol=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_what_five_neighbours_share_is_no_outlier(seed):
    scorer, _, errors, nearest = network(seed)
    errors[nearest[seed, :5]] += 12
    assert screened(scorer.sums_of(errors), scorer, nearest[:, :8]).outliers == []
