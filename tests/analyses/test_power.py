import json
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy import stats

import gmrfbench as gb

from independent import twins

REFERENCE = Path(__file__).parents[1] / "independent" / "reference"
POINTS = np.loadtxt(REFERENCE / "layout60.csv", delimiter=",", skiprows=1)
MODEL = {"graph": "nng", "correlation": "exponential:M=0.5,a=0.5", "variance_ratio": 2}


@pytest.mark.parametrize("row", json.loads((REFERENCE / "layout60.json").read_text()))
def test_every_row_of_the_reference_layout(row):
    names = ("graph", "correlation", "variance_ratio", "snr_db")
    model = {name: row[name] for name in names if name in row} | {"points": POINTS}
    assert len(gb.build_graph(row["graph"], POINTS).edges) == row["edges"]
    for name in {"kl", "reverse-kl", "mi", "bhattacharyya", "chernoff"} & set(row):
        assert gb.measure(name, **model).value == pytest.approx(row[name], rel=1e-7)
    result = gb.power(**model, false_alarm=row["false_alarm"])
    assert result.threshold == pytest.approx(row["threshold"], abs=1e-5)
    assert result.log10_miss == pytest.approx(row["log10_miss"], abs=1e-5)


@pytest.mark.parametrize("n", [1, 2, 3, 10, 20_000])
@pytest.mark.parametrize("ratio", [0.3, 1.001, 2, 1e4])
@pytest.mark.parametrize("alarm", [1e-6, 0.05, 0.5, 0.9])
def test_independent_sensors_follow_the_chi_square_law(n, ratio, alarm):
    result = gb.power(
        points=twins.uniform(n),
        graph="nng",
        correlation="constant:M=0",
        variance_ratio=ratio,
        false_alarm=alarm,
    )
    cut = stats.chi2.isf(alarm, n) if ratio > 1 else stats.chi2.ppf(alarm, n)
    ends = (0, cut / ratio / 2) if ratio > 1 else (cut / ratio / 2, mpmath.inf)
    log10_miss = mpmath.log10(mpmath.gammainc(n / 2, *ends, regularized=True))
    assert result.threshold == pytest.approx((cut * (1 - 1 / ratio) - n * np.log(ratio)) / 2)
    assert result.log10_miss == pytest.approx(float(log10_miss), rel=1e-8, abs=1e-7)


def two_term_tail(weights, x):
    """P(w0 Z0^2 + w1 Z1^2 > x), conditioning on the angle between Z0 and Z1."""

    def given_angle(angle):
        scale = weights[0] * mpmath.cos(angle) ** 2 + weights[1] * mpmath.sin(angle) ** 2
        if scale * x <= 0:
            return float(scale > x)
        beyond = mpmath.exp(-x / (2 * scale))
        return beyond if scale > 0 else 1 - beyond

    turn = mpmath.atan(mpmath.sqrt(abs(weights[0] / weights[1])))
    return float(mpmath.quad(given_angle, [0, turn, mpmath.pi / 2], maxdegree=9) * 2 / mpmath.pi)


@pytest.mark.parametrize("g", [0.3, 0.9, 1 - 1e-6])
@pytest.mark.parametrize("alarm", [1e-4, 0.2])
def test_a_pair_whose_statistic_has_terms_of_both_signs(g, alarm):
    pair = {"points": [(0, 0), (1, 0)], "graph": "nng", "correlation": f"constant:M={g}"}
    result = gb.power(**pair, variance_ratio=1, false_alarm=alarm)
    values = np.array([1 + g, 1 - g])
    x = 2 * result.threshold + np.log(values).sum()
    assert two_term_tail(1 - 1 / values, x) == pytest.approx(alarm, rel=1e-6)
    assert 1 - two_term_tail(values - 1, x) == pytest.approx(result.miss, rel=1e-6)


@pytest.mark.parametrize("graph", ["mst", "delaunay"])
@pytest.mark.parametrize("observation", [{"variance_ratio": 1.2}, {"snr_db": -3}])
def test_the_detector_hits_the_promised_rates(graph, observation):
    points, trials, correlation = twins.clustered(60), 40_000, "exponential:M=0.6,a=1"
    promised = gb.power(
        points=points, graph=graph, correlation=correlation, false_alarm=0.02, **observation
    )
    field = gb.build_field(gb.build_graph(graph, points), correlation, **observation)
    noise = 3 * np.random.default_rng(1).standard_normal((trials, 60))
    alarms = np.sum(field.llr(noise, noise_sd=3) > promised.threshold)
    misses = np.sum(field.llr(field.sample(trials, noise_sd=3), noise_sd=3) <= promised.threshold)
    assert stats.binomtest(alarms, trials, 0.02).pvalue > 0.001
    assert stats.binomtest(misses, trials, promised.miss).pvalue > 0.001


def test_the_exponent_is_approached_at_the_stated_rate():
    limit = gb.measure("kl", process="poisson", **MODEL).value
    gaps = []
    for n in (1000, 10_000, 100_000):
        layout = gb.Layout(twins.uniform(n), "torus", period=np.sqrt(n))
        result = gb.power(points=layout, false_alarm=0.01, **MODEL)
        q = gb.build_field(gb.build_graph("nng", layout), MODEL["correlation"], variance_ratio=2)
        q = q.precision() / 2
        variance = (n - 2 * q.trace() + q.multiply(q).sum()) / (2 * n)
        predicted = result.kl - stats.norm.isf(0.01) * np.sqrt(variance / n) + np.log(n) / (2 * n)
        exponent = -result.log10_miss * np.log(10) / n
        assert abs(exponent - predicted) < 4 / n
        gaps.append(limit - exponent)
    assert np.array(gaps[:-1]) / gaps[1:] == pytest.approx(np.sqrt(10), rel=0.15)
    assert result.log10_miss < -4000


def test_a_weak_signal_keeps_its_digits():
    result = gb.power(
        points=POINTS, **MODEL | {"variance_ratio": None}, snr_db=-80, false_alarm=0.05
    )
    assert 0 < 0.95 - result.miss < 1e-7


def test_the_sensors_needed_are_just_enough():
    model = MODEL | {"process": "binomial", "false_alarm": 0.01}
    needed = gb.power(**model, miss=1e-3)
    assert needed.layouts == 16
    assert needed.extremes[0] < needed.log10_miss < needed.extremes[1]
    assert gb.power(**model, n=needed.sensors).miss <= 1e-3
    assert gb.power(**model, n=needed.sensors - 1).miss > 1e-3


def test_a_lattice_needs_a_square_number():
    model = {"process": "lattice", "graph": "grid", "correlation": "bessel:alpha=2", "snr_db": -3}
    side = np.sqrt(gb.power(**model, false_alarm=0.01, miss=0.01).sensors)
    assert side.is_integer()
    assert gb.power(**model, false_alarm=0.01, n=(side - 1) ** 2).miss > 0.01


def test_a_fixed_area_packs_the_sensors_closer():
    model = {"graph": "mst", "correlation": "exponential:M=0.9,a=1", "snr_db": 0, "n": 100}
    packed = gb.power(process="binomial", area=4, false_alarm=0.01, **model)
    dense = gb.power(process="binomial:density=25", false_alarm=0.01, **model)
    assert packed.log10_miss == pytest.approx(dense.log10_miss, rel=1e-9)


@pytest.mark.parametrize(
    "layout", [POINTS, gb.Layout(POINTS + 40, "sphere"), np.c_[POINTS[:, 0], POINTS[:, 0]]]
)
def test_own_points_are_thinned_or_filled(layout):
    model = MODEL | {"points": layout, "false_alarm": 0.01, "replicates": 3}
    fewer, more = gb.power(**model, miss=0.5), gb.power(**model, miss=1e-6)
    assert fewer.sensors < 60 < more.sensors
    assert "of your 60" in fewer.averaged_over
    assert "hull" in more.averaged_over


def test_it_says_when_no_number_is_enough(cli):
    common = "power --process binomial --graph nng --false-alarm 0.01 --miss 0.01"
    same = cli(common, "--correlation constant:M=0 --variance-ratio 1 --json").json
    assert same["sensors"] is None
    assert "hypotheses are the same" in same["notes"][-1]
    weak = cli(common, "--correlation constant:M=0 --snr-db -40 --json").json
    estimate = float(weak["notes"][-1].split("about ")[1].split()[0])
    assert estimate == pytest.approx(2 * (2 * stats.norm.isf(0.01) / 1e-4) ** 2, rel=0.1)
    crowded = cli(common, "--correlation bessel --snr-db -20 --area 1 --max-sensors 300")
    assert crowded.out.startswith("no number of sensors is enough")


def test_the_command_states_its_assumptions_and_draws(cli, tmp_path):
    done = cli(
        "power --process poisson --n 80 --graph nng --correlation constant --variance-ratio 2",
        "--false-alarm 0.01 --replicates 3 --plot",
        tmp_path / "power.png",
    )
    assert "is given the noise level" in done.err
    assert "3 layouts of poisson in a square" in done.out
    assert "gives 86% of that" in done.out
    assert (tmp_path / "power.png").read_bytes().startswith(b"\x89PNG")


IN_AREA = {"graph": "mst", "correlation": "exponential:M=1,a=0.02", "snr_db": 0, "replicates": 2}


def test_a_fixed_area_shows_its_real_density(cli):
    command = (
        "power --process poisson --area 250000 --graph nng --correlation exponential --snr-db 0 "
        "--false-alarm 0.01 --replicates 2"
    )
    text = cli(command, "--n 400").out
    assert "0.0016 sensors per unit area; a spacing of 25\n" in text
    assert "poisson:density=0.0016\n" in text
    found = cli(command, "--miss 0.2 --json").json
    density = found["sensors"] / 250000
    assert (found["density"], found["spacing"]) == pytest.approx((density, density**-0.5))
    assert found["model"]["process"] == f"poisson:density={density:g}"
    assert "exponential suit 100 sensors in this area, 50 apart" in found["notes"][-1]


@pytest.mark.parametrize(
    ("process", "count"),
    [
        ("binomial:density=7", 90),
        ("thomas", 90),
        ("hardcore", 90),
        ("lattice", 81),
        ("jittered", 81),
    ],
)
def test_the_process_that_is_shown_gives_the_same_misses_without_the_area(process, count):
    packed = gb.power(process=process, n=90, area=250000, false_alarm=0.01, truth="full", **IN_AREA)
    assert (packed.sensors, packed.density) == (count, count / 250000)
    assert packed.truth["process"] == packed.model["process"]
    again = gb.power(n=90, false_alarm=0.01, truth="full", **IN_AREA | packed.model)
    assert again.log10_miss == pytest.approx(packed.log10_miss, rel=1e-5)


def test_a_process_without_lengths_is_said_to_be_scaled():
    @gb.process_plugin()
    def plain(window, rng):
        return window.uniform(round(window.area), rng)

    found = gb.power(process=plain, n=25, area=100, false_alarm=0.01, **IN_AREA)
    assert (found.model["process"], found.spacing) == ("plain", 2)
    assert "scaled to fill the area" in found.notes[-1]


def test_dense_layouts_that_take_turns_give_the_same_result(monkeypatch):
    model = IN_AREA | {"process": "poisson", "n": 20, "replicates": 5, "truth": "full"}
    together = gb.power(false_alarm=0.01, **model)
    monkeypatch.setattr("gmrfbench.analyses.networks._DENSE_ENTRIES", 2 * 20**2)
    assert gb.power(false_alarm=0.01, **model) == together
    assert together.layouts == 5
