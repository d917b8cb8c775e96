"""Small fields from their definitions in 120 digits, where doubles would lose them."""

import itertools

import mpmath
import numpy as np
from scipy.sparse.linalg import splu

from independent import exact

mp = mpmath.mp.clone()
mp.dps = 120


def full(points, selector):
    """Return the matrix of g, for a selector that spells out every parameter."""
    g, matrix = exact.correlation(selector), mp.eye(len(points))
    with exact.mp.workdps(mp.dps):
        for (i, a), (j, b) in itertools.combinations(enumerate(points), 2):
            steps = (mp.mpf(float(x)) - float(y) for x, y in zip(a, b, strict=True))
            matrix[i, j] = matrix[j, i] = g(mp.hypot(*steps))
    return matrix


def selection(f, edges):
    """Raise the determinant through the pairs that are no edges, by damped Newton steps."""
    joined = {tuple(edge) for edge in np.asarray(edges).tolist()}
    free = [pair for pair in itertools.combinations(range(f.rows), 2) if pair not in joined]
    c, decrement = f.copy(), 1
    while free and decrement > 1e-40:
        q = mp.inverse(c)
        gradient = mp.matrix([q[pair] for pair in free])
        hessian = [[q[i, a] * q[j, b] + q[i, b] * q[j, a] for a, b in free] for i, j in free]
        step = mp.lu_solve(mp.matrix(hessian), gradient)
        decrement = mp.sqrt(2 * mp.fdot(step, gradient))
        for (i, j), change in zip(free, step, strict=True):
            c[i, j] = c[j, i] = c[i, j] + change / (1 + decrement if decrement > 0.5 else 1)
    return c


def forest(f, edges):
    """Correlations multiply along the paths."""
    c = mp.eye(f.rows)
    for a, b in np.asarray(edges).tolist():
        sides = ([i for i in range(f.rows) if c[i, end]] for end in (a, b))
        for i, j in list(itertools.product(*sides)):
            c[i, j] = c[j, i] = c[i, a] * f[a, b] * c[b, j]
    return c


def vecchia(f, m):
    """Regress each row on the m earlier ones with which it is most correlated."""
    c = mp.eye(f.rows)
    for i in range(1, f.rows):
        near = sorted(range(i), key=lambda j: -f[i, j])[:m]
        own = mp.matrix([f[i, j] for j in near])
        weights = mp.lu_solve(mp.matrix([[f[a, b] for b in near] for a in near]), own)
        for j in range(i + 1):
            c[i, j] = c[j, i] = mp.fdot(weights, [c[a, j] for a in near])
        c[i, i] += 1 - mp.fdot(weights, own)
    return c


def on_a_mesh(form):
    """Return the covariance of a `Precision`, refining SuperLU's solutions by exact residuals."""
    matrix, sensors = form.matrix.tocsr(), form.sensors.tolist()
    factor, c = splu(matrix.tocsc()), form.nugget * mp.eye(len(sensors))
    rows = [
        ([mp.mpf(value) for value in matrix.data[a:b]], matrix.indices[a:b].tolist())
        for a, b in itertools.pairwise(matrix.indptr)
    ]
    for j, node in enumerate(sensors):
        x = [mp.zero] * len(rows)
        for _ in range(5):
            residual = [-mp.fdot(values, [x[at] for at in places]) for values, places in rows]
            residual[node] += 1
            x = [a + b for a, b in zip(x, factor.solve(np.array(residual, float)), strict=True)]
        for i, other in enumerate(sensors):
            c[i, j] += x[other]
    return (c + c.T) / 2


def eigenvalues(c):
    return list(mp.eigsy(c, eigvals_only=True))


def measures(field, *, snr_db=None, variance_ratio=None):
    """Return every built-in measure, from the eigenvalues of the field's covariance."""
    if snr_db is None:
        values = [variance_ratio * c for c in field]
    else:
        values = [1 + mp.mpf(10) ** (mp.mpf(snr_db) / 10) * c for c in field]
    logs = [mp.log(v) for v in values]

    def half_mean(terms):
        return mp.fsum(terms) / (2 * len(values))

    def overlap(u):
        return half_mean(mp.log(u + (1 - u) * v) for v in values) - (1 - u) * half_mean(logs)

    low, high = mp.zero, mp.one
    for _ in range(30):
        u = (low + high) / 2
        rises = half_mean((1 - v) / (u + (1 - u) * v) for v in values) + half_mean(logs) > 0
        low, high = (u, high) if rises else (low, u)
    found = {
        "kl": half_mean(1 / v - 1 for v in values) + half_mean(logs),
        "reverse-kl": half_mean(v - 1 for v in values) - half_mean(logs),
        "bhattacharyya": overlap(mp.mpf(0.5)),
        "chernoff": overlap(low),
    }
    return found if snr_db is None else found | {"mi": half_mean(logs)}


def loss(f, c):
    ratio = mp.inverse(c) * f
    return (mp.fsum(ratio[i, i] - 1 for i in range(f.rows)) - mp.log(mp.det(ratio))) / (2 * f.rows)
