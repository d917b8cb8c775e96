"""A field at new sites, given noisy readings at the sensors. The field's mean is 0."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from gmrfbench.contracts import Correlation, Covariance, FieldRule, Floats, Ints, Regression
from gmrfbench.contracts.kinds.correlation import between_all
from gmrfbench.field.graphs import Graph
from gmrfbench.field.noisy import LEAST_NOISE, Dense, Latent
from gmrfbench.field.solver import Singular
from gmrfbench.field.solvers import blaming, solver_of
from gmrfbench.kernels.sparse import regression

# A nugget for the new sites, without which one on top of another, or of a noiseless sensor, would
# make a regression singular. It is taken off their variances again.
_APART = 1e-10
_BANDS = 4  # of a triangular product, which skips the zeros outside them


class Conditional(ABC):
    """Use it under `serial_blas`."""

    @abstractmethod
    def means(self, rows: Floats) -> Floats:
        """Return the mean at each site, for each row of readings."""

    @abstractmethod
    def variances(self) -> Floats:
        """Return the variance at each site."""

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Floats:
        """Return one joint draw of the deviations from the mean."""


class _Kriged(Conditional):
    """Dense algebra.

    cross: the covariances, with a row for each site and a column for each sensor.
    """

    def __init__(
        self, sensors: Dense, cross: Floats, diagonal: Floats | float, among: Callable[[], Floats]
    ) -> None:
        self._whitening, self._diagonal, self._among = sensors.whitening, diagonal, among
        self._white = np.empty(cross.shape)
        for band in np.array_split(np.arange(cross.shape[1]), min(_BANDS, cross.shape[1])):
            start, stop = band[0], band[-1] + 1
            self._white[:, start:stop] = cross[:, :stop] @ self._whitening[start:stop, :stop].T

    def means(self, rows: Floats) -> Floats:
        return rows @ self._whitening.T @ self._white.T

    def variances(self) -> Floats:
        return np.asarray(self._diagonal - np.einsum("ij,ij->i", self._white, self._white))

    @cached_property
    def _root(self) -> Floats:
        values, vectors = np.linalg.eigh(self._among() - self._white @ self._white.T)
        return np.asarray(vectors * np.sqrt(values.clip(min=0)) @ vectors.T)

    def draw(self, rng: np.random.Generator) -> Floats:
        return self._root @ rng.standard_normal(len(self._white))


class _Sequential(Conditional):
    """Each site is a regression on readings and on earlier sites."""

    def __init__(self, form: Regression, n: int, sites: Ints) -> None:
        if not form.variances[n:].min() > 0:
            raise Singular
        self._n, self._sites = n, sites
        self._terms = (
            form.order[form.order >= n],
            form.neighbours,
            form.coefficients,
            form.variances,
        )
        self._size = len(form.order)

    def means(self, rows: Floats) -> Floats:
        values = np.zeros((len(rows), self._size))
        values[:, : self._n] = rows
        regression.colour(*self._terms, values)
        return values[:, self._sites]

    def variances(self) -> Floats:
        return regression.spread_variances(*self._terms)[self._sites - self._n] - _APART

    def draw(self, rng: np.random.Generator) -> Floats:
        values = np.zeros((1, self._size))
        values[0, self._n :] = rng.standard_normal(self._size - self._n)
        regression.colour(*self._terms, values)
        return np.asarray(values[0, self._sites])


class _OnNodes(Conditional):
    """The sites are nodes of a sparse field that nobody reads."""

    def __init__(self, latent: Latent, sites: Ints, excess: float) -> None:
        self._latent, self._nodes, self._excess = latent, latent.node_of[sites], excess

    def means(self, rows: Floats) -> Floats:
        return self._latent.node_means(rows)[:, self._nodes]

    def variances(self) -> Floats:
        return self._latent.node_variances[self._nodes] + self._latent.nugget - self._excess

    def draw(self, rng: np.random.Generator) -> Floats:
        smooth = self._latent.factor.colour(rng.standard_normal((1, self._latent.nodes)))
        own = self._latent.nugget**0.5 * rng.standard_normal(len(self._nodes))
        return np.asarray(smooth[0, self._nodes] + own)


def in_full_field(
    sensors: Dense, points: Floats, sites: Floats, correlation: Correlation
) -> Conditional:
    """Condition the full field, whose sites never need to meet each other unless they are drawn."""
    cross = correlation(cdist(sites, points))
    return _Kriged(sensors, cross, 1.0, lambda: between_all(correlation, cdist(sites, sites)))


def in_any_field(
    rule: FieldRule, graph: Graph, correlation: Correlation, noise: Floats, sites: Ints
) -> Conditional:
    """Condition a field on a layout that starts with the sensors, which have this noise.

    sites: the rows of the layout to predict at.
    """
    layout, n = graph.layout, len(noise)
    form_of, excess = rule(layout, graph.edges, graph.chords), 0.0
    with blaming(rule.resolved, layout, correlation):
        if rule.plugin.takes_nugget:
            form = form_of(correlation, np.append(noise, np.full(len(layout) - n, _APART)))
            noise, excess = np.zeros(n), _APART
            if isinstance(form, Regression) and form.neighbours[:n].max(initial=-1) < n:
                return _Sequential(form, n, sites)
        else:
            form = form_of(correlation)
        if not isinstance(form, Covariance):
            solver = solver_of(form, rule, graph, correlation)
            return _OnNodes(Latent(solver, noise.clip(min=LEAST_NOISE)), sites, excess)
        matrix = form.matrix
        return _Kriged(
            Dense(matrix[:n, :n], noise),
            matrix[sites, :n],
            matrix.diagonal()[sites] - excess,
            lambda: matrix[np.ix_(sites, sites)],
        )
