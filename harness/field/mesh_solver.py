"""The field of a sparse precision on nodes, of which the sensors see only some.

With A for the choice of nodes and P for their precision, C = nugget I + A inverse(P) A'. Its own
inverse is dense, but in noise all that is needed follows from factors of P + z A'A.
"""

import math
from functools import cached_property, partial

import numpy as np
from scipy.sparse import csr_array

from gmrfbench.contracts import Correlation, Floats, Ints, Layout, Observation, Precision, Spectrum
from gmrfbench.contracts.observation import weights_of
from gmrfbench.contracts.progress import working
from gmrfbench.field.covariance_solver import CovarianceSolver
from gmrfbench.field.determinant_spectrum import DeterminantSpectrum
from gmrfbench.field.solver import Colouring, Shift, Solver
from gmrfbench.field.sparse_solver import SparseSolver
from gmrfbench.kernels.arrays import Scalars
from gmrfbench.kernels.sparse import forest

_EIGENVALUES_PAY = 1500  # sensors, up to which they cost less than a tail's factorisations
_NUMBERS_AT_ONCE = 1 << 24


class MeshSolver(Solver):
    """For hidden observation only."""

    name = "sparse"

    def __init__(self, form: Precision, layout: Layout) -> None:
        nodes = layout
        if form.nodes is not None:
            nodes = Layout(form.nodes, layout.space, period=layout.period)
        self._nodes = SparseSolver.of(form.matrix, nodes)
        self.n, self.edge_count, self._nugget = len(layout), self._nodes.edge_count, form.nugget
        self._sensors = np.arange(self.n) if form.sensors is None else form.sensors
        self._choice = csr_array(
            (np.ones(self.n), (np.arange(self.n), self._sensors)), shape=(self.n, len(nodes))
        )

    @property
    def parts(self) -> tuple[SparseSolver, Ints, float]:
        """The field on the nodes, the node of each sensor, and the nugget."""
        return self._nodes, self._sensors, self._nugget

    @cached_property
    def _dense(self) -> CovarianceSolver:
        return CovarianceSolver(self.inverse(0.0))

    @property
    def log_det(self) -> float:
        return self._dense.log_det

    def precision(self) -> csr_array:
        return self._dense.precision()

    def excess_trace(self, matrix: Floats) -> float:
        return self._dense.excess_trace(matrix)

    def spectrum(self, observation: Observation) -> Spectrum:
        return DeterminantSpectrum(
            partial(self._shifted_log_det, weights=weights_of(observation)),
            self.n,
            observation,
            unit_diagonal=False,
            is_stiff=self._nodes.is_stiff,
        )

    def rounding(self, observation: Observation, correlation: Correlation) -> float:
        return self._nodes.rounding(observation, correlation)

    def spectrum_for_tails(self, observation: Observation) -> Spectrum:
        if self.n <= _EIGENVALUES_PAY and self._dense.takes(observation):
            return self._dense.spectrum(observation)
        return self.spectrum(observation)

    @property
    def draws(self) -> int:
        return self._nodes.n + self.n

    def colouring(self) -> Colouring:
        colour_nodes = self._nodes.colouring()

        def colour(rows: Floats) -> Floats:
            on_nodes, own = np.hsplit(rows, [self._nodes.n])
            return colour_nodes(on_nodes)[:, self._sensors] + math.sqrt(self._nugget) * own

        return colour

    def solve(self, shift: Shift, rows: Floats) -> Floats:
        noise = 1 + shift * self._nugget
        factor = self._nodes.factorise(1.0, 1.0, self._at_nodes(shift / noise))
        batches = np.array_split(rows, 1 + len(rows) * self._nodes.n // _NUMBERS_AT_ONCE)
        smooth = []
        with working("solves on the mesh", len(rows)) as task:
            for batch in batches:
                smooth.append(factor.solve(batch / noise @ self._choice)[:, self._sensors])
                task.done += len(batch)
        return np.asarray((self._nugget * rows + np.vstack(smooth)) / noise)

    def inverse_diagonal(self, shift: Shift) -> Floats:
        noise = 1 + shift * self._nugget
        smooth = self._nodes.factorise(1.0, 1.0, self._at_nodes(shift / noise)).inverse_on_pattern()
        return np.asarray((self._nugget + smooth[self._sensors] / noise) / noise)

    def _shifted_log_det(self, shift: complex, scale: complex, weights: Shift) -> complex:
        """The nugget joins the noise, and the rest is a determinant on the nodes."""
        noise = np.atleast_1d(shift + scale * self._nugget * weights)
        own = forest.log_product(noise.astype(np.complex128))
        if math.isinf(own.real):
            return own
        pulls = weights / (noise.real if shift.imag == scale.imag == 0 else noise)
        on_nodes = self._nodes.shifted_log_det(complex(1), scale, self._at_nodes(pulls))
        return self.n // len(noise) * own + on_nodes

    def _at_nodes(self, values: Scalars | float) -> Scalars:
        """Add up what the sensors of each node have."""
        return np.asarray(np.broadcast_to(values, self.n) @ self._choice)
