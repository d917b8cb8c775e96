"""The combinations that differ from the first paper's model in at most one plugin."""

from .asv_suite import combination_jobs, namespace
from .combinations import Combination, Part, cases_with, loaded

_PAPER = Combination("poisson", "nng", "exponential")
# These plugins make no sense with the rest of that model.
_ALSO = (
    Combination("poisson", "", "bessel", Part("field", "spde")),
    Combination("lattice", "grid", "exponential", Part("limit", "sfcar")),
)


def _is_quick(combination):
    others = set(combination.parts) - set(_PAPER.parts)
    return len(others) <= 1 or combination in _ALSO


_cases = [case for case in cases_with(loaded(), loaded()) if _is_quick(case.combination)]
globals().update(namespace(__name__, combination_jobs(_cases)))
