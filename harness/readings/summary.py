"""Detections and estimates in words, for the terminal, the notebook and the page alike."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gmrfbench.contracts import Correlation, Ints, Layout
from gmrfbench.contracts.errors import counted, listed
from gmrfbench.contracts.layout import Space
from gmrfbench.contracts.notes import WARNING
from gmrfbench.contracts.params import Param, meaning
from gmrfbench.plots.summary import Line, Summarised
from gmrfbench.readings.timeline import at_time

if TYPE_CHECKING:
    from gmrfbench.readings.detection import Detection


_LABELS = {
    "range": "range (correlation falls to 1/e)",
    "anisotropy_ratio": "short range over long",
    "field_variance": "field variance",
    "noise_variance": "noise variance",
    "snr_db": "signal-to-noise ratio",
    "variance_ratio": "variance ratio",
    "background_range": "background's range",
    "background_variance": "background's variance",
    "background_db": "background-to-noise ratio",
}
_MOST_NAMED = 8  # snapshots
_UNITS = {"snr_db": " dB", "background_db": " dB", "anisotropy_angle": " degrees"}
_IN_KM: dict[float, str] = {1: " km", -1: " per km"}


@dataclass(frozen=True)
class Estimated:
    """The parameters of a detection or a fit, and what gives them their names and units."""

    parameters: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]
    at_bound: Sequence[str]
    correlation: Correlation
    space: Space


class Estimate(NamedTuple):
    """A parameter in words, its value with its unit, and its interval or that it was given."""

    label: str
    value: str
    detail: str


def findings(found: Detection) -> list[str]:
    """Return the verdict's sentences."""
    name, evidence = tested(found), _evidence(found)
    if has_background(found):
        sentences = [
            f"There is a new field in {name}, over the background ({evidence})."
            if found.detected
            else f"No new field is found in {name}, over the background ({evidence})."
        ]
    elif found.detected:
        sentences = [f"There is a field in {name} ({evidence})."]
    elif found.opposed:
        sentences = [
            f"No field is found in {name} ({evidence}), but the readings are not independent.",
            f"Neighbours are opposed (Moran's {moran_line(found)}). The test is one-sided, and "
            "looks only for neighbours that are alike.",
        ]
    elif warnings(found):  # the readings may then look nothing like noise
        sentences = [f"No field is found in {name} ({evidence})."]
    else:
        sentences = [
            f"No field is found in {name}: independent readings could look like this ({evidence})."
        ]
    if found.wild_rows:
        readings = "reading" if len(found.wild_rows) == 1 else "readings"
        sentences.append(
            f"Without the wild {readings} {found._wild_place}, "
            f"{outcome(found.p_value_without_wild, found.false_alarm)}."
        )
    return sentences


def has_background(found: Detection) -> bool:
    """Whether the readings are correlated even without the field."""
    return found.scenario.background is not None


def _evidence(found: Detection) -> str:
    if found.method != "permutation":
        relation = "above" if found.detected else "not above"
        return f"log(p1/p0) = {found.llr:.4g} is {relation} the threshold {found.threshold:.4g}"
    count = found._procedure.permutations
    least = ", the least that they can show" if found.p_value * (count + 1) < 1.5 else ""
    return f"p = {found.p_value:.3g} from {count:,} permutations{least}"


def outcome(p_value: float | None, false_alarm: float) -> str:
    """Return a verdict as a clause."""
    if p_value is None:
        return "there is nothing to test"
    finding = "there is a field" if p_value <= false_alarm else "no field is found"
    return f"{finding} (p = {p_value:.3g})"


def caveat(found: Detection) -> str | None:
    """Say how to take the estimates, if not at their word."""
    if not found.intervals:
        return None
    if found.wild_rows:
        return "The estimates are fitted to all readings, wild or not."
    if found.opposed:
        return "The estimates describe a model that does not suit these readings."
    return None if found.detected else "The estimates describe the best fit to what may be noise."


def any_field_p_value(found: Sequence[Detection]) -> float:
    """Return the p-value for a field in any of the snapshots."""
    return min(each.adjusted_p_value for each in found)


def strongest(found: Sequence[Detection]) -> list[Detection]:
    """Return the snapshots with the strongest evidence first."""
    return sorted(found, key=lambda each: (each.adjusted_p_value, each.p_value, -each.statistic))


def overall(found: Sequence[Detection]) -> list[str]:
    """Return the verdict on several snapshots, in sentences."""
    level, p_value = found[0].false_alarm, any_field_p_value(found)
    names = [each.value for each in found if each.adjusted_p_value <= level]
    field = "new field" if has_background(found[0]) else "field"
    finding = f"there is a {field} in {listed(names)}" if names else f"no {field} is found"
    if len(names) > _MOST_NAMED:
        finding = f"there is a {field} in {len(names):,} of them"
    return [
        f"A {field} is found in {sum(each.detected for each in found):,} of {len(found):,} "
        f"snapshots, each tested alone at a false-alarm probability of {level:g}.",
        f"Allowing for their number, {finding} (p = {p_value:.3g} for a field in any).",
    ]


def dropped(layout: Layout, sensors: Ints, lacking: str, is_of_log: bool = False) -> str:
    """Return the note on the sensors that have no value of something."""
    count = counted(len(sensors), "station" if is_of_log else "row")
    return f"dropped {count} without {lacking}: {sensors_named(layout, sensors, is_of_log)}"


def rows_named(rows: Sequence[int]) -> str:
    """Return "row 3" or "rows 3, 5"."""
    return f"{'row' if len(rows) == 1 else 'rows'} {listed(rows)}"


def sensors_named(layout: Layout, sensors: Ints, is_of_log: bool) -> str:
    """Name a survey's sensors by their rows, and a log's stations by their ids."""
    if is_of_log and layout.ids is not None:
        return f"{'station' if len(sensors) == 1 else 'stations'} {listed(layout.ids[sensors])}"
    return rows_named(layout.data_rows(sensors).tolist())


def place(layout: Layout, sensors: Ints, is_of_log: bool) -> str:
    """Return "in row 3" or "from station A"."""
    return f"{'from' if is_of_log else 'in'} {sensors_named(layout, sensors, is_of_log)}"


def warnings(found: Summarised) -> list[str]:
    """Return the notes that are warnings, without their label."""
    return [note.removeprefix(WARNING) for note in found.notes if note.startswith(WARNING)]


def estimated(found: Detection) -> Estimated:
    """Return a detection's parameters with all that describes them."""
    correlation, space = found.field.correlation, found.field.graph.layout.space
    return Estimated(found.parameters, found.intervals, found.at_bound, correlation, space)


def estimates(found: Estimated) -> list[Estimate]:
    """Return each parameter that has a finite value."""
    return [
        Estimate(_label(found, name), number(value) + _unit(found, name), _detail(found, name))
        for name, value in found.parameters.items()
        if not math.isinf(value)
    ]


def label_and_unit(found: Estimated, name: str) -> tuple[str, str]:
    """Return a parameter in words, and what follows its value."""
    return _label(found, name), _unit(found, name)


def aligned(rows: Sequence[Estimate]) -> list[Line]:
    """Return lines for a terminal, with the details in a column."""
    width = max(len(row.value) for row in rows)
    return [(row.label, f"{row.value:<{width}}  {row.detail}") for row in rows]


def upward(space: Space) -> str:
    """Name the direction from which angles count."""
    return "north" if space == "sphere" else "+y"


def _label(found: Estimated, name: str) -> str:
    """A plugin's own parameter keeps its name too, since the selector uses that."""
    param = found.correlation.plugin.params.get(name)
    if param is None:
        if name == "anisotropy_angle":
            return f"long axis, clockwise from {upward(found.space)}"
        return _LABELS[name]
    return f"{meaning(param)} ({name})" if param.help else name


def _unit(found: Estimated, name: str) -> str:
    param = found.correlation.plugin.params.get(name)
    if param is None and name not in ("range", "background_range"):
        return _UNITS.get(name, "")
    power = 1 if param is None else param.length_power
    if found.space != "sphere" or power == 0:
        return ""
    return _IN_KM.get(power, f" km^{power:g}")


def has_open_end(found: Estimated) -> bool:
    """Whether any interval is open."""
    return any(any(_open_ends(found, name)) for name in found.intervals)


def _detail(found: Estimated, name: str) -> str:
    if name not in found.intervals:
        return "fixed"
    bound = "; at the bound of the search" if name in found.at_bound else ""
    return f"95%: {_interval(found, name)}{bound}"


def _open_ends(found: Estimated, name: str) -> tuple[bool, bool]:
    low, high = found.intervals[name]
    param = found.correlation.plugin.params.get(name)
    if isinstance(param, Param):  # M = 0 is a value like any other, but a = 0 is an endless range
        is_zero_a_value = param.above < 0 and param.low <= 0 and not param.length_power
    else:
        is_zero_a_value = name in _UNITS
    return low == -math.inf or (low == 0 and not is_zero_a_value), high == math.inf


def _interval(found: Estimated, name: str) -> str:
    if name == "anisotropy_angle" and np.ptp(found.intervals[name]) > 180 - 1e-6:
        return "any direction"
    low, high = map(number, found.intervals[name])
    is_open_below, is_open_above = _open_ends(found, name)
    if is_open_above:
        return "open at both ends" if is_open_below else f"from {low}, open above"
    return f"up to {high}, open below" if is_open_below else f"{low} to {high}"


def number(value: float) -> str:
    """Spell a number to four digits."""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"


def units(found: Detection) -> str:
    """Say which units a detection's estimates have."""
    readings = title(found._quantity or found.value, found._procedure.log)
    return units_of(readings, found.field.graph.layout.space)


def units_of(readings: str, space: Space) -> str:
    """A file states no units, so they are its own."""
    lengths = "in km" if space == "sphere" else "as the coordinates"
    return f"lengths {lengths}; variances as {readings}, squared"


def tested(found: Detection) -> str:
    """Name what a detection tested."""
    name = found.value if found._quantity is None else at_time(found._quantity, found.value)
    return title(name, found._procedure.log)


def title(name: str, log: bool) -> str:
    """Name the readings, or their logs."""
    return f"log {name}" if log else name


def moran_line(found: Detection) -> str:
    """Return Moran's I with its z."""
    if found.moran is None:
        return "I is undefined"
    z = "undefined" if found.moran.z is None else f"{found.moran.z:.3f}"
    return f"I = {found.moran.i:.6g}, z = {z}"
