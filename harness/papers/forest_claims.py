"""ATS Sections III and IV: the algebra of a field on a forest, against dense matrices."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.stats import multivariate_normal

from gmrfbench.contracts import Floats
from gmrfbench.field.fields import Field, build_field
from gmrfbench.field.graphs import build_graph
from gmrfbench.papers.claims import Claim, between, equal

_SENSORS = 40
_RATIO = 2.0


def forest_claims(rng: np.random.Generator) -> Iterator[Claim]:
    """Check Theorems 1 and 2 on one small random layout."""
    graph = build_graph("nng", rng.uniform(0, _SENSORS**0.5, (_SENSORS, 2)))
    field = build_field(graph, "exponential:M=0.8,a=0.5", variance_ratio=_RATIO)
    yield Claim(
        "path-product",
        "(8)",
        "On a forest, correlations multiply along a path.",
        equal("the field's matrix", np.linalg.inv(field.precision().toarray()), _products(field)),
    )
    yield from _theorem_1(field, rng.uniform(1, 2, _SENSORS))
    yield from _theorem_2(field, rng.standard_normal(_SENSORS))
    yield from _positive_definiteness()


def _products(field: Field) -> Floats:
    """Return the correlation matrix from the graph alone, without the field's solver."""
    costs = field.graph.to_sparse("length")
    costs.data = -np.log(field.correlation(costs.data))
    return np.asarray(np.exp(-shortest_path(costs)))


def _theorem_1(field: Field, variances: Floats) -> Iterator[Claim]:
    covariance = _products(field) * np.sqrt(np.outer(variances, variances))
    i, j = field.graph.edges.T
    minors = variances[i] * variances[j] - covariance[i, j] ** 2
    ends = np.concatenate([i, j])
    potential = np.diag(
        (1 + np.bincount(ends, np.tile(covariance[i, j] ** 2 / minors, 2))) / variances
    )
    potential[i, j] = potential[j, i] = -covariance[i, j] / minors
    yield Claim(
        "precision",
        "Theorem 1, (11)",
        "The precision matrix follows from the variances and the edges' covariances.",
        equal("a dense inverse", np.linalg.inv(covariance), potential),
    )
    degrees, determinant = np.bincount(ends), 1 / np.linalg.det(covariance)
    printed = (np.prod(variances**degrees) - 1) / minors.prod()
    yield Claim(
        "determinant-as-printed",
        "Theorem 1, (12)",
        "The determinant's numerator is the product of variance^degree, minus 1.",
        equal("a dense determinant", determinant, printed),
        "A slip of typesetting or copying: the -1 belongs in the exponent, as in the next row.",
    )
    yield Claim(
        "determinant",
        "Theorem 1, (12) corrected",
        "The determinant's numerator is the product of variance^(degree - 1).",
        equal(
            "a dense determinant", determinant, np.prod(variances ** (degrees - 1)) / minors.prod()
        ),
    )


def _theorem_2(field: Field, y: Floats) -> Iterator[Claim]:
    i, j = field.graph.edges.T
    g = field.correlation(field.graph.lengths)
    pairs = (g**2 * (y[i] ** 2 + y[j] ** 2) - 2 * g * y[i] * y[j]) / (_RATIO * (1 - g**2))
    nodes = np.log(_RATIO) + (1 / _RATIO - 1) * y**2
    formula = (nodes.sum() + (np.log1p(-(g**2)) + pairs).sum()) / 2
    h0, h1 = (
        multivariate_normal.logpdf(y, cov=covariance)
        for covariance in (np.eye(len(y)), _RATIO * _products(field))
    )
    yield Claim(
        "llr",
        "Theorem 2, (22)",
        "log(p0/p1) is a sum over the sensors and the edges.",
        equal("from dense Gaussian densities", h0 - h1, formula)
        & equal("minus the field's llr", -field.llr(y), formula),
        "gmrfbench reports log(p1/p0), so its sign is the opposite of the paper's.",
    )


def _positive_definiteness() -> Iterator[Claim]:
    angles = 2 * np.pi * np.arange(5) / 5
    star = build_graph("nng", [(0, 0), *zip(np.cos(angles), np.sin(angles), strict=True)])

    def precision(peak: float) -> Floats:
        field = build_field(star, f"constant:M={peak}", variance_ratio=1)
        return np.asarray(field.precision().toarray())

    def margin(peak: float) -> float:
        matrix = precision(peak)
        return float((2 * matrix.diagonal() - np.abs(matrix).sum(axis=1)).min())

    yield Claim(
        "diagonal-dominance",
        "Section IV-C",
        "M < 1/4 makes the precision matrix diagonally dominant.",
        between("least margin on a star of degree 5, at M = 0.249", margin(0.249), low=0),
    )
    yield Claim(
        "larger-correlations",
        "Section IV-C",
        "The field also exists for larger M.",
        between(
            "least eigenvalue of that star's precision at M = 0.5, 0.9, 0.999",
            [np.linalg.eigvalsh(precision(peak))[0] for peak in (0.5, 0.9, 0.999)],
            low=0,
        ),
        "The bound 1/4 is not needed: on a forest, every M < 1 gives a field.",
    )
