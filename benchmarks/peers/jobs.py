"""Each job: our call, the peer's in each setting worth trying, and the check that they agree."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import cvxopt
import esda
import layouts
import libpysal
import numpy as np
import quitefastmst
import triangle
from cvxopt import cholmod
from scipy import integrate, sparse, spatial, special
from scipy.sparse.linalg import splu

import gmrfbench as gb
from gmrfbench.field.pattern import Pattern
from gmrfbench.kernels.runtime import threads

MILLION = 10**6
EXPONENTIAL = "exponential:M=0.5,a=0.5"


@dataclass
class Race:
    ours: Callable
    theirs: list[Callable]
    agree: Callable  # of our result and the peer's
    scale: float = 1  # the peer does this fraction of the work, and its time is divided by it


@dataclass
class Job:
    title: str
    peer: str
    target: float
    prepare: Callable[[], Race]


def same_edges(graph, first, second):
    pairs = np.column_stack([first, second])
    return np.array_equal(graph.edges, np.unique(np.sort(pairs, axis=1), axis=0))


def neighbours(make, k):
    points = make(MILLION)
    return Race(
        partial(gb.build_graph, "nng" if k == 1 else f"knn:k={k}", points),
        [partial(quitefastmst.knn_euclid, points, k, max_leaf_size=leaf) for leaf in (16, 32, 64)],
        lambda graph, found: same_edges(graph, np.arange(MILLION).repeat(k), found[1].ravel()),
    )


def spanning_tree():
    points = layouts.uniform(MILLION)
    methods = ("single_kd_tree", "sesqui_kd_tree", "dual_kd_tree")
    return Race(
        partial(gb.build_graph, "mst", points),
        [partial(quitefastmst.mst_euclid, points, algorithm=method) for method in methods],
        lambda graph, found: same_edges(graph, *found[1].T),
    )


def triangulation():
    points = layouts.uniform(MILLION)
    return Race(
        partial(gb.build_graph, "delaunay", points),
        [partial(triangle.delaunay, points)],
        lambda graph, found: same_edges(graph, found.ravel(), np.roll(found, 1, axis=1).ravel()),
    )


def empty_region(name, method, peer_n):
    points = layouts.uniform(100_000)
    ours_on_theirs = gb.build_graph(name, points[:peer_n])
    return Race(
        partial(gb.build_graph, name, points),
        [partial(libpysal.graph.Graph.build_triangulation, points[:peer_n], method)],
        lambda _, found: same_edges(ours_on_theirs, *found.sparse.nonzero()),
    )


def bessel():
    r = np.random.default_rng(0).uniform(1e-3, 8, 10**7)

    def theirs():  # a ufunc releases the GIL, so SciPy gets the threads too
        out = np.empty_like(r)
        threads.blocks(lambda a, b: np.multiply(special.k1(r[a:b]), r[a:b], out=out[a:b]), len(r))
        return out

    return Race(
        partial(gb.correlation("bessel:alpha=1"), r),
        [theirs],
        partial(np.allclose, rtol=1e-13, atol=0),
    )


def exponent():
    def theirs(leaf):
        points = np.random.default_rng(0).random((MILLION, 2)) * 1000
        tree = spatial.cKDTree(points, leaf, False, balanced_tree=False, boxsize=1000)
        order = tree.indices  # queries in the tree's own order stay in the cache
        lengths, found = tree.query(points[order], [2], workers=threads.count())
        nearest = np.empty(MILLION, np.int64)
        nearest[order] = found[:, 0]
        counts = np.where(nearest[found[:, 0]] == order, 0.5, 1)
        square = 0.25 * np.exp(-lengths[:, 0])
        terms = np.log1p(-square) + square / (1 - square)
        return (counts @ terms / MILLION + np.log(2) - 0.5) / 2

    model = {"graph": "nng", "correlation": EXPONENTIAL, "variance_ratio": 2}
    return Race(
        partial(gb.measure, "kl", process="binomial", n=MILLION, **model),
        [partial(theirs, leaf) for leaf in (8, 16, 32)],
        lambda ours, value: abs(ours.value - value) < 5 * np.sqrt(2) * ours.stderr,
    )


def lattice_rates():
    zetas = np.linspace(0, 0.2499, 1000)
    sample = slice(25, None, 50)

    def paper(zeta):
        from math import cos, log1p, pi

        t = 1 / (2 / pi * special.ellipk(16 * zeta**2))

        def mi(w1, w2):
            return log1p(t / (1 - 2 * zeta * (cos(w1) + cos(w2))))

        def kl(w1, w2):
            x = t / (1 - 2 * zeta * (cos(w1) + cos(w2)))
            return log1p(x) - x / (1 + x)

        quarter = partial(integrate.dblquad, a=0, b=pi, gfun=0, hfun=pi, epsabs=0, epsrel=1e-10)
        return [quarter(rate)[0] / (2 * pi**2) for rate in (kl, mi)]

    rho = gb.sfcar.rho_of_zeta(zetas)
    return Race(
        partial(gb.sfcar.rates, rho, 0),
        [lambda: [paper(zeta) for zeta in zetas[sample].tolist()]],
        lambda ours, found: np.allclose(np.transpose(ours)[sample], found, rtol=1e-10, atol=0),
        scale=len(zetas[sample]) / len(zetas),
    )


def likelihood_ratio():
    n = 10_000
    field = gb.build_field(gb.build_graph("nng", layouts.uniform(n)), EXPONENTIAL, variance_ratio=2)
    rows = np.random.default_rng(0).standard_normal((n, n))
    columns = np.ascontiguousarray(rows.T)  # the order that suits SciPy
    matrix = sparse.csr_array(sparse.eye_array(n) - field.precision() / 2)
    constant = n * np.log(2) + field.log_det
    return Race(
        partial(field.llr, rows),
        [lambda: (np.einsum("ij,ij->j", columns, matrix @ columns) - constant) / 2],
        partial(np.allclose, rtol=1e-10),
    )


def as_cvxopt(matrix):
    lower = sparse.tril(matrix).tocoo()
    return cvxopt.spmatrix(lower.data, lower.row.astype(int), lower.col.astype(int), matrix.shape)


def cholesky(matrix, supernodal):
    cholmod.options["supernodal"] = supernodal
    factor = cholmod.symbolic(matrix)
    cholmod.numeric(matrix, factor)
    return factor


def lu(matrix):
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def sampling():
    graph = gb.build_graph("nng", layouts.uniform(MILLION))
    precision = gb.build_field(graph, EXPONENTIAL, variance_ratio=1).precision()
    ready, csc = as_cvxopt(precision), precision.tocsc()

    def ours():
        vars(graph).pop("_peeled", None)  # the symbolic work counts too
        return gb.build_field(graph, EXPONENTIAL, variance_ratio=1).sample()

    def by_cholmod():
        factor = cholesky(ready, supernodal=0)
        x = cvxopt.matrix(np.random.default_rng(0).standard_normal(MILLION))
        scales = cvxopt.matrix(1.0, (MILLION, 1))
        cholmod.solve(factor, scales, sys=6)  # 1 / D
        x = cvxopt.mul(x, cvxopt.sqrt(scales))
        cholmod.solve(factor, x, sys=5)  # L'
        cholmod.solve(factor, x, sys=8)  # P'
        return np.asarray(x).ravel()

    def by_splu():
        factor = lu(csc)
        white = np.random.default_rng(0).standard_normal(MILLION) * np.sqrt(factor.U.diagonal())
        return factor.solve((factor.L @ white)[factor.perm_r])

    def agree(*samples):  # x'Qx is chi-square for an exact sample
        return all(abs(x @ (precision @ x) - MILLION) < 5 * np.sqrt(2 * MILLION) for x in samples)

    return Race(ours, [by_cholmod, by_splu], agree)


def laplacian(graph):
    adjacency = graph.to_sparse()
    return sparse.diags_array(adjacency.sum(axis=1) + 0.1) - adjacency


def factorisation(name, make):
    graph = gb.build_graph(name, make())
    matrix = laplacian(graph)
    values = np.concatenate([matrix.diagonal(), -np.ones(len(graph.edges))])
    ready = as_cvxopt(matrix)

    def agree(ours, factor):
        return np.isclose(ours.log_det, 2 * np.log(cholmod.diag(factor)).sum(), rtol=1e-12)

    return Race(
        lambda: Pattern(graph.layout, graph.edges, graph.chords).factorise(values),
        [partial(cholesky, ready, supernodal=2)],
        agree,
    )


def moran_inputs():
    points = layouts.uniform(100_000)
    graph = gb.build_graph("knn:k=6", points)
    values = gb.build_field(gb.build_graph("mst", points), "exponential:M=1", snr_db=-5).sample()
    with warnings.catch_warnings(action="ignore"):
        weights = libpysal.weights.W.from_sparse(sparse.csr_matrix(graph.to_sparse()))
    weights.transform = "r"
    return graph, values, partial(esda.Moran, values, weights, permutations=999)


def moran():
    graph, values, theirs = moran_inputs()
    return Race(
        partial(gb.moran, graph, values, permutations=999),
        [theirs],
        lambda ours, found: np.allclose(
            (ours.i, ours.z, ours.p_value), (found.I, found.z_rand, found.p_sim), rtol=1e-9
        ),
    )


def detection():
    graph, values, theirs = moran_inputs()
    return Race(
        partial(gb.detect, graph.layout.points, values),
        [theirs],
        lambda ours, found: ours.p_value == found.p_sim,
    )


def selection():
    points = layouts.uniform(100_000)
    model = {"graph": "delaunay", "correlation": EXPONENTIAL, "variance_ratio": 2}
    field = gb.build_field(gb.build_graph("delaunay", points), EXPONENTIAL, variance_ratio=2)
    precision = field.precision().tocsc()

    def agree(ours, factor):
        log_det = np.log(factor.U.diagonal()).sum()
        kl = np.log(2) - 1 + (precision.trace() / 2 - log_det) / len(points)
        return np.isclose(ours.value, kl / 2, rtol=1e-9)

    return Race(partial(gb.measure, "kl", points=points, **model), [partial(lu, precision)], agree)


def error_probability():
    points = layouts.uniform(MILLION)
    model = {"graph": "nng", "correlation": EXPONENTIAL, "variance_ratio": 2}
    return Race(
        partial(gb.power, points=points, false_alarm=0.01, **model),
        [lambda: spatial.cKDTree(points).query(points, 2, workers=threads.count())],
        lambda ours, found: 0.98 < -ours.log10_miss * np.log(10) / (MILLION * ours.kl) < 1,
    )


FAST = "quitefastmst"
JOBS = {
    "nng": Job("`nng`, 1e6 uniform", FAST, 4, partial(neighbours, layouts.uniform, 1)),
    "clusters": Job("`nng`, 1e6 in clusters", FAST, 3, partial(neighbours, layouts.clusters, 1)),
    "lines": Job("`nng`, 1e6 along lines", FAST, 1.5, partial(neighbours, layouts.lines, 1)),
    "knn": Job("`knn:k=6`, 1e6", FAST, 2, partial(neighbours, layouts.uniform, 6)),
    "mst": Job("`mst`, 1e6", FAST, 2.5, spanning_tree),
    "delaunay": Job("`delaunay`, 1e6", "Triangle", 1.5, triangulation),
    "gabriel": Job(
        "`gabriel`, 1e5", "libpysal", 5, partial(empty_region, "gabriel", "gabriel", None)
    ),
    "relative": Job(
        "`relative`, 1e5",
        "libpysal on 1e3 only",
        5,
        partial(empty_region, "relative", "relative_neighborhood", 1000),
    ),
    "bessel": Job("`bessel`, 1e7 distances", "`scipy.special.k1`", 4, bessel),
    "exponent": Job("Simulated exponent, 1e6", "`cKDTree` and NumPy", 8, exponent),
    "rates": Job("Lattice rates, 1,000 points", "`dblquad`, on 20", 300, lattice_rates),
    "llr": Job("Log-likelihood ratio, 1e4 by 1e4", "SciPy sparse product", 3, likelihood_ratio),
    "sampling": Job("Sampling a forest, 1e6", "CHOLMOD or `splu`", 10, sampling),
    "delaunay-factor": Job(
        "Factorisation, Delaunay on 1e5",
        "CHOLMOD",
        0.7,
        partial(factorisation, "delaunay", partial(layouts.uniform, 100_000)),
    ),
    "lattice-factor": Job(
        "Factorisation, 1000 x 1000 lattice",
        "CHOLMOD",
        0.7,
        partial(factorisation, "grid", partial(layouts.lattice, 1000)),
    ),
    "moran": Job("Moran's I, 999 permutations, 1e5", "esda", 5, moran),
}

# Whole analyses, against one step of a peer: the target is the most times that step they may take.
BUDGETS = {
    "selection": Job("`kl` on Delaunay, 1e5", "one `splu`", 6, selection),
    "power": Job("`power` on `nng`, 1e6", "one `cKDTree` search", 100, error_probability),
    "detect": Job("`detect`, 1e5", "esda's Moran test", 5, detection),
}
