"""A detector that assumes one field, on one layout, in a world that may hold another."""

import math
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
    own_false_alarm: where the true background is not the detector's, what the detector's own
        threshold would give. `threshold` is then the one that keeps the promise.
    """

    threshold: float
    log_miss: float
    log_promised: float
    own_false_alarm: float | None = None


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
        self._weights = self._null_weights = None
        if truth is not None and not tails.is_blind(self.spectrum, self._n):
            world = hypotheses_of(truth)
            root, form = _root(world.covariance(), truth), hypotheses_of(assumed).form_matrix()
            # A background is built like its field, so another kind of field changes the null too.
            if truth.background is not None and truth.name != assumed.name:
                self._null_weights = _weights(form.copy(), _root(world.null_covariance(), truth))
            self._weights = _weights(form, root)

    def errors(self, false_alarm: float) -> Errors:
        """All detectors are compared at the false-alarm probability that they really have."""
        x = tails.threshold(self.spectrum, self._n, false_alarm)
        promised = tails.log_miss(self.spectrum, self._n, x, false_alarm)
        if self._weights is None:
            return Errors(x, promised, promised)
        log_det = self._n * self.spectrum.mean_log()
        bound, own_false_alarm = 2 * x + log_det, None
        if self._null_weights is not None:
            own_false_alarm = math.exp(tails.log_form_below(-self._null_weights, -bound))
            bound = tails.form_bound(self._null_weights, false_alarm)
            x = (bound - log_det) / 2
        return Errors(x, tails.log_form_below(self._weights, bound), promised, own_false_alarm)


def _root(covariance: Floats, truth: Field) -> Floats:
    root = cholesky(covariance)
    if root is None:
        raise NoField(
            f"the true field {truth.name} of {truth.correlation.resolved} is too close to singular "
            "on this layout; give the correlation a nugget (M < 1) or a shorter range"
        )
    return root


def _weights(form: Floats, root: Floats) -> Floats:
    """Return the eigenvalues of R'AR, for the statistic y'Ay and readings with covariance RR'.

    form: A, which is overwritten.
    """
    with threads.serial_blas():
        # Transposed, both are in LAPACK's order, and no copy is made.
        product, _ = lapack.dsygst(form.T, root.T, itype=2, lower=0, overwrite_a=1)
        return np.asarray(np.linalg.eigvalsh(product, "U"))
