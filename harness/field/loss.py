"""What a field gives up against the full one, in which every pair has correlation g."""

from gmrfbench.contracts import Correlation, NoField, Unsupported
from gmrfbench.contracts.kinds.correlation import between_all, require_covariance
from gmrfbench.field.covariance_solver import CovarianceSolver
from gmrfbench.field.fields import Field, algebra_of
from gmrfbench.field.solver import Singular
from gmrfbench.field.solvers import blaming

MAX_LOSS_SENSORS = 5000


def require_full_field(correlation: Correlation, space: str, n: int) -> None:
    """Refuse, before any work, where the full field does not exist or is too large."""
    if n > MAX_LOSS_SENSORS:
        raise Unsupported(f"the loss takes at most {MAX_LOSS_SENSORS:,} sensors, not {n:,}")
    if space == "torus":
        raise Unsupported(
            "the loss needs a planar window: a correlation need not be valid on the torus"
        )
    require_covariance(correlation, space, "the loss")


def approximation_loss(field: Field) -> float:
    """Return D(F || C) = (tr(QF) - n + log det C - log det F) / 2n, in nats per sensor."""
    layout, correlation = field.graph.layout, field.correlation
    full = between_all(correlation, layout)
    try:
        full_log_det = CovarianceSolver(full, edge_count=0).log_det
    except Singular:
        raise NoField(
            f"the full field of {correlation.resolved} is singular or not positive definite on "
            "this layout, so there is no loss to measure; give it a nugget (M < 1)"
        ) from None
    with blaming(field.name, layout, correlation):
        total = algebra_of(field).excess_trace(full) + field.log_det - full_log_det
    return max(0.0, total / (2 * len(layout)))
