"""A detection in words, for the terminal and the page alike."""

import math
from collections.abc import Sequence

from gmrfbench.readings.verdict import Detection

_LABELS = {
    "range": "range (g falls to 1/e)",
    "field_variance": "field variance",
    "noise_variance": "noise variance",
    "snr_db": "SNR in dB",
    "variance_ratio": "variance ratio",
}


def estimate_lines(found: Detection) -> list[tuple[str, str, str]]:
    """Return each parameter's name, its value, and its interval or that it was given."""
    lines = []
    for name, value in found.parameters.items():
        if math.isinf(value):
            continue
        detail = "fixed"
        if name in found.intervals:
            low, high = map(_number, found.intervals[name])
            detail = f"95%: {low} to {high}" + "; at the bound of the search" * (
                name in found.at_bound
            )
        unit = " km" if name == "range" and found.field.graph.layout.space == "sphere" else ""
        is_own = name in found.field.correlation.params
        lines.append((name if is_own else _LABELS[name], _number(value) + unit, detail))
    return lines


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"


def moran_line(found: Detection) -> str:
    """Return Moran's I with its z."""
    if found.moran is None:
        return "I is undefined"
    z = "undefined" if found.moran.z is None else f"{found.moran.z:.3f}"
    return f"I = {found.moran.i:.6g}, z = {z}"


def any_field_p_value(found: Sequence[Detection]) -> float:
    """Return Bonferroni's p-value for a field in any of the snapshots."""
    return min(1.0, len(found) * min(each.p_value for each in found))
