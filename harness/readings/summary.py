"""Detections in words, for the terminal, the notebook and the page alike."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from gmrfbench.contracts.params import meaning

if TYPE_CHECKING:
    from gmrfbench.readings.detection import Detection

_LABELS = {
    "range": "range (correlation falls to 1/e)",
    "field_variance": "field variance",
    "noise_variance": "noise variance",
    "snr_db": "signal-to-noise ratio",
    "variance_ratio": "variance ratio",
}
_IN_KM: dict[float, str] = {1: " km", -1: " per km"}


class Estimate(NamedTuple):
    """A parameter in words, its value with its unit, and its interval or that it was given."""

    label: str
    value: str
    detail: str


def estimates(found: Detection) -> list[Estimate]:
    """Return each parameter that has a finite value."""
    return [
        Estimate(_label(found, name), _number(value) + _unit(found, name), _detail(found, name))
        for name, value in found.parameters.items()
        if not math.isinf(value)
    ]


def _label(found: Detection, name: str) -> str:
    """A plugin's own parameter keeps its name too, since the selector uses that."""
    param = found.field.correlation.plugin.params.get(name)
    if param is None:
        return _LABELS[name]
    return f"{meaning(param)} ({name})" if param.help else name


def _unit(found: Detection, name: str) -> str:
    param = found.field.correlation.plugin.params.get(name)
    if param is None and name != "range":
        return " dB" if name == "snr_db" else ""
    power = 1 if param is None else param.length_power
    if found.field.graph.layout.space != "sphere" or power == 0:
        return ""
    return _IN_KM.get(power, f" km^{power:g}")


def _detail(found: Detection, name: str) -> str:
    if name not in found.intervals:
        return "fixed"
    low, high = map(_number, found.intervals[name])
    bound = "; at the bound of the search" if name in found.at_bound else ""
    return f"95%: {low} to {high}{bound}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"


def units(found: Detection) -> str:
    """Say which units the estimates have. A file states none, so they are its own."""
    on_sphere = found.field.graph.layout.space == "sphere"
    lengths = "in km" if on_sphere else "as the coordinates"
    return f"lengths {lengths}; variances as {tested(found)}, squared"


def tested(found: Detection) -> str:
    """Name what was tested: the readings, or their logs."""
    return f"log {found.value}" if found._procedure.log else found.value


def moran_line(found: Detection) -> str:
    """Return Moran's I with its z."""
    if found.moran is None:
        return "I is undefined"
    z = "undefined" if found.moran.z is None else f"{found.moran.z:.3f}"
    return f"I = {found.moran.i:.6g}, z = {z}"


def any_field_p_value(found: Sequence[Detection]) -> float:
    """Return Bonferroni's p-value for a field in any of the snapshots."""
    return min(1.0, len(found) * min(each.p_value for each in found))
