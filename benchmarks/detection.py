"""Prints the tables of docs/detect.md: false alarms, power beside esda, and recovery.

Run it with `make detection-table`. It calls the test apart from the fit, which the p-value does
not use, so that thousands of fields take minutes.
"""

import sys
from functools import partial

import esda
import libpysal
import numpy as np
from tables import header, row

import gmrfbench as gb
from gmrfbench.readings.detector import USUAL_CORRELATION, usual_graph
from gmrfbench.readings.residuals import Residuals
from gmrfbench.readings.score_test import ScoreTest, score_statistics

N, FIELDS, WHITE_FIELDS, LAYOUTS, LEVEL = 200, 1000, 5000, 5, 0.05
PROCESSES = {"uniform": "binomial", "clustered": "thomas"}
RANGES = {"short": 0.4, "middle": 1.5, "long": 5.0}  # the density is 1, so the side is 14
GRAPHS = ("delaunay", "knn:k=6", "gabriel", "mst", "nng")
STRENGTH = 3.0  # the shift of the best test that knows the range, in its standard deviations


def layouts(process):
    model = {"graph": "nng", "correlation": "constant", "snr_db": 0}
    return [gb.simulate(process=process, n=N, seed=s, **model).layout for s in range(LAYOUTS)]


def rejections(layout, graph, fields, trend="mean"):
    scores = score_statistics(gb.build_graph(graph, layout), gb.correlation(USUAL_CORRELATION))
    return [
        ScoreTest.of(scores, Residuals.of(values, layout, trend), 999, seed).p_value <= LEVEL
        for seed, values in enumerate(fields)
    ]


def false_alarms(rng):
    header("White noise", "Mean removed", "`--trend linear`")
    for name, draw in (("Gaussian", rng.standard_normal), ("Lognormal", rng.lognormal)):
        rates = []
        for trend in ("mean", "linear"):
            rejected = []
            for layout in layouts("binomial"):
                fields = draw(size=(WHITE_FIELDS // LAYOUTS, N))
                if trend == "linear":
                    fields += layout.points @ (0.3, -0.2)
                rejected += rejections(layout, usual_graph(N), fields, trend)
            rates.append(f"{np.mean(rejected):.1%}")
        row(name, *rates)


def moran_rejections(layout, fields, rng):
    """One-sided, with the cut taken from white noise, so that its actual size is LEVEL too."""
    weights = libpysal.weights.KNN(layout.points, k=6, silence_warnings=True)
    weights.transform = "r"
    found = [esda.Moran(values, weights, permutations=0).I for values in fields]
    noise = rng.standard_normal((len(layout), 20_000))
    noise -= noise.mean(axis=0)
    null = (noise * (weights.sparse @ noise)).sum(axis=0) / (noise * noise).sum(axis=0)
    return list(found > np.quantile(null, 1 - LEVEL))


def weak_fields(layout, length, rng):
    """Draw from the full exponential field, which favours no graph."""
    full, identity = np.exp(-layout.distance_matrix() / length), np.eye(len(layout))
    centring = identity - 1 / len(layout)
    visible = centring @ full @ centring
    visible -= np.trace(visible) / (len(layout) - 1) * centring
    snr = STRENGTH / np.sqrt(np.sum(visible**2) / 2)
    root = np.linalg.cholesky(identity + snr * full)
    return rng.standard_normal((FIELDS // LAYOUTS, len(layout))) @ root.T


def power(rng):
    header("Layout", "Range", "esda, `knn:k=6`", *(f"`{graph}`" for graph in GRAPHS))
    table = []
    for kind, process in PROCESSES.items():
        for name, length in RANGES.items():
            columns = []
            for layout in layouts(process):
                fields = weak_fields(layout, length, rng)
                ours = [rejections(layout, graph, fields) for graph in GRAPHS]
                columns.append([moran_rejections(layout, fields, rng), *ours])
            table.append(np.mean(columns, axis=(0, 2)))
            row(kind, name, *(f"{rate:.0%}" for rate in table[-1]))
    row("mean", "", *(f"{rate:.0%}" for rate in np.mean(table, axis=0)))


def recovery():
    truth = {"range": 2.0, "field_variance": 2.0, "noise_variance": 1.0}
    header("Sensors", "Parameter", "True", "Median", "Quartiles", "95% interval covers")
    for n in (500, 20_000):
        model = {"graph": usual_graph(n), "correlation": "exponential:M=1,a=0.5"}
        drawn = (
            gb.simulate(process="binomial", n=n, snr_db=10 * np.log10(2), seed=seed, **model)
            for seed in range(100)
        )
        fits = [
            gb.detect(each.layout, each.values, graph=model["graph"], permutations=19)
            for each in drawn
        ]
        for name, value in truth.items():
            low, middle, high = np.quantile([f.parameters[name] for f in fits], [0.25, 0.5, 0.75])
            covered = np.mean([f.intervals[name][0] <= value <= f.intervals[name][1] for f in fits])
            cells = f"{value:g}", f"{middle:.2f}", f"{low:.2f} to {high:.2f}", f"{covered:.0%}"
            row(f"{n:,}", name.replace("_", " "), *cells)


if __name__ == "__main__":
    tables = {
        "false-alarms": partial(false_alarms, np.random.default_rng(1)),
        "power": partial(power, np.random.default_rng(2)),
        "recovery": recovery,
    }
    for name in sys.argv[1:] or tables:
        tables[name]()
