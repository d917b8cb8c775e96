"""How good and how fast the designs are. For docs/design.md and docs/speed.md."""

import itertools
import math
import sys
import time
from pathlib import Path

import numpy as np
import scipy.linalg
from scipy.cluster.vq import kmeans2
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from tables import header, row

import gmrfbench as gb

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
ROUNDS = 3


def variance_left(c, noise, sensors):
    """By dense algebra, and with no code of `place`."""
    readings = c[np.ix_(sensors, sensors)] + noise * np.eye(len(sensors))
    return 1 - (c[sensors] * np.linalg.solve(readings, c[sensors])).sum() / len(c)


def snapped(wanted, points):
    return linear_sum_assignment(cdist(wanted, points))[1]


def regular(points, count, rng):
    """A square grid at a random offset and angle, whose nodes beside a sensor are just enough."""
    turn, offset = rng.uniform(0, np.pi / 2), rng.random(2)
    axes = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    for step in np.ptp(points, axis=0).max() * 0.99 ** np.arange(500):
        cells, sizes = np.unique(
            np.rint(points @ axes.T / step + offset), axis=0, return_counts=True
        )
        if len(cells) >= count:
            return snapped((cells[np.argsort(-sizes)[:count]] - offset) * step @ axes, points)
    raise ValueError("too few places")


def k_means(points, count, rng):
    return snapped(kmeans2(points, count, 50, minit="++", seed=rng)[0], points)


def at_random(points, count, rng):
    return rng.choice(len(points), count, replace=False)


def rivals():
    fits = {
        "Meuse, log zinc": (gb.fit(DATA / "meuse.txt", "zinc", log=True), (10, 20, 40, 80)),
        "PM10, in logs": (
            gb.fit(
                gb.read_log(
                    DATA / "pm10_long.csv", value="PM10", stations=DATA / "pm10_stations.csv"
                ),
                log=True,
            ),
            (10, 20, 40),
        ),
    }
    header("Sensors", "Kept", "`place`", "k-means", "Regular", "Random")
    for name, (fit, counts) in fits.items():
        scenario, rng = fit.scenario, np.random.default_rng(0)
        points, noise = scenario.points.points, 10 ** (-scenario.snr_db / 10)
        c = scenario.correlation(cdist(points, points))
        np.fill_diagonal(c, 1)
        for count in counts:
            rows = scenario.points.data_rows(np.arange(len(points)))
            own = np.flatnonzero(np.isin(rows, gb.place(scenario, keep=count).chosen))
            cells = []
            for design in (k_means, regular, at_random):
                values = [variance_left(c, noise, design(points, count, rng)) for _ in range(100)]
                cells.append(f"{np.mean(values):.4f} ({min(values):.4f})")
            row(name, f"{count} of {len(points)}", f"{variance_left(c, noise, own):.4f}", *cells)


def small_cases():
    header("Goal", "Cases", "Equal to the best subset", "Greatest gap")
    for goal in ("map", "kl", "mi"):
        rng, gaps = np.random.default_rng(1), []
        for _ in range(300):
            n, count = rng.integers(12, 23), rng.integers(2, 7)
            M, a, snr_db = rng.choice([0.6, 0.9, 1]), rng.uniform(0.1, 1), rng.uniform(-15, 20)
            points = rng.uniform(0, 8, (n, 2))
            c, snr = M * np.exp(-a * cdist(points, points)), 10 ** (snr_db / 10)
            np.fill_diagonal(c, 1)
            subsets = np.array(list(itertools.combinations(range(n), count)))
            readings = np.eye(count) + snr * c[subsets[:, :, None], subsets[:, None]]
            if goal == "map":
                explained = (c[subsets] * np.linalg.solve(readings, c[subsets])).sum(axis=(1, 2))
                best = 1 - snr * explained.max() / n
            else:
                values = np.linalg.eigvalsh(readings)
                best = (np.log(values) + (1 / values - 1 if goal == "kl" else 0)).sum(1).max() / 2
            model = {"correlation": f"exponential:M={M},a={a}", "snr_db": snr_db}
            gaps.append(
                abs(gb.place(points=points, keep=count, goal=goal, **model).value / best - 1)
            )
        gaps = np.array(gaps)
        row(f"`{goal}`", len(gaps), np.count_nonzero(gaps < 1e-9), f"{100 * gaps.max():.2f}%")


def growth():
    sizes = (1000, 10_000, 100_000, 1_000_000)
    header("Routing", "nu", *(f"{n:,} sensors" for n in sizes), "Power of n", "In theory")
    for routing, nu in itertools.product(("direct", "shortest-path", "fusion"), (2, 4)):
        model = {"process": "poisson", "graph": "nng" if routing == "fusion" else None}
        means = [gb.route(n=n, routing=routing, nu=nu, **model).mean_energy for n in sizes]
        theory = {"direct": nu / 2, "shortest-path": 0.5, "fusion": 0}[routing]
        power = math.log10(means[-1] / means[-2])
        row(f"`{routing}`", nu, *(f"{mean:.3g}" for mean in means), f"{power:z.2f}", f"{theory:g}")


def critical_ratio():
    from scipy.optimize import brentq

    header("M", "Simulated", "In theory")
    for M in (0.3, 0.5, 0.8):

        def gain(ratio, M=M):
            model = {"graph": "nng", "correlation": f"exponential:M={M},a=1", "n": 10_000}
            dense, sparse = (
                gb.measure(
                    "kl", process=f"poisson:density={d}", variance_ratio=ratio, **model
                ).value
                for d in (1e10, 1e-10)
            )
            return dense - sparse

        theory = -2 * M**2 / ((1 - M**2) * math.log(1 - M**2))
        row(M, f"{brentq(gain, 1.5, 6, xtol=1e-5):.3f}", f"{theory:.3f}")


def plans():
    header("Correlation", "E0", "Sensors", "Energy", "Best plain lattice", "Scattered")
    asked = {"area": 100, "false_alarm": 0.01, "miss": 0.001}
    for correlation, E0 in itertools.product(
        ("exponential:M=0.9,a=0.5", "bessel:alpha=2"), (0.01, 0.1, 1)
    ):
        placed = gb.plan(correlation=correlation, E0=E0, **asked)
        scattered = gb.plan(correlation=correlation, E0=E0, process="poisson", **asked)
        energies = placed.energy, placed.lattice_energy, scattered.mean_energy
        row(f"`{correlation}`", E0, placed.sensors, *(f"{energy:.1f}" for energy in energies))


def side_by_side(yardstick, jobs, target):
    def seconds(call):
        start = time.perf_counter()
        call()
        return time.perf_counter() - start

    for name, job in jobs.items():
        job()
        base, own = np.min([[seconds(yardstick), seconds(job)] for _ in range(ROUNDS)], axis=0)
        row(name, f"{own:.2f}", f"{base:.2f}", f"{own / base:.1f}", target)


def speed():
    rng = np.random.default_rng(0)
    header("Job", "Seconds", "Yardstick", "Ratio", "Target")
    points = rng.uniform(0, 100, (10_000, 2))
    matrix = np.exp(-0.1 * cdist(points[:5000], points[:5000])) + np.eye(5000)
    model = {"correlation": "exponential:M=0.9,a=0.1", "snr_db": 10}
    jobs = {
        f"`place`, {verb} 100 of 10,000 for `{goal}`": lambda goal=goal, where=where: gb.place(
            goal=goal, **where, **model
        )
        for verb, where in (
            ("adding", {"candidates": points, "add": 100}),
            ("keeping", {"points": points, "keep": 100}),
        )
        for goal in ("map", "kl")
    }
    side_by_side(lambda: scipy.linalg.cholesky(matrix, check_finite=False), jobs, "Under 20")
    million = gb.Layout(rng.uniform(0, 1000, (1_000_000, 2)))
    jobs = {
        f"`route`, a million by `{routing}`{f' on `{graph}`' if graph else ''}": (
            lambda routing=routing, graph=graph: gb.route(
                points=million, routing=routing, graph=graph
            )
        )
        for routing, graph in (
            ("direct", None),
            ("shortest-path", None),
            ("fusion", "nng"),
            ("fusion", "mst"),
            ("fusion", "delaunay"),
        )
    }
    side_by_side(lambda: gb.build_graph("gabriel", million), jobs, "Under 5")


TABLES = {
    "rivals": rivals,
    "small": small_cases,
    "growth": growth,
    "critical": critical_ratio,
    "plans": plans,
    "speed": speed,
}

for table in sys.argv[1:] or TABLES:
    TABLES[table]()
