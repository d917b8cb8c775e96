"""The logs here are not the watch's own model: they are smoother, with heavy tails and gaps."""

from collections import Counter
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.spatial.distance import cdist

import gmrfbench as gb
from gmrfbench.readings.watching.learning import learn
from gmrfbench.readings.watching.settings import Settings
from gmrfbench.readings.watching.watch import Watch

N, BASELINE = 30, 400


def rough_log(steps, seed):
    rng = np.random.default_rng(seed)
    points = rng.random((N, 2))
    x = cdist(points, points) / 0.2
    weather = rng.multivariate_normal(np.zeros(N), (1 + x) * np.exp(-x), steps, method="cholesky")
    shocks = weather + rng.uniform(0.2, 0.5, N) * rng.standard_t(4, (steps, N))
    values = rng.normal(20, 3, N) + lfilter([0.8], [1, -0.6], shocks, axis=0)
    values[rng.random(values.shape) < 0.05] = np.nan
    return points, values


def learnt_from(points, values, run_length=100_000):
    """By default the run is so long that no alarm of a test is due to chance."""
    settings = Settings(
        run_length=run_length,
        log=False,
        correlation=gb.correlation("exponential"),
        silent_after=None,
        seed=0,
    )
    return learn(gb.Layout(points), values, np.ones(len(values), int), settings)


def alarms(learnt, values):
    """Return each alarm's first step, kind and stations."""
    watch, found = Watch(learnt.usual, learnt.state), {}
    for step, readings in enumerate(values):
        for event in watch.step(readings, 1).events:
            found.setdefault(event.number, (step, event.kind, set(event.stations.tolist())))
    return list(found.values())


@cache
def network(seed, baseline=BASELINE):
    points, values = rough_log(baseline + 30, seed)
    by_distance = np.argsort(cdist(points, points)[seed])
    return learnt_from(points, values[:baseline]), values[baseline:], by_distance


@pytest.fixture(params=range(4))
def trial(request):
    """A watch, 30 usual steps, and the stations by their distance from one of them."""
    learnt, later, by_distance = network(request.param)
    return learnt, later.copy(), by_distance


def test_usual_steps_raise_no_alarm(trial):
    learnt, values, _ = trial
    assert alarms(learnt, values) == []


@pytest.mark.parametrize("height", [6, -6, 1000])
def test_a_plume_is_one_alarm_that_names_its_stations(trial, height):
    learnt, values, by_distance = trial
    five = set(by_distance[:5].tolist())
    values[10:, by_distance[:5]] += height
    [(step, kind, stations)] = alarms(learnt, values)
    assert kind == "field"
    assert 10 <= step <= 12
    assert len(stations & five) / len(stations | five) >= 0.6


@pytest.mark.parametrize("seed", [1, 4, 11, 13])
def test_the_end_of_a_plume_is_no_second_alarm(seed):
    rng, points = np.random.default_rng(seed), np.indices((5, 5), float).reshape(2, -1).T
    correlations = np.exp(-cdist(points, points) / 4)
    shocks = rng.multivariate_normal(np.zeros(25), correlations, 1000, method="cholesky")
    values = lfilter([1], [1, -0.7], shocks, axis=0) + rng.normal(0, 0.5, shocks.shape)
    values[850:856, [6, 7, 11]] += 6
    found = alarms(learnt_from(points, values[:744], 1000), values[744:870])
    assert found[-1] == (850 - 744, "field", {6, 7, 11})


def test_a_second_plume_just_after_the_first_is_a_second_alarm(trial):
    learnt, values, by_distance = trial
    values[10:14, by_distance[:5]] += 8
    far = learnt.usual.forecast.persistence.neighbourhoods[by_distance[-1], :5]
    values[16:, far] += 8
    first, second = [stations for _, kind, stations in alarms(learnt, values) if kind == "field"]
    assert len(first & set(by_distance[:5].tolist())) >= 3
    assert len(second & set(far.tolist())) >= 3


def test_a_rise_of_the_whole_network_is_one_alarm(trial):
    learnt, values, _ = trial
    values[5:] += 3
    [(step, kind, stations)] = alarms(learnt, values)
    assert (kind, step >= 5, len(stations) > N / 2) == ("field", True, True)


def test_a_field_that_is_new_at_each_step_is_found(trial):
    learnt, values, _ = trial
    values[5:] += np.random.default_rng(0).normal(0, 0.8, (25, N))
    step, kind, _ = alarms(learnt, values)[0]
    assert kind == "field"
    assert 5 <= step <= 10


FAULTS = {
    "offset": ("wild", lambda readings: readings + 6),
    "absurd": ("wild", lambda readings: readings * 1e300),
    "noisy": ("wild", lambda readings: readings + np.resize([5, -3, 2, -6], len(readings))),
    "stuck": ("stuck", lambda readings: np.full(len(readings), np.nanmean(readings))),
    "silent": ("silent", lambda readings: readings * np.nan),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_station_is_called_one_and_raises_no_field(trial, fault):
    learnt, values, by_distance = trial
    kind, spoilt = FAULTS[fault]
    values[10:, by_distance[0]] = spoilt(values[10:, by_distance[0]])
    assert [alarm[1:] for alarm in alarms(learnt, values)] == [(kind, {by_distance[0]})]


@pytest.mark.parametrize("rank", [2, 6, 25], ids=["inside", "beside", "far"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_station_hides_no_field(trial, fault, rank):
    learnt, values, by_distance = trial
    values[5:, by_distance[rank]] = FAULTS[fault][1](values[5:, by_distance[rank]])
    values[15:, by_distance[:5]] += 5
    step, _, stations = next(alarm for alarm in alarms(learnt, values) if alarm[1] == "field")
    assert 15 <= step <= 18
    assert len(stations & set(by_distance[:5].tolist())) >= 3


@pytest.mark.parametrize("others", [0, 2, 3])
def test_a_spike_while_hardly_any_station_reports_raises_no_field(trial, others):
    learnt, values, by_distance = trial
    values[10, by_distance[: 1 + others]] = 20
    values[10, by_distance[0]] += 30
    values[10, by_distance[1 + others :]] = np.nan
    assert "field" not in [kind for _, kind, _ in alarms(learnt, values)]


def test_a_baseline_in_which_too_few_ever_report_together_is_refused():
    points, values = rough_log(200, 0)
    rng = np.random.default_rng(0)
    for step in values:
        step[rng.permutation(N)[4:]] = np.nan
    with pytest.raises(gb.InputError, match="no step of the baseline has 5 stations"):
        learnt_from(points, values)


def test_the_unit_and_the_levels_of_the_readings_change_nothing():
    points, values = rough_log(160, 0)
    values[130:, :1] += 8
    moved = 1e-6 * (values + np.arange(N) * 100)
    first, second = (learnt_from(points, each[:100], 30) for each in (values, moved))
    assert second.usual.field_threshold == pytest.approx(first.usual.field_threshold, rel=1e-3)
    assert alarms(second, moved[100:]) == alarms(first, values[100:]) != []


def test_the_real_run_is_the_chosen_one():
    kinds = Counter()
    for seed in range(8):
        points, values = rough_log(500 + 600, seed)
        learnt = learnt_from(points, values[:500], run_length=50)
        kinds.update(kind for _, kind, _ in alarms(learnt, values[500:]))
    assert 1 / 1.5 < 8 * 600 / kinds.total() / 50 < 1.5
    assert kinds["field"] > kinds["wild"] > 0


@pytest.mark.parametrize("seed", range(3))
def test_ten_steps_are_enough_for_a_strong_plume_and_an_absurd_station(seed):
    learnt, values, by_distance = network(seed, baseline=10)
    assert "10 steps cannot promise a mean run of 100,000 steps" in learnt.notes[-1]
    values = values.copy()
    values[10:, by_distance[-1]] += 100
    values[20:, by_distance[:5]] += 10
    found = alarms(learnt, values)  # so short a baseline may let a false one through
    assert found[0] == (10, "wild", {by_distance[-1]})
    [(step, kind, stations)] = [alarm for alarm in found if alarm[0] >= 20]
    assert (step, kind) == (20, "field")
    assert len(stations & set(by_distance[:5].tolist())) >= 4


def test_what_is_learnt_is_what_made_the_log():
    points, values = rough_log(1500, 0)
    portrait = learnt_from(points, values).portrait
    assert portrait.persistence == pytest.approx(0.6, abs=0.03)
    np.testing.assert_allclose(portrait.level, np.nanmean(values, axis=0), atol=0.05)
    np.testing.assert_allclose(portrait.spread, np.nanstd(values, axis=0), rtol=0.05)


def test_a_station_that_is_wild_in_the_baseline_is_named_and_does_not_become_usual():
    points, values = rough_log(430, 1)
    values[100:130, 7] += 30
    values[410:, 7] += 6
    learnt = learnt_from(points, values[:400])
    assert any(note.startswith("wild in the baseline already: 7;") for note in learnt.notes)
    assert [alarm[1:] for alarm in alarms(learnt, values[400:])] == [("wild", {7})]


def test_a_plume_and_a_faulty_station_among_the_public_stations(public_data):
    log = pd.read_csv(public_data / "pm10_long.csv")
    places = public_data / "pm10_stations.csv"
    five = {"DEBW103", "DEHE028", "DEHE043", "DEHE052", "DERP017"}
    log.loc[
        log["time"].between("2005-09-12", "2005-09-18") & log["station"].isin(five), "PM10"
    ] *= 3
    log.loc[(log["time"] >= "2005-09-05") & (log["station"] == "DENI063"), "PM10"] *= 10
    found = gb.monitor(log, "PM10", stations=places, baseline_until="2005-06-30", log=True)
    fault, plume = (each for each in found.alarms if "2005-09-05" <= each.time <= "2005-09-18")
    assert (fault.kind, fault.stations) == ("wild", ("DENI063",))
    assert plume.kind == "field"
    assert len(five & set(plume.stations)) / len(five | set(plume.stations)) >= 0.8
