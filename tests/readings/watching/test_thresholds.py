import numpy as np
import pytest

from gmrfbench.readings.watching.spells import Spells, silent_limits, stuck_limits
from gmrfbench.readings.watching.thresholds import calibrate


def siegmunds_run(threshold):
    """The mean run of a CUSUM of standard normal scores that looks for a shift of 1."""
    height = threshold + 1.166
    return 2 * (np.exp(height) - height - 1)


@pytest.mark.parametrize(("charts", "run", "steps"), [(1, 100, 20_000), (20, 200, 20_000)])
def test_the_threshold_gives_the_run_of_the_textbook(charts, run, steps):
    rng = np.random.default_rng(0)
    increments = (rng.standard_normal((steps, charts)) - 0.5).astype(np.float32)
    found = calibrate(increments, np.zeros(charts), run, rng, pools=False)
    assert siegmunds_run(found.threshold) / charts == pytest.approx(run, rel=0.25)
    assert steps / np.count_nonzero(found.statistic >= 1) == pytest.approx(run, rel=0.25)


def test_a_threshold_is_extended_past_what_the_baseline_shows():
    rng = np.random.default_rng(0)
    increments = (rng.standard_normal((2000, 20)) - 0.5).astype(np.float32)
    found = calibrate(increments, np.zeros(20), 1e6, rng, pools=False)
    assert 1 / 1.5 < siegmunds_run(found.threshold) / 20 / 1e6 < 1.5


def spells_that_reach(limits, values, kind):
    spells, count = Spells.fresh(len(limits)), 0
    for readings in values:
        spells.count(readings)
        count += np.count_nonzero(getattr(spells, kind) == limits)
    return count


def test_limits_are_reached_no_more_often_than_chosen_and_are_not_far_too_long():
    rng = np.random.default_rng(0)
    gappy = np.where(rng.random((12_000, 30)) < 0.4, np.nan, 1.0)
    coarse = rng.integers(0, 3, (12_000, 30)).astype(float)
    for values, learn, kind in (
        (gappy, silent_limits, "missed"),
        (coarse, stuck_limits, "repeats"),
    ):
        limits = learn(values[:2000], 1 / 100)
        assert spells_that_reach(limits, values[2000:], kind) < 120
        assert spells_that_reach(limits - 2, values[2000:], kind) > 100


def test_a_station_that_often_misses_steps_does_not_loosen_the_others():
    values = np.ones((1000, 10))
    values[np.arange(1000) % 24 >= 12, 0] = np.nan  # it sleeps at night
    limits = silent_limits(values, 1e-4)
    assert limits[0] > 12
    assert limits[1:].tolist() == [3] * 9
