"""Placement, routing and cover, by trying everything."""

import itertools

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from independent import fields

RADIUS = 6371.0088


def exponential(M, a):
    return lambda d: M * np.exp(-a * d)


def correlations(points, g):
    return fields.full(cdist(points, points), g)


def on_the_globe(degrees):
    lon, lat = np.radians(degrees).T
    unit = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return RADIUS * np.column_stack(unit)


def arcs(one, other):
    return 2 * RADIUS * np.arcsin(cdist(on_the_globe(one), on_the_globe(other)) / (2 * RADIUS))


def variance_left(c, sensors, noise):
    """Return the mean posterior variance at all of c's places. `noise` is a matrix, or a number."""
    own = np.ix_(sensors, sensors)
    noise = noise[own] if np.ndim(noise) else noise * np.eye(len(sensors))
    explained = c[:, sensors] @ np.linalg.solve(c[own] + noise, c[sensors])
    return np.trace(c - explained) / np.trace(c)


def every_subset(c, count, goal, snr):
    """Return all subsets, and the value of each: `map`, or the total `kl` or `mi`."""
    subsets = np.array(list(itertools.combinations(range(len(c)), count)))
    readings = np.eye(count) + snr * c[subsets[:, :, None], subsets[:, None]]
    if goal == "map":
        cross = c[subsets]
        explained = snr * (cross * np.linalg.solve(readings, cross)).sum(axis=(1, 2))
        return subsets, 1 - explained / len(c)
    values = np.linalg.eigvalsh(readings)
    extra = 1 / values - 1 if goal == "kl" else 0
    return subsets, (np.log(values) + extra).sum(axis=1) / 2


def cheapest(costs):
    """Floyd and Warshall's cheapest path between all pairs."""
    costs = costs * (1 - np.eye(len(costs)))
    for stop in range(len(costs)):
        costs = np.minimum(costs, costs[:, [stop]] + costs[[stop]])
    return costs


def spanning(costs):
    return minimum_spanning_tree(costs).sum()


def least_snr(c, false_alarm, log10_miss):
    """Return the SNR at which dense algebra gives this miss."""
    from scipy.optimize import brentq

    def excess(log_snr):
        sigma = np.eye(len(c)) + np.exp(log_snr) * c
        return fields.log10_miss(sigma, sigma, false_alarm) - log10_miss

    high = np.log(20 / len(c))
    while excess(high) > 0:
        high += 1
    return np.exp(brentq(excess, np.log(1 / len(c)), high, xtol=1e-6))


def plain_lattice(columns, rows, side):
    cells = np.indices((columns, rows)).reshape(2, -1).T
    return side * (cells + 0.5) / (columns, rows)
