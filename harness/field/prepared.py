"""A field plugin on fixed sensors, ready for the many models that a fit tries."""

from collections.abc import Callable
from functools import lru_cache

from gmrfbench.contracts import Correlation, Covariance, FieldRule, Floats, Layout, Regression
from gmrfbench.contracts.anisotropy import Anisotropy, stretched
from gmrfbench.contracts.forms import Form
from gmrfbench.field.graphs import Graph, stretched_graph
from gmrfbench.field.noisy import Dense, Noisy, Regressed, in_noise
from gmrfbench.field.solver import Solver
from gmrfbench.field.solvers import blaming, solver_of

_TOLERANCE = 1e-8  # of covariance selection; a search takes differences of its likelihoods
_KEPT_SENSORS = 200_000  # in all the solvers that wait for another level of noise


class PreparedField:
    """Does once what depends on the sensors alone.

    near: an anisotropy close to those that will be asked for. A plugin that takes points is
        prepared for that one only.
    around: on the sphere, the sensors whose centre is that of an anisotropy's projection.
    """

    def __init__(
        self, rule: FieldRule, graph: Graph, near: Anisotropy | None, around: Layout
    ) -> None:
        self._rule, self._graph, self._near, self._around = rule, graph, near, around
        self._prepared = lru_cache(1)(self._prepare)
        self._algebra = lru_cache(1 + min(7, _KEPT_SENSORS // graph.nodes))(self._without_noise)
        self._prepared(near)  # so that a refusal of the sensors is not taken for one of a model

    def noisy(
        self, correlation: Correlation, anisotropy: Anisotropy | None, noise: Floats | None
    ) -> Noisy:
        """Return the covariance of readings with these noise variances, or raise `NoField`."""
        with blaming(self._rule.resolved, self._graph.layout, correlation):
            if not self._rule.plugin.takes_nugget:
                return self._adding(correlation, anisotropy, noise)
            graph, form = self._form(correlation, anisotropy, noise)
            if isinstance(form, Regression):
                return Regressed(form)
            if isinstance(form, Covariance):
                return Dense(form.matrix, None)
            return in_noise(self._solver(form, graph, correlation), None)

    def _adding(
        self, correlation: Correlation, anisotropy: Anisotropy | None, noise: Floats | None
    ) -> Noisy:
        algebra = self._algebra(correlation, anisotropy)
        if isinstance(algebra, Covariance):
            return Dense(algebra.matrix, noise)
        return in_noise(algebra, noise)

    def _without_noise(
        self, correlation: Correlation, anisotropy: Anisotropy | None
    ) -> Covariance | Solver:
        graph, form = self._form(correlation, anisotropy, None)
        if isinstance(form, Covariance):
            self._algebra.cache_clear()  # a dense matrix is quick to make, and large to keep
            return form
        return self._solver(form, graph, correlation)

    def _solver(self, form: Form, graph: Graph, correlation: Correlation) -> Solver:
        return solver_of(form, self._rule, graph, correlation, tolerance=_TOLERANCE)

    def _form(
        self, correlation: Correlation, anisotropy: Anisotropy | None, nugget: Floats | None
    ) -> tuple[Graph, Form]:
        if anisotropy == self._near or not self._rule.plugin.takes_points:
            graph, form_of = self._prepared(anisotropy)
            return graph, form_of(correlation, nugget)
        graph, form_of = self._prepared(self._near)
        moved = stretched(self._graph.layout, anisotropy, self._around)
        return graph, form_of(correlation, nugget, moved.cartesian)

    def _prepare(self, anisotropy: Anisotropy | None) -> tuple[Graph, Callable[..., Form]]:
        graph = stretched_graph(self._graph, anisotropy, self._around)
        return graph, self._rule(graph.layout, graph.edges, graph.chords)
