"""What a field gives up against the full one, in which every pair has correlation g."""

from gmrfbench.contracts import Correlation, NoField, Observation, Unsupported
from gmrfbench.contracts.kinds.correlation import between_all, require_covariance
from gmrfbench.field.covariance_solver import CovarianceSolver
from gmrfbench.field.fields import Field, algebra_of, isotropic_graph
from gmrfbench.field.solver import Singular
from gmrfbench.field.solvers import blaming

MAX_LOSS_SENSORS = 5000
_SMALL = 1e-2  # nats; the loss is a difference, so below this its error is no longer relative
_DIRECT = Observation("direct", 1)


def require_few_for_loss(n: int) -> None:
    """Refuse, before any work, a full field that is too large."""
    if n > MAX_LOSS_SENSORS:
        raise Unsupported(f"the loss takes at most {MAX_LOSS_SENSORS:,} sensors, not {n:,}")


def require_full_field(correlation: Correlation, space: str) -> None:
    """Refuse, before any work, where the full field does not exist."""
    if space == "torus":
        raise Unsupported(
            "the loss needs a planar window: a correlation need not be valid on the torus"
        )
    require_covariance(correlation, space, "the loss")


def approximation_loss(field: Field) -> tuple[float, float]:
    """Return D(F || C) in nats per sensor, and the relative error that rounding may leave in it.

    It is (tr(QF) - n + log det C - log det F) / 2n.
    """
    layout, correlation = isotropic_graph(field).layout, field.correlation
    full = between_all(correlation, layout.distance_matrix())
    try:
        dense = CovarianceSolver(full, edge_count=0)
        full_log_det = dense.log_det
    except Singular:
        raise NoField(
            f"the full field of {correlation.resolved} is singular or not positive definite on "
            "this layout, so there is no loss to measure; give it a nugget (M < 1)"
        ) from None
    with blaming(field.name, layout, correlation):
        total = algebra_of(field).excess_trace(full) + field.log_det - full_log_det
    loss = max(0.0, total / (2 * len(layout)))
    errors = (solver.rounding(_DIRECT, correlation) for solver in (dense, algebra_of(field)))
    # Those are the worst eigenvalue's, and the loss is a mean over all.
    return loss, max(errors) / len(layout) / min(max(loss, _SMALL), 1)
