"""Which field a fit takes if none is named, and which it starts with."""

from collections.abc import Sequence

from gmrfbench.contracts import FieldRule, Layout
from gmrfbench.contracts.plugin import is_built_in
from gmrfbench.registry import choose_field, registry

MOST_FULL = 1000  # sensors, at which the full field's fit takes a few seconds

_ROUGH_NEIGHBOURS = 10
_MOST_AT_ONCE = 300  # sensors, up to which a rough fit saves nothing


def usual_field(layout: Layout, sizes: Sequence[int]) -> FieldRule:
    """Return `full` if it is cheap, for covariance matrices of these sizes, or else `vecchia`."""
    is_cheap = sum(size**3 for size in sizes) <= MOST_FULL**3
    return _built_in("full" if is_cheap and layout.space != "torus" else "vecchia")


def is_full(field: FieldRule) -> bool:
    """Whether it is the full field, and no plugin of a user's that has its name."""
    return field.name == "full" and is_built_in(field.plugin)


def is_vecchia(field: FieldRule) -> bool:
    """The same for Vecchia's field."""
    return field.name == "vecchia" and is_built_in(field.plugin)


def vecchia(m: int) -> FieldRule:
    """Return Vecchia's field with m neighbours."""
    return _built_in("vecchia").using(m=m).at_spacing(1)


def rough_field(field: FieldRule, sensors: int) -> FieldRule | None:
    """Return a cheaper field whose likelihood peaks near this one's, if there is one."""
    is_costly = is_full(field) or (
        is_vecchia(field) and float(field.params["m"]) > _ROUGH_NEIGHBOURS
    )
    return vecchia(_ROUGH_NEIGHBOURS) if is_costly and sensors > _MOST_AT_ONCE else None


def _built_in(name: str) -> FieldRule:
    return choose_field(registry().built_in("field", name))
