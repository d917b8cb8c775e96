"""Slow, obvious versions of what the kernels do, and layouts that try them."""

import itertools

import numpy as np

import gmrfbench as gb


def pairs(edges):
    return {(min(i, j), max(i, j)) for i, j in np.asarray(edges).tolist() if i != j}


def built(graph, layout):
    return pairs(gb.build_graph(graph, layout).edges)


def squares(layout):
    """Squared distances. They are exact for small whole coordinates, so ties are too."""
    gaps = np.abs(layout.cartesian[:, None] - layout.cartesian)
    return (np.minimum(gaps, np.array(layout.periods) - gaps) ** 2).sum(axis=2)


def edge_order(layout):
    """All pairs: by length, then by the ends' coordinates, then by row."""
    d = squares(layout)
    place = [(*point, row) for row, point in enumerate(layout.cartesian.tolist())]
    every = itertools.combinations(range(len(d)), 2)
    return sorted(every, key=lambda e: (d[e], sorted([place[e[0]], place[e[1]]])))


def knn(layout, k):
    wanted, edges = [k] * len(layout), set()
    for i, j in edge_order(layout):
        if wanted[i] > 0 or wanted[j] > 0:
            edges.add((i, j))
        wanted[i] -= 1
        wanted[j] -= 1
    return edges


def mst(layout):
    component, edges = np.arange(len(layout)), set()
    for i, j in edge_order(layout):
        if component[i] != component[j]:
            component[component == component[i]] = component[j]
            edges.add((i, j))
    return edges


def radius(layout, r):
    return pairs(np.argwhere(squares(layout) <= r * r))


def on_sites(join, layout):
    first = (squares(layout) == 0).argmax(axis=1)
    sites = np.unique(first)
    edges = {(sites[i], sites[j]) for i, j in join(layout.take(sites))}
    return edges | pairs(np.c_[first, np.arange(len(first))])


def empty_region(layout, inside):
    d = squares(layout)
    every = itertools.combinations(range(len(d)), 2)
    return {(i, j) for i, j in every if not np.delete(inside(d[i], d[j], d[i, j]), [i, j]).any()}


def relative(layout):
    return on_sites(lambda s: empty_region(s, lambda a, b, c: np.maximum(a, b) < c), layout)


def gabriel(layout):
    return on_sites(lambda s: empty_region(s, lambda a, b, c: a + b <= c), layout)


def planar_delaunay(layout):
    """Every empty circle through three sites is a cell: its outline, and a fan inside it."""
    p, edges = layout.points, set()
    for a, b, c in itertools.combinations(range(len(p)), 3):
        u, v, w = p[b] - p[a], p[c] - p[a], p - p[a]
        area = u[0] * v[1] - u[1] * v[0]
        if area == 0:
            continue
        centre = np.array([v[1] * (u @ u) - u[1] * (v @ v), u[0] * (v @ v) - v[0] * (u @ u)])
        power = (area * (w * w).sum(axis=1) - w @ centre) * np.sign(area)
        power[[a, b, c]] = 0
        if power.min() >= 0:
            cell = np.flatnonzero(power == 0)
            ring = cell[np.argsort(np.arctan2(*(p[cell] - p[cell].mean(axis=0)).T))]
            first = min(cell, key=lambda i: tuple(p[i]))
            edges |= pairs(np.c_[ring, np.roll(ring, 1)]) | pairs([(first, i) for i in cell])
    line = np.lexsort(p.T)
    return edges or pairs(np.c_[line[:-1], line[1:]])


GRAPHS = {
    "nng": lambda layout: knn(layout, 1),
    "knn:k=3": lambda layout: knn(layout, 3),
    "knn:k=9": lambda layout: knn(layout, 9),
    "mst": mst,
    "radius:r=2": lambda layout: radius(layout, 2),
    "relative": relative,
    "gabriel": gabriel,
    "delaunay": lambda layout: on_sites(planar_delaunay, layout),
}


def completed(known):
    """Fill a matrix's NaNs: each row depends on a clique of earlier ones, taken first come."""
    c, cliques = np.eye(len(known)), []
    for a in range(len(c)):
        clique = []
        for b in range(a):
            if not np.isnan(known[a, b]) and set(clique) <= set(cliques[b]):
                clique.append(b)
        weights = np.linalg.solve(c[np.ix_(clique, clique)], known[a, clique])
        c[a, :a] = c[:a, a] = c[:a, clique] @ weights
        cliques.append(clique)
    return c


def patches(graph, target):
    """Return the whitening matrix and the guess of covariance selection's patches."""
    n, points = graph.nodes, graph.layout.points
    ends = np.vstack([np.arange(n).repeat(2).reshape(n, 2), graph.edges])
    known = np.full((n, n), np.nan)
    known[ends[:, 0], ends[:, 1]] = known[ends[:, 1], ends[:, 0]] = target
    along = points[:, np.ptp(points, axis=0).argmax()]
    rank = np.append(along.argsort().argsort(), n + (-target[n:]).argsort().argsort())
    whitening, guess = np.zeros((len(ends), len(ends))), np.ones(len(ends))
    for own, (i, j) in enumerate(ends):
        joined = np.flatnonzero(~np.isnan(known[i] * known[j]))
        others = [k for k in joined if k not in (i, j) and (i != j or rank[k] < rank[i])]
        members = [*sorted({i, j}), *sorted(others, key=lambda k: -known[i, k] * known[j, k])][:7]
        c = np.zeros((n, n))
        c[np.ix_(members, members)] = completed(known[np.ix_(members, members)])
        used = np.flatnonzero(np.isin(ends, members).all(axis=1) & (rank <= rank[own]))
        a, b = ends[used].T
        hessian = c[np.ix_(a, a)] * c[np.ix_(b, b)] + c[np.ix_(a, b)] * c[np.ix_(b, a)]
        row = np.linalg.solve(hessian, 1.0 * (used == own))
        whitening[own, used] = row / np.sqrt(row[used == own])
        if i != j:
            guess[own] = np.linalg.inv(c[np.ix_(members, members)])[0, 1]
            guess[[i, j]] -= guess[own] * target[own]
    return whitening, guess


def uniform(n, seed=0):
    return np.random.default_rng(seed).random((n, 2)) * np.sqrt(n)


def clustered(n, seed=0, spread=0.02):
    rng = np.random.default_rng(seed)
    centres = rng.random((max(2, n // 40), 2))
    points = centres[rng.integers(len(centres), size=n)] + spread * rng.standard_normal((n, 2))
    return points * np.sqrt(n)


def lattice(side):
    return np.indices((side, side)).reshape(2, -1).T.astype(float)


def measures(eigenvalues):
    """The five measures, straight from their definitions."""
    from scipy.optimize import minimize_scalar

    values = np.asarray(eigenvalues)

    def cumulant(u):
        return -np.mean((u - 1) * np.log(values) + np.log((1 - u) * values + u)) / 2

    return {
        "kl": np.mean(np.log(values) + 1 / values - 1) / 2,
        "reverse-kl": np.mean(values - np.log(values) - 1) / 2,
        "mi": np.mean(np.log(values)) / 2,
        "bhattacharyya": -cumulant(0.5),
        "chernoff": -minimize_scalar(cumulant, bounds=(0, 1), options={"xatol": 1e-10}).fun,
    }
