"""The fields and the detectors from their definitions, in loops and dense algebra."""

import math
from itertools import pairwise

import numpy as np
from scipy import integrate, optimize, special
from scipy.spatial import Voronoi
from scipy.spatial.distance import cdist

BAND = 2 / math.pi


def full(distances, g):
    return np.where(np.eye(len(distances)), 1.0, g(distances))


def along_a_path(points, g):
    steps = [g(math.dist(a, b)) for a, b in pairwise(points)]
    rows = range(len(points))
    return np.array([[math.prod(steps[min(i, j) : max(i, j)]) for j in rows] for i in rows])


def _by_falling(lengths, rows, points):
    """Lengths that agree to nine digits are tied, and go by their coordinates."""
    return sorted(rows, key=lambda i: (-round(lengths[i], 9), *points[i], i))


def coarse_to_fine(points, distances):
    n = len(points)
    others = distances + np.diag(np.full(n, np.inf))
    order = _by_falling(others.min(axis=1), range(n), points)[:1]
    while waiting := [i for i in range(n) if i not in order]:
        gaps = distances[order].min(axis=0)
        least = BAND * gaps[waiting].max() ** 2
        for i in _by_falling(gaps, [i for i in waiting if gaps[i] ** 2 >= least], points):
            if distances[order, i].min() ** 2 >= least:
                order.append(i)
    return order


def vecchia(points, distances, g, m, order):
    """Build the covariance row by row, as each sensor joins those before it."""
    f, n = full(distances, g), len(points)
    sequence = coarse_to_fine(points, distances) if order == "maxmin" else list(range(n))
    c = np.zeros((n, n))
    for place, i in enumerate(sequence):
        earlier = sequence[:place]
        near = _by_falling(-distances[i], earlier, points)[:m]
        b = np.linalg.solve(f[np.ix_(near, near)], f[near, i])
        c[i, earlier] = c[earlier, i] = b @ c[np.ix_(near, earlier)]
        c[i, i] = 1 - b @ f[near, i] + b @ c[np.ix_(near, near)] @ b
    return c


def spde(points, peak, alpha, fineness):
    """Finite volumes on Voronoi cells, which mirror images of the nodes close at the border."""
    points = np.asarray(points, float)
    sites = (points - (points.min(axis=0) + points.max(axis=0)) / 2) * alpha * fineness
    half = 1
    while half < np.abs(sites).max() + 2 * math.sqrt(8) * fineness:
        half *= 2

    def corners(x, y, side):
        distance = max(cdist([[x + side / 2, y + side / 2]], sites).min() - side / 2**0.5, 0)
        if side <= max(1, 2**0.5 * (1 + math.pi / 4 * distance / fineness)):
            return {(x + i * side, y + j * side) for i in (0, 1) for j in (0, 1)}
        side /= 2
        return set().union(
            *(corners(x + i * side, y + j * side, side) for i in (0, 1) for j in (0, 1))
        )

    mesh = np.array(sorted(corners(-half, -half, 2 * half)))
    nodes = np.vstack([sites, mesh[cdist(mesh, sites).min(axis=1) > math.pi / 8]])
    far = 100 * half * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
    cells, n = Voronoi(np.vstack([nodes, far])), len(nodes)
    mass, stiffness = np.zeros(n), np.zeros((n, n))
    for (i, j), ends in zip(cells.ridge_points, cells.ridge_vertices, strict=True):
        if max(i, j) < n:
            # The ridges that cross the border are perpendicular to it.
            wall = math.dist(*cells.vertices[ends].clip(-half, half))
            length = math.dist(nodes[i], nodes[j])
            mass[[i, j]] += wall * length / 4
            stiffness[[i, j], [i, j]] += wall / length
            stiffness[[i, j], [j, i]] -= wall / length
    response = np.linalg.inv(np.diag(mass) / fineness**2 + stiffness)[: len(sites)]
    smooth = 4 * math.pi / fineness**2 * (response * mass) @ response.T
    return peak * smooth + (1 - peak) * np.eye(len(sites))


def bessel(peak, alpha):
    return lambda r: peak * np.where(r > 0, alpha * r * special.k1(alpha * r + 1e-300), 1)


def under_h1(c, *, snr_db=None, variance_ratio=None):
    return variance_ratio * c if snr_db is None else np.eye(len(c)) + 10 ** (snr_db / 10) * c


def measures(sigma):
    values = np.linalg.eigvalsh(sigma)
    return {
        "kl": np.mean(np.log(values) + 1 / values - 1) / 2,
        "reverse-kl": np.mean(values - np.log(values) - 1) / 2,
        "bhattacharyya": np.mean(np.log((1 + values) / (2 * np.sqrt(values)))) / 2,
    }


def loss(f, c):
    ratios = np.linalg.eigvals(np.linalg.solve(c, f)).real
    return np.mean(ratios - 1 - np.log(ratios)) / 2


def below(weights, x):
    """P(sum of weights times chi-squares <= x), by Imhof's integral along the real axis."""

    def integrand(u):
        angle = (np.arctan(weights * u).sum() - x * u) / 2
        return math.sin(angle) / u * math.exp(-np.log1p((weights * u) ** 2).sum() / 4)

    scale = np.linalg.norm(weights)
    ends = np.array([0, *np.geomspace(0.25, 1024, 25)]) / scale
    parts = (integrate.quad(integrand, a, b, limit=200)[0] for a, b in pairwise(ends))
    return 0.5 - sum(parts) / math.pi


def log10_miss(assumed, true, false_alarm):
    a = np.eye(len(assumed)) - np.linalg.inv(assumed)
    null = np.linalg.eigvalsh(a)
    reach = 12 * np.linalg.norm(null)
    x = optimize.brentq(
        lambda x: 1 - below(null, x) - false_alarm, null.sum() - reach, null.sum() + reach
    )
    return math.log10(below(np.linalg.eigvals(a @ true).real, x))
