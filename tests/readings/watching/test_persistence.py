import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from gmrfbench.readings.watching.persistence import Persistence, fit_persistence

N = 24
RING = (np.arange(N)[:, None] + [0, 1, -1, 2, -2]) % N


def even(share):
    return Persistence(neighbourhoods=RING, shares=np.full(3, share))


@pytest.mark.parametrize("share", [-0.5, 0, 0.6, 0.99])
@pytest.mark.parametrize("steps", [1, 2, 32])
def test_the_spread_of_a_mean_is_that_of_dense_algebra(share, steps):
    variance = toeplitz(share ** np.arange(steps)).mean()
    assert even(share).spread_of_mean(steps) ** 2 == pytest.approx(variance, rel=1e-12)


@pytest.mark.parametrize("lag", [1, 2, 7])
def test_a_forecast_over_several_steps_is_that_of_single_ones(lag):
    deviations = np.random.default_rng(0).standard_normal(N)
    np.testing.assert_allclose(even(0.7).expected(deviations, lag), 0.7**lag * deviations)
    assert even(0.7).growth(lag) ** 2 == pytest.approx(np.sum(0.49 ** np.arange(lag)))


def test_weather_that_lasts_is_told_from_noise_that_does_not():
    rng = np.random.default_rng(0)
    weather = lfilter([1], [1, -0.9], rng.standard_normal((2000, 1)), axis=0)
    deviations = weather + rng.standard_normal((2000, N))
    deviations[rng.random(deviations.shape) < 0.05] = np.nan
    found = fit_persistence(deviations, np.ones(2000, int), RING)
    np.testing.assert_allclose(found.shares, [0, 0, 0.9], atol=0.04)
