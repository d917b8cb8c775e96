"""Logs for the tables of docs/watching.md, drawn without any of gmrfbench's code."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.spatial.distance import cdist

WARM_UP = 100


@dataclass(frozen=True)
class World:
    """Stations on the unit square, each with its own level and noise, under a background.

    freedom: of the noise's Student's t. gusts: of a t that scales a whole step.
    outages: the chance that a station starts a gap of five steps on average.
    cycle: the amplitude of a wave of 24 steps that all stations share.
    """

    stations: int = 40
    reach: float = 0.3
    is_smooth: bool = False
    noise: float = 0.5
    persistence: float = 0.6
    noise_persistence: float = 0.6
    freedom: float = np.inf
    gusts: float = np.inf
    gaps: float = 0.0
    outages: float = 0.0
    cycle: float = 0.0
    decimals: int = 6


ROUGH = World(freedom=4, gaps=0.05, outages=0.002)


def field(points, reach, steps, rng, is_smooth=False):
    """Draw independent fields of variance 1: exponential, or Matérn's of order 3/2."""
    x = cdist(points, points) / reach
    correlations = (1 + 2 * x) * np.exp(-2 * x) if is_smooth else np.exp(-x)
    root = np.linalg.cholesky(correlations + 1e-10 * np.eye(len(points)))
    return rng.standard_normal((steps, len(points))) @ root.T


def persistent(shocks, share):
    return lfilter([np.sqrt(1 - share**2)], [1, -share], shocks, axis=0)


def widths(freedom, shape, rng):
    """Return what turns normal numbers into Student's, with variance 1."""
    if freedom == np.inf:
        return 1.0
    return np.sqrt((freedom - 2) / rng.chisquare(freedom, shape))


def draw(world, steps, rng):
    """Return the points, and the readings in shape (steps, stations) with NaN for a gap."""
    n, total = world.stations, steps + WARM_UP
    points = rng.random((n, 2))
    gusts = widths(world.gusts, (total, 1), rng)
    background = gusts * field(points, world.reach, total, rng, world.is_smooth)
    noise = gusts * widths(world.freedom, (total, n), rng) * rng.standard_normal((total, n))
    values = rng.normal(20, 3, n) + persistent(background, world.persistence)
    values += world.noise * rng.lognormal(0, 0.3, n) * persistent(noise, world.noise_persistence)
    values += world.cycle * np.sin(2 * np.pi * np.arange(total) / 24)[:, None]
    values[rng.random((total, n)) < world.gaps] = np.nan
    for step, station in np.argwhere(rng.random((total, n)) < world.outages):
        values[step : step + rng.geometric(0.2), station] = np.nan
    return points, values[WARM_UP:].round(world.decimals)
