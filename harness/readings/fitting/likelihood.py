"""The likelihood of a survey, with the trends and the overall variance at their best."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import FieldRule, Floats, Layout, Unsupported
from gmrfbench.contracts.anisotropy import Anisotropy
from gmrfbench.contracts.progress import Task, working
from gmrfbench.field.prepared import PreparedField
from gmrfbench.kernels.runtime.threads import serial_blas
from gmrfbench.readings.fitting.batch import Batch
from gmrfbench.readings.fitting.family import Point
from gmrfbench.readings.fitting.space import Space

# A trend for each snapshot biases the plain likelihood by as much as one does, while more
# snapshots narrow the intervals. Past this many, the likelihood is that of the residuals alone.
MOST_UNRESTRICTED = 5


@dataclass(frozen=True)
class Terms:
    """The parts of a Gaussian log-likelihood of `count` numbers, at a field variance of 1."""

    log_det: float
    squares: float
    count: int

    def at(self, variance: float) -> float:
        """Return the log-likelihood at a variance of the field."""
        size = self.count * math.log(2 * math.pi * variance)
        return -(size + self.log_det + self.squares / variance) / 2


class Likelihood:
    """A function of the points of a space. It remembers them, and is -inf where there is no field.

    near, around: as for `PreparedField`.
    has_cycles: whether it is on such a graph, where each correlation costs an iteration.
    failure: the first reason why a point had no field.
    """

    def __init__(
        self,
        batches: Sequence[Batch],
        space: Space,
        field: FieldRule,
        near: Anisotropy | None,
        around: Layout,
    ) -> None:
        self.space, self.near, self._batches = space, near, batches
        graphs = [batch.join(field, space.request.graph) for batch in batches]
        self._fields = [PreparedField(field, graph, near, around) for graph in graphs]
        self.has_cycles = field.plugin.uses_graph and not all(each.is_forest for each in graphs)
        self.is_restricted = sum(len(batch.snapshots) for batch in batches) > MOST_UNRESTRICTED
        self.count = sum(len(batch.snapshots) * len(batch.sensors) for batch in batches)
        if self.is_restricted:
            self.count -= sum(len(batch.snapshots) * batch.terms for batch in batches)
        self.seen: dict[Point, Terms | None] = {}
        self.failure: Unsupported | None = None
        self._task: Task | None = None

    def __call__(self, point: Floats) -> float:
        terms = self.terms(point)
        return -math.inf if terms is None else terms.at(self.variance(point))

    def variance(self, point: Floats) -> float:
        """Return the field's variance at a point that has a field: the given one, or the best."""
        terms, given = self.terms(point), self.space.given_variance(self.space.noise(point))
        assert terms is not None
        return given or terms.squares / terms.count

    def terms(self, point: Floats) -> Terms | None:
        """Return the likelihood's parts at a point."""
        key = tuple(point.tolist())
        if key not in self.seen:
            if self._task is not None:
                self._task.advance()
            try:
                with serial_blas():
                    self.seen[key] = self._evaluate(point)
            except Unsupported as error:
                self.seen[key], self.failure = None, self.failure or error.with_traceback(None)
        return self.seen[key]

    @contextmanager
    def counting(self, what: str) -> Iterator[None]:
        """Show the evaluations inside the block as the steps of a task."""
        with working(what) as self._task, serial_blas():
            yield

    def _evaluate(self, point: Floats) -> Terms | None:
        shape, log_det, squares = self.space.at(point), 0.0, 0.0
        for batch, field in zip(self._batches, self._fields, strict=True):
            noisy = field.noisy(shape.correlation, shape.anisotropy, batch.noise(shape.noise))
            found = batch.regress(noisy, shape.noise)
            log_det, squares = log_det + found.log_det, squares + found.squares
            if self.is_restricted:
                log_det += len(batch.snapshots) * np.linalg.slogdet(found.information)[1]
        return Terms(float(log_det), squares, self.count) if squares > 0 else None
