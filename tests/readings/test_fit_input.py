"""Bad input to a fit gets an error that names the cause, and awkward input gets numbers."""

import numpy as np
import pandas as pd
import pytest

import gmrfbench as gb

RNG = np.random.default_rng(0)
POINTS = RNG.uniform(0, 10, (30, 2))
VALUES = np.sin(POINTS).sum(axis=1) + 0.3 * RNG.normal(size=30)
HEIGHT, ONES = RNG.normal(size=30), np.ones(30)
TABLE = pd.DataFrame(
    {"x": POINTS[:, 0], "y": POINTS[:, 1], "v": VALUES, "height": HEIGHT, "soil": list("ab") * 15}
)
LINE = np.arange(30.0)[:, None] * (1, 2)
ONE_REPEAT = POINTS[[*range(29), 0]]


def spoiled(values, by):
    values = values.copy()
    values[3] = by
    return values


def fitted(data=POINTS, value=VALUES, **keywords):
    return gb.fit(data, value, **keywords)


REFUSED = [
    ({"data": POINTS[:3], "value": VALUES[:3]}, "at least 4 readings, not 3"),
    ({"data": POINTS[:5], "value": VALUES[:5], "trend": "linear"}, "at least 6 readings, not 5"),
    ({"data": 0 * POINTS}, "more than one site"),
    ({"data": spoiled(POINTS, np.nan)}, "coordinates must be finite.*rows? 3"),
    ({"value": VALUES[1:]}, r"shape \(30,\)"),
    ({"value": 0 * ONES}, "constant"),
    ({"value": 0.1 * ONES}, "constant"),
    ({"value": np.nan * ONES}, "no sensor has a value"),
    ({"value": spoiled(VALUES, np.inf)}, "finite.*rows? 3"),
    ({"value": 1e200 * VALUES}, "in size"),
    ({"value": spoiled(np.exp(VALUES), 0), "log": True}, "log.*above 0.*rows? 3"),
    ({"data": TABLE, "value": ["v", "v"]}, "v is named twice"),
    ({"covariates": {"a": HEIGHT, "b": 2 * HEIGHT + 1}}, "b is constant or follows from"),
    ({"covariates": {"a": 0.1 * ONES}}, "a is constant"),
    ({"covariates": {"a": POINTS[:, 0]}, "trend": "linear"}, "a is constant or follows from"),
    ({"covariates": {"a": HEIGHT[1:]}}, "a must have"),
    ({"covariates": {"a": spoiled(HEIGHT, np.inf)}}, "a must be finite.*rows? 3"),
    ({"covariates": {"a": np.nan * ONES}}, "no sensor has a value of a"),
    ({"covariates": HEIGHT}, "covariates.*by name"),
    ({"covariates": ["height"]}, "no column 'height'"),
    ({"data": TABLE, "value": "v", "covariates": ["depth"]}, "unknown column 'depth'"),
    ({"data": TABLE, "value": "v", "covariates": ["soil"]}, "soil holds 'a'"),
    ({"data": TABLE, "value": "v", "covariates": ["v"]}, "v is named twice"),
    ({"noise_scale": spoiled(ONES, 0)}, "noise_scale.*row 3"),
    ({"noise_scale": spoiled(ONES, -1)}, "noise_scale.*row 3"),
    ({"noise_scale": 2}, "noise scale must have"),
    ({"field_variance": 0}, "field_variance"),
    ({"field_variance": np.nan}, "field_variance"),
    ({"noise_variance": -1}, "noise_variance"),
    ({"noise_variance": 1e200, "field_variance": 1e-200}, "noise_variance.*field_variance"),
    ({"data": ONE_REPEAT, "noise_variance": 0}, "rows 0, 29 repeat a site"),
    ({"mean": np.inf}, "mean"),
    ({"mean": 1, "trend": "linear"}, "no one mean"),
    ({"trend": "cubic"}, "unknown trend 'cubic'"),
    ({"anisotropy": (2, 0)}, "short range over the long"),
    ({"anisotropy": "auto"}, "RATIO,ANGLE"),
    ({"data": LINE, "anisotropy": "fit"}, "one line"),
    ({"data": gb.Layout(POINTS * (36, 8), "sphere"), "anisotropy": "fit"}, "2,000 km"),
    ({"field": "selection"}, "needs a graph"),
    ({"field": "spde", "correlation": "exponential"}, "such as bessel"),
    ({"field": "spde", "correlation": "bessel", "noise_variance": 0}, "needs noise"),
    ({"correlation": "rational:p=4"}, "valid covariance"),
    ({"correlation": "gaussian:a=1e-4", "noise_variance": 0}, "singular"),
]


@pytest.mark.parametrize(("given", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_bad_input_is_refused_with_its_cause(given, cause):
    with pytest.raises((gb.InputError, gb.Unsupported), match=cause):
        fitted(**given)


AWKWARD = {
    "four sensors": {"data": POINTS[:4], "value": VALUES[:4]},
    "two sites": {"data": POINTS[[0, 1] * 15]},
    "a transect with a slope": {"data": LINE, "trend": "linear"},
    "white noise": {"value": HEIGHT},
    "white noise, with anisotropy": {"value": HEIGHT, "anisotropy": "fit"},
    "yes or no": {"value": VALUES > 0},
    "a wild reading": {"value": spoiled(VALUES, 1e12)},
    "a ramp": {"value": POINTS[:, 0], "correlation": "gaussian", "noise_variance": 0},
    "no decay": {"correlation": "constant"},
}


@pytest.mark.parametrize("given", AWKWARD.values(), ids=AWKWARD)
def test_awkward_input_gives_numbers_inside_their_intervals(given):
    fit = fitted(**given)
    assert np.isfinite([fit.log_likelihood, *fit.standard_errors.values()]).all()
    assert np.isfinite(fit.predict([(1, 1)])[["mean", "sd", "sd_reading"]]).all(axis=None)
    for name, (low, high) in fit.intervals.items():
        rounding = 1e-3 * abs(fit.parameters[name])
        assert low - rounding <= fit.parameters[name] <= high + rounding, name


def test_a_trend_that_explains_everything_is_said_to():
    fit = fitted(value=3 + POINTS @ (2, -1), trend="linear")
    assert any("explains the readings exactly" in note for note in fit.notes)
    assert fit.predict([(20, 5)])["mean"][0] == pytest.approx(38)


@pytest.mark.parametrize("lacking", ["v", "height", "scale"])
def test_a_row_that_lacks_something_is_dropped_and_named(lacking):
    table = TABLE.assign(scale=np.linspace(1, 2, 30))
    model = {"covariates": ["height"], "noise_scale": "scale"}
    without = gb.fit(table.drop(index=3), "v", **model)
    table.loc[3, lacking] = np.nan
    fit = gb.fit(table, "v", **model)
    assert fit.log_likelihood == pytest.approx(without.log_likelihood)
    assert any(f"without {lacking}: row 3" in note for note in fit.notes)


def test_a_row_that_was_pasted_twice_counts_once():
    fit = fitted(POINTS[[*range(30), 0]], VALUES[[*range(30), 0]])
    assert fit.log_likelihood == pytest.approx(fitted().log_likelihood)
    assert any("dropped row 30" in note for note in fit.notes)


def test_an_empty_snapshot_is_left_out_and_named():
    fit = gb.fit(TABLE.assign(later=np.nan), ["v", "later"])
    assert fit.log_likelihood == pytest.approx(fitted().log_likelihood)
    assert any("left out later" in note for note in fit.notes)


def test_snapshots_of_unlike_variance_are_pooled_with_a_warning():
    points, values = np.split(np.random.default_rng(0).normal(size=(30, 3)), [2], axis=1)
    for factor, is_warned in ((0, True), (20, True), (2, False)):
        notes = gb.fit(points, [values[:, 0], factor * values[:, 0]]).notes
        assert any("fit unlike ones apart" in note for note in notes) == is_warned


def test_an_unmarked_gap_is_named_unless_a_covariate_explains_it():
    values = spoiled(VALUES, -999)
    notes = fitted(value=[HEIGHT * 300, values]).notes
    assert "a wild value of snapshot 1 in row 3: -999" in notes[0]
    assert fitted(value=VALUES + 50 * values, covariates={"a": values}).notes == ()


def test_a_mean_of_which_no_log_was_taken_is_warned_of():
    logged = {"value": 400 * np.exp(VALUES), "log": True}
    assert "give the mean of the logs" in fitted(**logged, mean=400).notes[0]
    assert fitted(**logged, mean=np.log(400)).notes == ()


def test_a_covariate_is_not_said_to_hold_readings():
    notes = " ".join(gb.fit(TABLE, "v", covariates="height").notes)
    assert "readings from v; also read height" in notes
    assert "readings from" not in " ".join(gb.fit(TABLE, VALUES, covariates="height").notes)


def test_a_correlation_that_fails_only_among_the_sites_is_said_to():
    model = {"correlation": "rational:a=10,p=4", "field_variance": 1, "noise_variance": 1}
    fit = fitted(graph="delaunay", **model)
    with pytest.raises(gb.NoField, match=r"field on the sensors, but none.*no valid covariance"):
        fit.predict(5 + POINTS / 100)


def test_a_field_of_ones_own_is_not_said_to_have_the_correlations_variogram():
    @gb.field_plugin()
    def halved(layout):
        """Half the correlation."""
        return lambda g: gb.Covariance((g(layout.distance_matrix()) + np.eye(len(layout))) / 2)

    fit = fitted(field=halved, correlation="exponential:a=1", field_variance=1, noise_variance=1)
    assert "the field halved may depart" in str(fit)
