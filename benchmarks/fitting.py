"""Prints the tables of docs/fit.md: coverage on simulated fields, and two sets of temperatures.

`make fitting-table` prints all. `make fitting-table TABLES="coverage --fields 10"` is a trial.
"""

import argparse
import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from peers import heaton
from scipy import fft
from tables import header, row
from threadpoolctl import threadpool_limits

import gmrfbench as gb

# On the unit square. The range is where the correlation has fallen to 1/e.
TRUTH = {"range": 0.05, "field_variance": 1.0, "noise_variance": 0.1}
MEAN, SITES, NODES = 10.0, 200, 512
MATERN_AT_RANGE = 2.1461932206205825  # (1 + x) exp(-x) is 1/e here


def exponential(x):
    return np.exp(-x)


def root_of_exponential(x):
    return np.exp(-x / 2)


def matern(x):
    return (1 + MATERN_AT_RANGE * x) * np.exp(-MATERN_AT_RANGE * x)


@cache
def amplitudes(shape):
    """Embed the square's grid in a torus of twice its side, where the FFT gives the spectrum."""
    lags = np.minimum(np.arange(2 * NODES), np.arange(2 * NODES, 0, -1)) / NODES
    spectrum = fft.fft2(shape(np.hypot(lags[:, None], lags) / TRUTH["range"])).real
    assert -spectrum[spectrum < 0].sum() < 1e-7 * spectrum.sum(), "the embedding is not exact"
    return np.sqrt(spectrum.clip(0) / spectrum.size)


def gaussian_field(shape, rng):
    roots = amplitudes(shape)
    white = rng.standard_normal(roots.shape) + 1j * rng.standard_normal(roots.shape)
    return fft.fft2(roots * white).real[:NODES, :NODES].ravel()


def exponential_field(rng):
    return gaussian_field(exponential, rng)


def heavy_field(rng):
    """A product of two Gaussian fields: its correlation is exponential, and its kurtosis is 9."""
    return gaussian_field(root_of_exponential, rng) * gaussian_field(root_of_exponential, rng)


def gaussian_noise(rng, size):
    return rng.standard_normal(size)


def heavy_noise(rng, size):
    return rng.standard_t(4, size) / np.sqrt(2)


@dataclass(frozen=True)
class Case:
    title: str
    sensors: int
    field: Callable = exponential_field
    noise: Callable = gaussian_noise
    snapshots: int = 1
    gaps: float = 0


CASES = {
    "coverage": [Case("Exponential", 500)],
    "coverage-large": [Case("Exponential", 20_000)],
    "coverage-pooled": [
        Case("Exponential, 5 snapshots, a fifth missing", 500, snapshots=5, gaps=0.2)
    ],
    "coverage-misfit": [
        Case("Heavy tails in field and noise", 500, heavy_field, heavy_noise),
        Case("Matérn 3/2, fitted as exponential", 500, partial(gaussian_field, matern)),
    ],
}


def covered(case, seed):
    """Return whether each interval holds its parameter, and the shares of predictions that hold."""
    rng, n = np.random.default_rng([case.sensors, seed]), case.sensors
    nodes = rng.choice(NODES**2, n + SITES, replace=False)
    points = np.column_stack(np.divmod(nodes, NODES)) / NODES
    fields = np.array([case.field(rng)[nodes] for _ in range(case.snapshots)])
    fields = MEAN + np.sqrt(TRUTH["field_variance"]) * fields
    readings = fields + np.sqrt(TRUTH["noise_variance"]) * case.noise(rng, fields.shape)
    seen = np.where(rng.random((case.snapshots, n)) < case.gaps, np.nan, readings[:, :n])

    fit = gb.fit(points[:n], seen.squeeze())
    found = fit.predict(points[n:], value=fit.values[0])
    return [
        *(fit.intervals[name][0] <= true <= fit.intervals[name][1] for name, true in TRUTH.items()),
        np.mean(abs(fields[0, n:] - found["mean"]) < heaton.Z_95 * found["sd"]),
        np.mean(abs(readings[0, n:] - found["mean"]) < heaton.Z_95 * found["sd_reading"]),
    ]


def one_thread():
    gb.set_threads(1)
    threadpool_limits(1)


def coverage(cases, fields):
    header("Truth", "Sensors", "Range", "Field variance", "Noise variance", "Field", "Reading")
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(mp_context=context, initializer=one_thread) as pool:
        for case in cases:
            held = 100 * np.array(list(pool.map(partial(covered, case), range(fields))), float)
            shares = held.mean(axis=0)
            # The sites of one field are not independent, so their error is taken between fields.
            errors = held.std(axis=0, ddof=1) / np.sqrt(fields)
            row(
                case.title,
                f"{case.sensors:,}",
                *(f"{share:.1f}%" for share in shares[:3]),
                *(f"{shares[at]:.1f}% ± {errors[at]:.1f}" for at in (3, 4)),
            )
    error = 100 * np.sqrt(0.95 * 0.05 / fields)
    print(f"\nOver {fields} fields, a true 95% has a binomial standard error of {error:.1f}%.")


def score(split, **model):
    """Print the scores on the readings that were held out, and return the fit and its map."""
    started = time.perf_counter()
    fit = gb.fit(split.points, split.values, **model)
    found = fit.predict(split.sites)
    seconds = time.perf_counter() - started
    header("Fitted", "Predicted", "RMSE", "CRPS", "Coverage", "Seconds")
    scores = split.scores(found["mean"].to_numpy(), found["sd_reading"].to_numpy())
    row(f"{len(split.points):,}", f"{len(split.sites):,}", *scores, f"{seconds:.0f}")
    return fit, found


def simulated():
    fit, _ = score(heaton.simulated())
    header("Parameter", "Truth", "Estimate", "95% interval")
    truth = {"range": 4 / 3, "field_variance": 16.40771, "noise_variance": 0.05}
    for name, true in truth.items():
        low, high = fit.intervals[name]
        row(f"`{name}`", f"{true:.3g}", f"{fit.parameters[name]:.3g}", f"{low:.3g} to {high:.3g}")


def satellite():
    pixels = heaton.Satellite.read()
    split = pixels.split()
    fit, found = score(split, anisotropy="fit", trend="linear")
    print("\n" + ", ".join(f"{name} {value:.3g}" for name, value in fit.parameters.items()))

    header("Pixels to the nearest reading", "Real clouds", "Held out", "RMSE", "CRPS", "Coverage")
    held_out, clouds = pixels.depths()
    bands = {"Up to 2": 2, "2 to 5": 5, "5 to 10": 10, "10 to 20": 20, "Over 20": np.inf}
    for at, title in enumerate(bands):
        ours, real = (np.searchsorted(list(bands.values()), d) == at for d in (held_out, clouds))
        band = heaton.Split(split.points, split.values, split.sites[ours], split.truth[ours])
        scores = band.scores(found["mean"].to_numpy()[ours], found["sd_reading"].to_numpy()[ours])
        row(title, f"{real.mean():.0%}", f"{ours.mean():.0%}", *scores)
    print(f"\nMean distances: {clouds.mean():.1f} in real clouds, {held_out.mean():.1f} held out.")


def main():
    on_data = {"simulated": simulated, "satellite": satellite}
    known = [*CASES, *on_data]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(known)}; all by default")
    parser.add_argument("--fields", type=int, default=200, help="for each row of coverage (200)")
    arguments = parser.parse_args()
    names = arguments.tables or known
    if unknown := set(names) - set(known):
        parser.error(f"unknown table {min(unknown)}; choose from {' '.join(known)}")
    if cases := [case for name in names for case in CASES.get(name, [])]:
        coverage(cases, arguments.fields)
    for name, table in on_data.items():
        if name in names:
            table() if heaton.DATA.is_dir() else print(heaton.ABSENT)


if __name__ == "__main__":
    main()
