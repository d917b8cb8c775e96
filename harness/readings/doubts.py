"""Warnings: the reasons not to take a verdict or a fit at its word."""

import math
from collections.abc import Iterator

import numpy as np

from gmrfbench.contracts import Floats, Ints, Observation
from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.errors import listed
from gmrfbench.contracts.notes import WARNING
from gmrfbench.readings.decision import Known
from gmrfbench.readings.estimates import Estimates
from gmrfbench.readings.residuals import Residuals
from gmrfbench.readings.snapshot import Snapshot
from gmrfbench.readings.summary import number, rows_named

IMPLAUSIBLE = 10  # a model's variance over that of the readings, or the reverse

_FAR = 5  # standard deviations; even a field that is one level for all sensors stays within it
_ENOUGH_FOR_QUIET = 10  # sensors; fewer may all lie near the mean by chance


def is_plausible(variance_ratio: float) -> bool:
    """Whether a fit's variance, over that of the readings, could be right."""
    return 1 / IMPLAUSIBLE <= variance_ratio <= IMPLAUSIBLE


def of_variance(title: str, estimates: Estimates, variance: float) -> Iterator[str]:
    """Warn of a fit whose variance is nothing like that of the readings."""
    field, noise = (estimates.parameters[name] for name in ("field_variance", "noise_variance"))
    if not is_plausible((field + noise) / variance):
        yield (
            f"{WARNING}the fit to {title} is implausible: it has a field variance of "
            f"{number(field)}, for readings of variance {number(variance)}; try another "
            f"{named('correlation')}, or remove a trend"
        )


def of_likelihood(title: str, llr: float) -> Iterator[str]:
    """Warn of a fit that misses the field that the test found."""
    if llr < 0.01:
        yield (
            f"{WARNING}the fit to {title} is no likelier than independent readings, so it does "
            "not describe the field; leave more parameters free, or try another "
            f"{named('correlation')}"
        )


def of_range(
    title: str, estimates: Estimates, diameter: float, residuals: Residuals
) -> Iterator[str]:
    """Warn of a fitted range that the sensors cannot have seen."""
    reach = estimates.parameters["range"]
    if "range" in estimates.intervals and diameter < reach < math.inf:
        has_plane = len(residuals.basis) > 1
        advice = "" if has_plane else f"; {assigned('trend', 'linear')} removes a plane"
        yield (
            f"{WARNING}the fitted range of {title}, {number(reach)}, is longer than the layout, "
            f"{number(diameter)}, so the field cannot be told from a trend{advice}"
        )


def of_known_model(snapshot: Snapshot, known: Known, observation: Observation) -> Iterator[str]:
    """Warn of readings that neither hypothesis could give."""
    spread = math.sqrt(np.mean((snapshot.values - known.mean) ** 2))
    with_field = known.noise_sd * math.sqrt(observation.ratio + observation.noise)
    is_loud = spread > _FAR * max(known.noise_sd, with_field)
    # Seen directly, a smooth field may lie near the mean everywhere. Noise may not.
    has_floor = observation.kind == "hidden" and len(snapshot.values) >= _ENOUGH_FOR_QUIET
    if is_loud or (has_floor and spread < known.noise_sd / _FAR):
        yield (
            f"{WARNING}the given model is implausible: the spread of {snapshot.title} around the "
            f"mean is {number(spread)}, and should be {number(known.noise_sd)}, or "
            f"{number(with_field)} with the field; check {named('mean')} and {named('noise_sd')}"
        )


def of_missed_likeness(title: str) -> str:
    """Warn that Moran's I sees what the test did not."""
    return (
        f"{WARNING}by Moran's I, neighbouring values of {title} are more alike than chance allows; "
        f"the test may have looked for another field, so check {named('correlation')}"
    )


def of_wild_readings(
    name: str, values: Floats, wild: Ints, rows: Ints, outcome: str, *, logs_help: bool
) -> str:
    """Name the sensors `wild`, which stand in the data `rows`, and the outcome without them."""
    others, is_one = np.delete(values, wild), len(wild) == 1
    advice = f"; the readings are skewed, so try {assigned('log', True)}" if logs_help else ""
    return (
        f"{WARNING}{'a wild value' if is_one else 'wild values'} of {name} "
        f"in {rows_named(rows.tolist())}: "
        f"{listed(map(number, values[wild]))}, where the others run from "
        f"{number(np.nanmin(others))} to {number(np.nanmax(others))}; "
        f"without {'it' if is_one else 'them'}, {outcome}{advice}"
    )
