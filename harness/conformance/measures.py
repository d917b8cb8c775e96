"""What an information measure must do."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import cast

import numpy as np

from gmrfbench.conformance.common import Suite, first_difference
from gmrfbench.contracts import EigenSpectrum, Measure, PluginError, Spectrum
from gmrfbench.contracts.errors import shown

_USUAL = ([2], [1.5, 4], [0.5], [0.2, 1.1, 3])
_EXTREME = ([1 + 1e-12], [1e12], [1, 1e6], [1e-12], [1e-9, 1e9])


def _value(measure: Measure, eigenvalues: Sequence[float]) -> float:
    """Offer only what every solver offers: most never see an eigenvalue."""
    full = EigenSpectrum.of(np.array(eigenvalues, dtype=np.float64))
    bare = SimpleNamespace(cumulant=full.cumulant, slope=full.slope, mean_log=full.mean_log)
    try:
        return measure(cast(Spectrum, bare))
    except PluginError as error:
        raise PluginError(f"{error}, for the eigenvalues {shown(eigenvalues)}") from error


def _possible(measure: Measure, spectra: Sequence[Sequence[float]]) -> list[Sequence[float]]:
    """Under hidden observation no eigenvalue is below 1."""
    return [each for each in spectra if min(each) >= 1 or "direct" in measure.plugin.observations]


def _not_negative(measure: Measure, spectra: Sequence[Sequence[float]] = _USUAL) -> str | None:
    for eigenvalues in _possible(measure, spectra):
        if (value := _value(measure, eigenvalues)) < -1e-12:
            return f"it is {shown(value)}, below 0, for the eigenvalues {shown(eigenvalues)}"
    return None


def _determinism(measure: Measure) -> str | None:
    for eigenvalues in _possible(measure, _USUAL):
        first, again = _value(measure, eigenvalues), _value(measure, eigenvalues)
        if first_difference(again, first) is not None:
            return f"it was {shown(first)} and then {shown(again)} for {shown(eigenvalues)}"
    return None


def _equal_hypotheses(measure: Measure) -> str | None:
    if abs(value := _value(measure, [1])) <= 1e-12:
        return None
    return f"it is {shown(value)} for the eigenvalues [1], where the readings tell nothing"


SUITE = Suite(
    {
        "shape and bounds": _not_negative,
        "degenerate inputs": lambda measure: _not_negative(measure, _EXTREME),
        "determinism": _determinism,
        "zero for equal hypotheses": _equal_hypotheses,
    }
)
