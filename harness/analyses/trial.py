"""A detector that assumes one field, on one layout, in a world that may hold another."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from gmrfbench.analyses import tails
from gmrfbench.contracts import Floats, NoField, Spectrum
from gmrfbench.contracts.progress import Task
from gmrfbench.field.covariance_solver import cholesky
from gmrfbench.field.fields import Field, hypotheses_of
from gmrfbench.kernels.runtime import threads


@dataclass(frozen=True)
class Errors:
    """The test of one false-alarm probability.

    log_miss: in the true field.
    log_promised: if the detector's own field were true.
    """

    threshold: float
    log_miss: float
    log_promised: float


@dataclass(frozen=True)
class CountedSpectrum:
    """Advances a task with every value. On a large graph, each costs a factorisation."""

    spectrum: Spectrum
    task: Task

    def cumulant(self, u: complex) -> complex:
        self.task.advance()
        return self.spectrum.cumulant(u)

    def slope(self, u: float) -> float:
        self.task.advance()
        return self.spectrum.slope(u)

    def mean_log(self) -> float:
        return self.spectrum.mean_log()


class Trial:
    """Does the work that all false-alarm probabilities share. With no truth, none is dense."""

    def __init__(self, assumed: Field, truth: Field | None, steps: Task) -> None:
        self._n = assumed.graph.nodes
        spectrum = hypotheses_of(assumed).spectrum_for_tails()
        self.spectrum = CountedSpectrum(spectrum, steps)
        self._weights = None
        if truth is not None and not tails.is_blind(self.spectrum, self._n):
            self._weights = _weights(assumed, truth)

    def errors(self, false_alarm: float) -> Errors:
        """The threshold does not depend on the truth, since without a field there is only noise."""
        x = tails.threshold(self.spectrum, self._n, false_alarm)
        promised = tails.log_miss(self.spectrum, self._n, x, false_alarm)
        if self._weights is None:
            return Errors(x, promised, promised)
        bound = 2 * x + self._n * self.spectrum.mean_log()
        return Errors(x, tails.log_form_below(self._weights, bound), promised)


def _weights(assumed: Field, truth: Field) -> Floats:
    """Return the eigenvalues of R'AR, for the statistic y'Ay and readings with covariance RR'."""
    root = cholesky(hypotheses_of(truth).covariance())
    if root is None:
        raise NoField(
            f"the true field {truth.name} of {truth.correlation.resolved} is too close to singular "
            "on this layout; give the correlation a nugget (M < 1) or a shorter range"
        )
    form = hypotheses_of(assumed).form_matrix()
    with threads.serial_blas():
        # Transposed, both are in LAPACK's order, and no copy is made.
        product, _ = lapack.dsygst(form.T, root.T, itype=2, lower=0, overwrite_a=1)
        return np.asarray(np.linalg.eigvalsh(product, "U"))
