"""What a graph gives up against the full field, in which every pair has correlation g."""

import numpy as np

from gmrfbench.contracts import Correlation, Layout, NoField, Unsupported
from gmrfbench.field.fields import Field
from gmrfbench.kernels.runtime import threads

MAX_LOSS_SENSORS = 5000


def require_full_field(correlation: Correlation, space: str, n: int) -> None:
    """Refuse, before any work, where the full field does not exist or is too large."""
    if n > MAX_LOSS_SENSORS:
        raise Unsupported(f"the loss takes at most {MAX_LOSS_SENSORS:,} sensors, not {n:,}")
    if space == "torus":
        raise Unsupported(
            "the loss needs a planar window: a correlation need not be valid on the torus"
        )
    if correlation.valid is False:
        raise Unsupported(f"the loss needs a valid covariance, and {correlation.resolved} is none")


def full_log_det(layout: Layout, correlation: Correlation) -> float:
    """Return log det F for the full field."""
    from scipy.linalg import LinAlgError, cholesky

    full = correlation(layout.distance_matrix())
    np.fill_diagonal(full, 1)
    try:
        with threads.serial_blas():
            pivots = cholesky(full.T, overwrite_a=True, check_finite=False).diagonal() ** 2
    except LinAlgError:
        pivots = np.zeros(1)
    if pivots.min() < 1e-11:
        raise NoField(
            f"the full field of {correlation.resolved} is singular or not positive definite on "
            "this layout, so there is no loss to measure; give it a nugget (M < 1)"
        )
    return float(np.log(pivots).sum())


def approximation_loss(field: Field) -> float:
    """Return D(F || C) in nats per sensor. As C agrees with F on the graph, no trace is left."""
    layout = field.graph.layout
    return max(0.0, (field.log_det - full_log_det(layout, field.correlation)) / (2 * len(layout)))
