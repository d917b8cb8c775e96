"""The sizes past which a field is refused, each with its refusal."""

from gmrfbench.contracts import Unsupported
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.layout import MAX_DISTANCE_MATRIX

MAX_DENSE_SENSORS = MAX_DISTANCE_MATRIX
MAX_DENSE_UNKNOWNS = 3000  # of the reference solver; for Newton's method, sensors plus edges
MAX_HIDDEN_BACKGROUND = 5000  # sensors
MAX_SPARSE_SENSORS = 2_000_000
MAX_FACTOR_ENTRIES = 300_000_000
# A regression's sensors times neighbours. Past it the factor would be too large, and Q takes long.
MAX_FACTORISED = 3_000_000

REHEARSED_FROM = 100_000  # sensors; fewer are drawn and joined before anyone waits


def require_dense(n: int) -> None:
    """Refuse a dense matrix that is too large."""
    if n > MAX_DENSE_SENSORS:
        raise Unsupported(f"dense algebra takes at most {MAX_DENSE_SENSORS:,} sensors, not {n:,}")


def require_few_for_background(n: int) -> None:
    """Refuse more sensors than the dense algebra of a hidden background suits."""
    if n > MAX_HIDDEN_BACKGROUND:
        raise Unsupported(
            f"a background under hidden observation takes at most {MAX_HIDDEN_BACKGROUND:,} "
            f"sensors, not {n:,}; samples have no such limit, nor has a background with "
            f"{named('variance_ratio')}"
        )


def require_reference(size: int, what: str) -> None:
    """Refuse more than the reference solver takes."""
    if size > MAX_DENSE_UNKNOWNS:
        raise Unsupported(
            f"the dense solver takes at most {MAX_DENSE_UNKNOWNS:,} {what}, not {size:,}"
        )


def too_many_with_cycles(n: int) -> Unsupported:
    """Return the refusal of too many sensors for a factorisation."""
    return Unsupported(
        f"a field on a graph with cycles takes at most {MAX_SPARSE_SENSORS:,} sensors, "
        f"not {n:,}; use a forest"
    )


def factor_too_large() -> Unsupported:
    """Return the refusal of a factor with too many entries."""
    return Unsupported(
        f"the field's sparse factor would have over {MAX_FACTOR_ENTRIES:,} entries; "
        "use fewer sensors, or fewer or shorter edges"
    )


def too_many_neighbours(neighbours: int) -> Unsupported:
    """Return the refusal to factorise a regression with this many neighbours in all, or more."""
    return Unsupported(
        f"this needs a sparse factorisation, which takes at most {MAX_FACTORISED:,} "
        f"neighbours in all, not {neighbours:,} or more; use fewer sensors or neighbours. "
        f"Samples need none, nor do the likelihood with {named('variance_ratio')}, and its kl "
        "without a background"
    )
