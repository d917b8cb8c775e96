"""Prints the tables of docs/detect.md on several snapshots, wild readings and backgrounds.

It calls the tests apart from the fit, which they do not use, so that it takes minutes.
"""

import sys

import numpy as np
from tables import header, row

import gmrfbench as gb
from gmrfbench.readings.detector import USUAL_CORRELATION
from gmrfbench.readings.residuals import Residuals
from gmrfbench.readings.score_test import ScoreTest, score_statistics
from gmrfbench.readings.several import Evidence, adjusted_p_values
from gmrfbench.readings.wild import wild_sensors

N, SNAPSHOTS, PERMUTATIONS, LEVEL = 100, 60, 199, 0.05
NOISE_RUNS, FIELD_RUNS, SAMPLES, BACKGROUND_RUNS = 1000, 200, 5000, 20_000


def uniform(n, rng):
    return gb.Layout(rng.uniform(0, np.sqrt(n), (n, 2)))


def full_field(layout, length, count, rng):
    root = np.linalg.cholesky(np.exp(-layout.distance_matrix() / length))
    return rng.standard_normal((count, len(layout))) @ root.T


def series(rng, memory, draw=None):
    """Sensors are independent, and each remembers its last reading."""
    readings = (draw or rng.standard_normal)(size=(SNAPSHOTS, N))
    for at in range(1, SNAPSHOTS):
        readings[at] = memory * readings[at - 1] + np.sqrt(1 - memory**2) * readings[at]
    return readings


def any_field(layout, gaps):
    """Return the function from readings and a seed to the p-value for a field in any."""
    kept = [np.flatnonzero(~each) for each in gaps]
    layouts = [layout.take(each) for each in kept]
    correlation = gb.correlation(USUAL_CORRELATION)
    scores = [score_statistics(gb.build_graph("mst", each), correlation) for each in layouts]

    def p_value(readings, seed):
        evidence = []
        for values, sensors, own, score in zip(readings, kept, layouts, scores, strict=True):
            residuals = Residuals.of(values[sensors], own, "mean")
            test = ScoreTest.of(score, residuals, PERMUTATIONS, seed)
            evidence.append(Evidence(test.statistic, test.null, own))
        return min(adjusted_p_values(evidence, seed))

    return p_value


def snapshots(rng):
    layout = uniform(N, rng)
    no_gaps, scattered = np.zeros((SNAPSHOTS, N), bool), rng.random((SNAPSHOTS, N)) < 0.1
    tests = [any_field(layout, gaps) for gaps in (no_gaps, scattered)]

    def with_fields(count):
        readings = rng.standard_normal((SNAPSHOTS, N))
        readings[:count] += 2 * full_field(layout, 2, count, rng)
        return readings

    kinds = {
        "Independent noise": (NOISE_RUNS, lambda: series(rng, 0)),
        "Lognormal noise": (NOISE_RUNS, lambda: series(rng, 0, rng.lognormal)),
        "Noise that is correlated by 0.9 in time": (NOISE_RUNS, lambda: series(rng, 0.9)),
        "Copies of one column of noise": (NOISE_RUNS, lambda: series(rng, 1)),
        "A field in 1": (FIELD_RUNS, lambda: with_fields(1)),
        "A field in 59": (FIELD_RUNS, lambda: with_fields(59)),
    }
    header("60 snapshots", "No gaps", "Each lacks another tenth")
    for name, (runs, draw) in kinds.items():
        found = [[test(draw(), seed) <= LEVEL for seed in range(runs)] for test in tests]
        row(name, *(f"{rate:.1%}" for rate in np.mean(found, axis=1)))


def wild(rng):
    sizes = (8, 30, 200, 1000)

    def one_at(deviations, layout):
        readings = rng.standard_normal((SAMPLES, len(layout)))
        readings[:, 0] = deviations
        return readings

    kinds = {
        "Gaussian noise": lambda layout: rng.standard_normal((SAMPLES, len(layout))),
        "A Gaussian field of range 5, without noise": lambda at: full_field(at, 5, SAMPLES, rng),
        "Exponential noise": lambda layout: rng.exponential(size=(SAMPLES, len(layout))),
        "Lognormal noise": lambda layout: rng.lognormal(size=(SAMPLES, len(layout))),
        "Gaussian noise, and one reading at 15 standard deviations": lambda at: one_at(15, at),
    }
    header("Readings", *(f"{n:,} sensors" for n in sizes))
    layouts = [uniform(n, rng) for n in sizes]
    for name, draw in kinds.items():
        named = [[len(wild_sensors(y, at, "mean")) > 0 for y in draw(at)] for at in layouts]
        row(name, *(f"{rate:.1%}" for rate in np.mean(named, axis=1)))


def background(rng):
    layout, scale = uniform(N, rng), np.exp(rng.uniform(np.log(0.5), np.log(2), N))
    usual = 2 * full_field(layout, 5, BACKGROUND_RUNS, rng)
    noise = scale * rng.standard_normal(usual.shape)
    heavy = scale * rng.standard_t(5, usual.shape) * np.sqrt(3 / 5)
    kinds = [usual + noise, usual + heavy, usual + noise + full_field(layout, 1, len(usual), rng)]
    model = {"correlation": "exponential:M=1,a=1", "snr_db": 0, "mean": 0, "noise_sd": 1}
    over = {"background": "exponential:M=1,a=0.2", "background_db": 10 * np.log10(4)}
    told = {
        "The background and the noise scale": {"field": "full", "noise_scale": scale, **over},
        "The same, on `delaunay`": {"noise_scale": scale, **over},
        "The background alone": {"field": "full", **over},
        "Neither": {"field": "full"},
    }
    header("The detector is told", "False alarms", "With heavy-tailed noise", "The field is found")
    for name, keywords in told.items():
        first = gb.detect(layout, usual[0], **model, **keywords, false_alarm=LEVEL)
        rows = first.field.graph.layout.rows
        rates = [np.mean(first.field.llr(each[:, rows]) > first.threshold) for each in kinds]
        row(name, *(f"{rate:.1%}" for rate in rates))


if __name__ == "__main__":
    tables = {"snapshots": snapshots, "wild": wild, "background": background}
    for name in sys.argv[1:] or tables:
        tables[name](np.random.default_rng(1))
