"""The forms in which a field plugin describes its field. Each is plain data, and has a solver.

The field has mean 0, and its variances are 1 or close to it. C is its covariance at the sensors.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from gmrfbench.contracts import lazy
from gmrfbench.contracts.errors import InputError
from gmrfbench.contracts.layout import Layout
from gmrfbench.contracts.params import Param
from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.runtime import bulk

NO_NEIGHBOUR = -1

_NUGGET = Param(default=0, low=0)
_ASYMMETRY = 1e-10  # relative to the largest entry


@dataclass(frozen=True, eq=False)
class EdgeCorrelations:
    """The Markov field of variance 1 that has these correlations on the graph's edges.

    Attributes:
        correlations: One for each edge, in shape (m,).
        innovations: 1 less their squares in shape (m,), if the plugin knows that more accurately.
    """

    correlations: Floats
    innovations: Floats | None = None


@dataclass(frozen=True, eq=False)
class Covariance:
    """A field that is given by its dense covariance matrix.

    Attributes:
        matrix: Symmetric, in shape (n, n).
    """

    matrix: Floats


@dataclass(frozen=True, eq=False)
class Regression:
    """A field in which each sensor is a weighted sum of earlier ones, plus independent noise.

    With B for the coefficients and D for the variances, the inverse of C is (I - B)' D^-1 (I - B).

    Attributes:
        order: The sensors from first to last, in shape (n,).
        neighbours: Row i holds the earlier sensors on which sensor i depends, in shape (n, m). A
            place that is not needed holds -1.
        coefficients: The weight of each neighbour, in shape (n, m).
        variances: What the neighbours leave unexplained, in shape (n,).
    """

    order: Ints
    neighbours: Ints
    coefficients: Floats
    variances: Floats


@dataclass(frozen=True, eq=False)
class Precision:
    """A field that is given by the sparse inverse of its covariance, on the sensors or a mesh.

    With `nodes` or a `nugget`, it can only be observed in noise.

    Attributes:
        matrix: A symmetric SciPy sparse matrix, with a row for each node.
        nodes: The nodes' positions in shape (N, 2), or None if the nodes are the sensors.
        sensors: With `nodes`: the node at which each sensor stands, in shape (n,).
        nugget: The variance of an independent part, which is added at each sensor.
    """

    matrix: lazy.csr_array
    nodes: Floats | None = None
    sensors: Ints | None = None
    nugget: float = 0


Form: TypeAlias = EdgeCorrelations | Covariance | Regression | Precision


def checked_form(form: object, layout: Layout, edges: Ints | None) -> Form:
    """Return the form with arrays that the kernels can trust, or raise `InputError`."""
    n = len(layout)
    match form:
        case EdgeCorrelations() if edges is not None:
            return _checked_edge_correlations(form, len(edges))
        case EdgeCorrelations():
            raise InputError("EdgeCorrelations need a graph; declare uses_graph=True")
        case Covariance():
            matrix = _numbers("the covariance", form.matrix, (n, n))
            _require_symmetric("the covariance", matrix)
            return Covariance(matrix)
        case Regression():
            return _checked_regression(form, n)
        case Precision():
            return _checked_precision(form, n)
    raise InputError(
        "its function of the correlation must return a gb.Covariance, gb.Precision, gb.Regression "
        f"or gb.EdgeCorrelations, not {type(form).__name__}"
    )


def _checked_edge_correlations(form: EdgeCorrelations, count: int) -> EdgeCorrelations:
    g = _numbers("the correlations", form.correlations, (count,), largest=1)
    if form.innovations is None:
        return EdgeCorrelations(g, (1 - g) * (1 + g))
    return EdgeCorrelations(g, _numbers("the innovations", form.innovations, (count,), largest=1))


def _checked_regression(form: Regression, n: int) -> Regression:
    from gmrfbench.kernels.sparse import regression

    width = np.shape(form.neighbours)[-1] if np.ndim(form.neighbours) else 1
    order = _indices("the order", form.order, (n,), 0, n)
    neighbours = _indices("the neighbours", form.neighbours, (n, width), NO_NEIGHBOUR, n)
    rank = np.full(n, -1, np.int32)
    rank[order] = np.arange(n)
    if rank.min() < 0:
        raise InputError("the order must name each sensor once")
    if not regression.looks_back(neighbours, rank):
        raise InputError("each sensor's neighbours must differ, and come before it in the order")
    coefficients = _numbers("the coefficients", form.coefficients, (n, width))
    variances = _numbers("the variances", form.variances, (n,))
    return Regression(order, neighbours, coefficients, variances)


def _checked_precision(form: Precision, n: int) -> Precision:
    from scipy.sparse import csr_array

    if (form.nodes is None) != (form.sensors is None):
        raise InputError("a precision takes both nodes and sensors, or neither")
    try:
        matrix = csr_array(form.matrix, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"the precision must be a sparse matrix: {error}") from None
    size = n if form.nodes is None else matrix.shape[0]
    if matrix.shape != (size, size) or not np.isfinite(matrix.data).all():
        raise InputError(f"the precision must hold finite numbers in shape {(size, size)}")
    _require_symmetric("the precision", matrix)
    nugget = _NUGGET.check("the nugget", form.nugget)
    if form.nodes is None:
        return Precision(matrix, nugget=nugget)
    nodes = _numbers("the nodes", form.nodes, (size, 2))
    return Precision(matrix, nodes, _indices("the sensors", form.sensors, (n,), 0, size), nugget)


def _numbers(name: str, values: Any, shape: tuple[int, ...], largest: float = 1e300) -> Floats:
    try:
        array: Floats = np.require(values, np.float64, ["C", "W", "E"])
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers in shape {shape}") from None
    if array.shape != shape:
        raise InputError(f"{name} must have shape {shape}, not {array.shape}")
    least, most = bulk.extremes(array.reshape(-1))
    if not (least >= -largest and most <= largest):
        raise InputError(f"{name} must be finite, and at most {largest:g} in size")
    return array


def _indices(name: str, values: Any, shape: tuple[int, ...], least: int, count: int) -> Ints:
    array = np.asarray(values)
    if array.shape != shape or (array.size and array.dtype.kind not in "iu"):
        raise InputError(f"{name} must be whole numbers in shape {shape}")
    if array.size and (array.min() < least or array.max() >= count):
        raise InputError(f"{name} must lie from {least} to {count - 1}")
    indices: Ints = np.require(array, np.int32, ["C", "W", "E"])
    return indices


def _require_symmetric(name: str, matrix: Any) -> None:
    if abs(matrix - matrix.T).max() > _ASYMMETRY * abs(matrix).max():
        raise InputError(f"{name} must be symmetric")


def dense_covariance(form: Covariance | Regression | Precision) -> Floats:
    """Return C by dense algebra, which shares no kernel with the solvers."""
    if isinstance(form, Covariance):
        return form.matrix
    if isinstance(form, Regression):
        n = len(form.order)
        unexplained = np.eye(n)
        rows, places = np.nonzero(form.neighbours != NO_NEIGHBOUR)
        columns = form.neighbours[rows, places]
        unexplained[rows, columns] = -form.coefficients[rows, places]
        root = np.linalg.inv(unexplained) * np.sqrt(form.variances)
        return np.asarray(root @ root.T)
    precision = form.matrix.toarray()
    sensors = np.arange(len(precision)) if form.sensors is None else form.sensors
    columns = np.linalg.solve(precision, np.eye(len(precision))[:, sensors])
    return np.asarray(columns[sensors] + form.nugget * np.eye(len(sensors)))
