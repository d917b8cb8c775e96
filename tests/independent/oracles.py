"""What the built-in plugins should give, from their definitions. Nothing here calls a plugin."""

import itertools
import math

import mpmath as mp
import numpy as np
from scipy.integrate import quad
from scipy.spatial.distance import cdist

import gmrfbench as gb

from independent import fields, twins


def matern(r, M, alpha, nu):
    x = alpha * r
    return M * 2 ** (1 - mp.mpf(nu)) * x**nu * mp.besselk(nu, x) / mp.gamma(nu) if x else M


CORRELATIONS = {
    "constant": lambda r, M: M,
    "exponential": lambda r, M, a: M * mp.exp(-a * r),
    "rational": lambda r, M, a, p: M / (1 + (a * r) ** p),
    "bessel": lambda r, M, alpha: M * alpha * r * mp.besselk(1, alpha * r) if r else M,
    "matern": matern,
    "gaussian": lambda r, M, a: M * mp.exp(-((a * r) ** 2)),
    "spherical": lambda r, M, a: M * (1 - 1.5 * a * r + (a * r) ** 3 / 2) if a * r < 1 else 0,
}


def mean(values):
    values = list(values)
    return mp.fsum(values) / len(values)


def overlap(values, u):
    """Minus the log of the integral of p0^(1 - u) p1^u, for normals of variance 1 and v."""
    return mean(u * mp.log(v) + mp.log(1 - u + u / v) for v in values) / 2


def chernoff(values):
    def slope(u):
        return mp.diff(lambda w: overlap(values, w), u)

    return overlap(values, mp.findroot(slope, (0.01, 0.99), solver="anderson"))


MEASURES = {
    "kl": lambda values: mean(mp.log(v) + 1 / v - 1 for v in values) / 2,
    "reverse-kl": lambda values: mean(v - mp.log(v) - 1 for v in values) / 2,
    "mi": lambda values: mean(mp.log(v) for v in values) / 2,
    "bhattacharyya": lambda values: mean(mp.log((1 + v) / (2 * mp.sqrt(v))) for v in values) / 2,
    "chernoff": chernoff,
}

GRAPHS = {
    "nng": twins.GRAPHS["nng"],
    "mst": twins.mst,
    "knn": twins.knn,
    "radius": twins.radius,
    "relative": twins.relative,
    "gabriel": twins.gabriel,
    "delaunay": twins.planar_delaunay,
    "grid": lambda layout: twins.radius(layout, 1),
}


def offsets(reach):
    steps = range(-math.ceil(reach), math.ceil(reach) + 1)
    return [step for step in itertools.product(steps, steps) if step != (0, 0)]


def jittered(radius, spacing, jitter):
    """On each axis, the difference of two uniform moves has a triangular law."""
    reach = radius / spacing

    def below(t):
        t = min(max(t / jitter, -1), 1)
        return 0.5 + t - t * abs(t) / 2

    def density(x, i, j):
        height = math.sqrt(max(reach**2 - (i + x) ** 2, 0))
        return (jitter - abs(x)) / jitter**2 * (below(height - j) - below(-height - j))

    kinks = np.linspace(-jitter, jitter, 41)
    return sum(
        quad(density, -jitter, jitter, step, points=kinks[1:-1], limit=500, epsabs=1e-11)[0]
        for step in offsets(reach + jitter)
    )


def hardcore(radius, density, r):
    """Integrate the chance that two Poisson points a distance d apart both survive."""
    disc = math.pi * r**2
    offered = -math.log1p(-density * disc) / disc

    def ring(d):
        half = min(d / (2 * r), 1)
        union = 2 * disc - 2 * r**2 * (math.acos(half) - half * math.sqrt(1 - half**2))
        both = disc * math.expm1(-offered * union) - union * math.expm1(-offered * disc)
        return 2 * math.pi * d * 2 * both / (disc * union * (union - disc))

    near = quad(ring, r, min(max(radius, r), 2 * r))[0]
    return (near + quad(ring, 2 * r, max(radius, 2 * r))[0]) / density


PROCESSES = {
    "poisson": lambda radius, density: density * math.pi * radius**2,
    "binomial": lambda radius, density: density * math.pi * radius**2,
    "lattice": lambda radius, spacing: sum(
        spacing * math.hypot(*step) <= radius for step in offsets(radius / spacing)
    ),
    "jittered": jittered,
    "hardcore": hardcore,
    "thomas": lambda radius, density, size, sigma: (
        density * math.pi * radius**2 - size * math.expm1(-(radius**2) / (4 * sigma**2))
    ),
}


def covariance(name, points, g, **params):
    points = [tuple(point) for point in points]
    distances = cdist(points, points)
    if name == "selection":
        return fields.along_a_path(points, g)
    if name == "spde":
        return fields.spde(points, peak=0.9, alpha=0.8, **params)
    if name == "full":
        return fields.full(distances, g)
    return fields.vecchia(points, distances, g, **params)


def expected(kind, name, reference):
    given, params = reference.given, reference.params
    if kind == "field":
        return covariance(name, given, reference.correlation or (lambda r: np.exp(-r)), **params)
    if kind == "graph":
        return sorted(twins.pairs(list(GRAPHS[name](gb.Layout(given), **params))))
    if kind == "process":
        return [PROCESSES[name](radius, **params) for radius in given]
    with mp.workdps(40):
        exact = [mp.mpf(number) for number in given]
        if kind == "measure":
            return float(MEASURES[name](exact))
        return [float(CORRELATIONS[name](r, **params)) for r in exact]
