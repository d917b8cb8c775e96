"""What a verdict says beyond its p-value."""

import json
import math
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gmrfbench as gb
from gmrfbench.readings.wild import wild_sensors

from independent import twins

POINTS = twins.uniform(200)
LAYOUT = gb.Layout(POINTS)
# With all of the model fixed, there is nothing slow to fit.
QUICK = {"graph": "mst", "correlation": "exponential:M=1,a=0.5", "snr_db": 0}
KNOWN = QUICK | {"mean": 0, "noise_sd": 1}


def full_field(length, count, seed=0):
    root = np.linalg.cholesky(np.exp(-LAYOUT.distance_matrix() / length))
    return np.random.default_rng(seed).standard_normal((count, 200)) @ root.T


NOISE = np.random.default_rng(1).standard_normal(200)
FIELD = full_field(2, 1)[0] + NOISE


def changed(values, changes):
    values = values.copy()
    values[list(changes)] = list(changes.values())
    return values


def warnings(found):
    return [note for note in found.notes if note.startswith("warning: ")]


def table(tmp_path, values):
    pd.DataFrame({"x": POINTS[:, 0], "y": POINTS[:, 1], "v": values}).to_csv(
        tmp_path / "data.csv", index=False
    )
    return tmp_path / "data.csv"


def test_a_wild_reading_is_named_with_the_verdict_without_it(cli, tmp_path):
    file = table(tmp_path, changed(FIELD, {3: np.nan, 17: 500}))
    done = cli("detect", file, "--value v --graph mst --out", tmp_path / "out")
    sentence = "Without the wild reading in row 17, there is a field (p = 0.001)."
    assert done.out.startswith("No field is found in v (")
    assert sentence in done.out
    assert "warning: a wild value of v in row 17: 500," in done.err
    page = (tmp_path / "out" / "detection.html").read_text()
    assert sentence in page
    assert "a wild value of v in row 17" in page
    (stored,) = json.loads((tmp_path / "out" / "detection.json").read_text())["snapshots"]
    assert (stored["wild_rows"], stored["p_value_without_wild"]) == ([17], 0.001)
    assert stored["nodes"] == 199


@pytest.mark.parametrize("model", [QUICK, KNOWN, QUICK | {"trend": "linear"}])
@pytest.mark.parametrize(
    "wild",
    [
        {5: -40},
        {5: 9.97e36, 6: 500},
        {1: 500, 50: -200, 99: 80, 120: 35},
        dict.fromkeys(range(0, 200, 13), -9999),
    ],
)
def test_the_verdict_without_wild_readings_is_that_of_gaps_in_their_place(model, wild):
    values = NOISE + (100 * POINTS[:, 0] if "trend" in model else 0)
    found = gb.detect(POINTS, values + changed(np.zeros(200), wild), **model)
    without = gb.detect(POINTS, changed(values, dict.fromkeys(wild, np.nan)), **model)
    assert found.wild_rows == tuple(wild)
    assert found.p_value_without_wild == without.p_value
    assert (without.wild_rows, without.p_value_without_wild) == ((), None)


def test_of_sensors_at_one_site_the_wild_one_is_named():
    found = gb.detect(np.vstack([POINTS, POINTS[:1]]), np.append(FIELD, 500), **QUICK)
    assert found.wild_rows == (200,)
    assert found.p_value_without_wild == gb.detect(POINTS, FIELD, **QUICK).p_value


def test_a_wild_reading_without_which_no_test_is_left():
    points = [(0, 0), (1, 0), *((10 * i, 0) for i in range(1, 7))]
    found = gb.detect(points, [900, 1, 2, 4, 3, 5, 2, 1], **QUICK | {"graph": "radius:r=2"})
    assert (found.wild_rows, found.p_value_without_wild) == ((0,), None)
    assert "has no edges" in warnings(found)[-1]


def test_logs_are_judged_as_logs_and_suggested_for_skewed_readings():
    skewed = np.exp(changed(NOISE, {8: 5}))
    assert "try `log=True`" in warnings(gb.detect(POINTS, skewed, **QUICK))[-1]
    assert gb.detect(POINTS, skewed, log=True, **QUICK).wild_rows == ()
    assert gb.detect(POINTS, changed(skewed, {9: 1e-30}), log=True, **QUICK).wild_rows == (9,)


@pytest.mark.parametrize("trend", ["mean", "linear"])
@pytest.mark.parametrize("n", [6, 12, 200])
def test_gaussian_readings_are_not_wild(n, trend):
    layout, noise = gb.Layout(POINTS[:n]), np.random.default_rng(2).standard_normal((300, n))
    samples = [*noise, *full_field(5, 300)[:, :n]]
    assert sum(len(wild_sensors(values, layout, trend)) > 0 for values in samples) <= 1


def test_dry_days_and_switches_are_not_wild_but_a_fault_among_them_is():
    rng = np.random.default_rng(0)
    rain = np.where(rng.random(200) < 0.1, rng.exponential(size=200), 0)
    switches = np.where(rng.random(200) < 0.04, 1.0, 0)
    for values in (rain, switches):
        assert len(wild_sensors(values, LAYOUT, "mean")) == 0
        assert list(wild_sensors(changed(values, {7: 999}), LAYOUT, "mean")) == [7]


@pytest.mark.parametrize("metal", ["zinc", "cadmium", "copper", "lead"])
def test_the_skewed_metals_of_the_meuse_are_not_wild(public_data, metal):
    sensors = gb.read_sensors(public_data / "meuse.txt", values=metal)
    assert stats.skew(sensors.values[0]) > 1.3
    assert len(wild_sensors(sensors.values[0], sensors.layout, "mean")) == 0


@pytest.mark.parametrize("model", [{"graph": "grid"}, KNOWN | {"graph": "grid"}, QUICK])
def test_a_chessboard_has_opposed_neighbours(model):
    x, y = np.indices((12, 12)).reshape(2, -1)
    found = gb.detect(pd.DataFrame({"x": x, "y": y, "v": (-1) ** (x + y)}), "v", **model)
    assert (found.detected, found.opposed) == (False, True)
    assert found.moran.i == pytest.approx(-1)
    assert "Neighbours are opposed" in found.verdict
    assert "one-sided" in found.verdict
    assert "could look like this" not in found.verdict


def test_noise_is_rarely_doubted():
    noise = np.random.default_rng(0).standard_normal((300, 200))
    found = gb.detect(POINTS, noise, **KNOWN)
    doubted = sum(each.opposed or bool(warnings(each)) for each in found)
    assert stats.binomtest(doubted, 300, 0.01, alternative="greater").pvalue > 0.01


def test_a_field_that_the_given_correlation_cannot_see_is_not_called_noise():
    found = gb.detect(POINTS, FIELD, **QUICK | {"correlation": "exponential:M=1,a=1e5"})
    assert (found.detected, found.opposed) == (False, False)
    assert "more alike than chance allows" in warnings(found)[0]
    assert "could look like this" not in found.verdict


def test_the_meuse_leaves_its_ratio_and_its_range_open(cli, public_data, tmp_path):
    done = cli("detect --value zinc --log", public_data / "meuse.txt", "--out", tmp_path)
    for text in (done.out, (tmp_path / "detection.html").read_text()):
        assert re.search(r"95%: from 10\.3\d, open above", text)
        assert re.search(r"95%: up to 0\.07[89]\d*, open below", text)
    assert "warning" not in done.err
    intervals = json.loads((tmp_path / "detection.json").read_text())["snapshots"][0]["intervals"]
    assert [intervals[name][1] for name in ("snr_db", "range", "field_variance")] == ["inf"] * 3
    assert intervals["noise_variance"][0] == intervals["a"][0] == 0


@pytest.mark.parametrize(
    ("values", "open_ends"),
    [
        (FIELD, set()),
        (np.sin(POINTS[:, 0]), {("snr_db", 1)}),
        (NOISE, {("snr_db", 0), ("snr_db", 1), ("a", 0), ("a", 1)}),
    ],
)
def test_an_end_is_open_if_a_fit_at_the_edge_of_the_search_is_likely(values, open_ends):
    found = gb.detect(POINTS, values, graph="mst")
    diameter = 2 * np.linalg.norm(POINTS - POINTS.mean(axis=0), axis=1).max()
    edges = {
        ("snr_db", 0): {"snr_db": -80},
        ("snr_db", 1): {"snr_db": 60},
        ("a", 0): {"correlation": f"exponential:M=1,a={1 / (4 * diameter)}"},
        ("a", 1): {"correlation": f"exponential:M=1,a={20 / LAYOUT.spacing}"},
    }
    for (name, end), model in edges.items():
        is_likely = gb.detect(POINTS, values, graph="mst", **model).llr > found.llr - 1.92
        is_open = found.intervals[name][end] in (0, -math.inf, math.inf)
        assert is_open == is_likely == ((name, end) in open_ends)
    assert found.intervals["range"][0] == pytest.approx(1 / found.intervals["a"][1])


def test_a_parameters_own_bound_is_no_open_end():
    found = gb.detect(POINTS[:40], NOISE[:40], graph="mst", correlation="constant")
    assert found.intervals["M"] == (0, 1)
    assert "open" not in next(line for line in str(found).splitlines() if "(M)" in line)


def test_an_open_range_leaves_the_variance_closed_where_the_readings_show_it():
    found = gb.detect(POINTS, NOISE, graph="mst", correlation="exponential:M=0.3")
    assert found.intervals["range"][1] == math.inf
    assert found.intervals["field_variance"][1] < 2 * NOISE.var()


def test_an_interval_that_runs_into_singular_fields_is_open():
    @gb.correlation_plugin(a=gb.Param(above=0, default=1, length_power=-1))
    def fragile(r, a):
        return np.exp(-a * r) if a > 0.3 else np.ones_like(r)

    usual = gb.detect(POINTS, FIELD, graph="mst").intervals["a"]
    assert usual[0] < 0.3 < usual[1]
    cut = gb.detect(POINTS, FIELD, graph="mst", correlation=fragile).intervals["a"]
    assert cut == (0, pytest.approx(usual[1], rel=0.02))


def test_the_meuse_warns_of_a_variance_far_above_its_own(public_data):
    found = gb.detect(
        public_data / "meuse.txt",
        "zinc",
        log=True,
        graph="delaunay",
        correlation="gaussian:M=1,a=0.000170863",
        compare=True,
    )
    warning = warnings(found)[0]
    assert f"field variance of 296, for readings of variance {found.readings.var():.4g}" in warning
    assert [each.plausible for each in found.comparison] == [False]


@pytest.mark.parametrize(
    ("values", "model", "cause"),
    [
        (FIELD, QUICK | {"correlation": "exponential:M=1,a=1e-4", "snr_db": 50}, "implausible"),
        (FIELD, QUICK | {"snr_db": 30}, "no likelier than independent"),
        (POINTS[:, 0] + NOISE / 10, {"graph": "mst"}, "`trend='linear'` removes a plane"),
        (FIELD + 20, KNOWN, "check `mean` and `noise_sd`"),
        (FIELD / 100, KNOWN, "check `mean` and `noise_sd`"),
    ],
)
def test_a_model_that_cannot_be_right_gets_a_warning(values, model, cause):
    assert cause in warnings(gb.detect(POINTS, values, **model))[0]


def test_an_ordinary_field_gets_no_warning():
    for values in full_field(2, 4, seed=3) + NOISE:
        found = gb.detect(POINTS, values, graph="mst", permutations=99)
        assert (found.detected, warnings(found)) == (True, [])


def test_a_warning_about_a_fit_follows_it_into_the_sensors_needed(tmp_path):
    rng = np.random.default_rng(0)
    points, values = rng.uniform(size=(30, 2)), np.append(rng.normal(size=29), 500)
    found = gb.detect(points, values, graph="mst", out=tmp_path)
    warnings = {note for note in found.notes if note.startswith("warning: ")}
    assert warnings and warnings <= set(gb.detection_power(tmp_path, n=16).notes)
    assert "note: warning" not in str(found)
