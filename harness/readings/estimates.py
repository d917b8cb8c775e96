"""A fit in the user's units, with 95% intervals from the likelihood itself.

Range and signal trade off along a curved ridge, which Wald's intervals miss. These are the
extremes over the region where the log-likelihood is within 1.92 of its maximum. Where that
region reaches the edge of the search, the interval is open: it ends at 0 or at infinity.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
from scipy.optimize import brentq, minimize

from gmrfbench.contracts import Correlation, Floats
from gmrfbench.contracts.plugin import numbers_of
from gmrfbench.readings.family import Point
from gmrfbench.readings.likelihood import SNR_GRID_DB, Fit, Likelihood

_DROP = 1.920729410347062  # half of chi-square's 95% point
_CORRELATION_AT_RANGE = math.exp(-1)
_NEAR, _STEP = 0.3, 0.05  # in the family's coordinates


@dataclass(frozen=True)
class Estimates:
    """By name: the fitted and fixed values, and the intervals and bounds of the fitted ones."""

    parameters: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    at_bound: tuple[str, ...]


def estimate(likelihood: Likelihood, best: Fit, variance: float) -> Estimates:
    """Report a fit. `variance` is the residuals' mean square."""
    family, level = likelihood.family, best.llr - _DROP
    n, fitted = family.graph.nodes, [axis.name for axis in family.axes]

    def described(fit: Fit, noise_factor: float = 1) -> dict[str, float]:
        noise = variance * fit.noise * noise_factor
        signal = noise * 10 ** (fit.snr_db / 10)
        return {"field_variance": signal, "noise_variance": noise, "snr_db": fit.snr_db}

    def shaped(fit: Fit) -> dict[str, float]:
        correlation = family.at(fit.point)
        return with_range(correlation, family.diameter)

    with likelihood.counting("likelihoods for the intervals"):
        shapes = [best, *_ridge(likelihood, best, level)]
        fits = [each for fit in shapes for each in _across_snr(likelihood, fit, level)]
        beyond = list(_open_ends(likelihood, fits, level))
    region = [shaped(fit) for fit in shapes]
    for fit in fits:
        # At a fixed SNR, the log-likelihood falls by about n/4 (log of the noise's factor)^2.
        reach = math.sqrt(max(fit.llr - level, 0) * 4 / n)
        region += [described(fit, math.exp(side * reach + reach**2 / 6)) for side in (-1, 1)]
    region += beyond

    parameters = shaped(best) | described(best)
    is_derived = "range" not in family.correlation.plugin.params
    if fitted and is_derived and math.isfinite(parameters["range"]):
        fitted.append("range")
    fitted += ["field_variance", "noise_variance"]
    if likelihood.fixed_snr_db is None:
        fitted.append("snr_db")
    spans = {name: [each[name] for each in region if name in each] for name in fitted}
    at_bound = [
        axis.name
        for axis, x in zip(family.axes, best.point, strict=True)
        if min(x - axis.low, axis.high - x) < 0.02
    ]
    if (
        likelihood.fixed_snr_db is None
        and not SNR_GRID_DB[0] + 10 < best.snr_db < SNR_GRID_DB[-1] - 5
    ):
        at_bound += ["snr_db", "noise_variance" if best.snr_db > 0 else "field_variance"]
    intervals = {name: (min(span), max(span)) for name, span in spans.items()}
    return Estimates(parameters, intervals, tuple(at_bound))


def _open_ends(likelihood: Likelihood, fits: list[Fit], level: float) -> Iterator[dict[str, float]]:
    """Yield the limits of the parameters that only the search, and not the readings, holds back."""
    family = likelihood.family
    if likelihood.fixed_snr_db is None:
        inside = [fit.snr_db for fit in fits if fit.llr >= level]
        if max(inside) > SNR_GRID_DB[-1] - 1e-6:
            yield {"snr_db": math.inf, "noise_variance": 0.0}
        if min(inside) < SNR_GRID_DB[0] + 1e-6:
            yield {"snr_db": -math.inf, "field_variance": 0.0}
    for (at, axis), side in itertools.product(enumerate(family.axes), (-1, 1)):
        last = max(fits, key=lambda fit: side * fit.point[at])
        if _reaches_end(likelihood, last, at, side, level):
            if axis.ends_at_own_bound(side):
                yield {axis.name: axis.value(axis.end(side))}
                continue
        elif not _meets_singular(likelihood, last, at, side, level):
            continue
        yield {axis.name: axis.beyond(side)}
        if not axis.param.length_power:
            continue
        if "range" not in family.correlation.plugin.params:
            yield {"range": math.inf if side > 0 else 0.0}
        # A field that is nearly level over the layout hides most of its variance, which then grows
        # with the range and is cut off with it.
        strongest = max(fits, key=_signal)
        if side > 0 and last.point[at] - strongest.point[at] < _NEAR and _signal(strongest) > 3:
            yield {"field_variance": math.inf, "snr_db": math.inf}


def _signal(fit: Fit) -> float:
    """Return the field's variance over that of the readings."""
    return fit.noise * math.pow(10, fit.snr_db / 10)


def _reaches_end(likelihood: Likelihood, last: Fit, at: int, side: int, level: float) -> bool:
    """Whether the region, whose last fit on one side of an axis is given, runs to its end."""
    if likelihood.fixed_snr_db is None and level < 0:
        return True  # no field at all is likely, and then any shape will do
    end = likelihood.family.axes[at].end(side)
    is_near = abs(end - last.point[at]) < _NEAR
    return is_near and likelihood.profile(_moved(last.point, at, end)).llr >= level


def _meets_singular(likelihood: Likelihood, last: Fit, at: int, side: int, level: float) -> bool:
    """Whether it stops only at fields that are too singular to compute."""
    family, axis = likelihood.family, likelihood.family.axes[at]
    if family.failure is None or last.llr < level + 0.03:  # the readings set this end
        return False
    step = min(max(last.point[at] + side * _STEP, axis.low), axis.high)
    return family.solver(_moved(last.point, at, step)) is None


def _moved(point: Point, at: int, coordinate: float) -> Point:
    return (*point[:at], coordinate, *point[at + 1 :])


def with_range(correlation: Correlation, scale: float) -> dict[str, float]:
    """Return the parameters and the range, unless the plugin has a parameter of that name."""
    parameters = numbers_of(correlation)
    parameters.setdefault("range", _range(correlation, scale))
    return parameters


def _range(correlation: Correlation, scale: float) -> float:
    """Return the distance at which g has fallen to 1/e of g(0); infinity if it never does."""
    distances = scale * np.geomspace(1e-12, 1e6, 73)
    level = _CORRELATION_AT_RANGE * float(correlation(0.0))
    below = np.flatnonzero(correlation(distances) < level)
    if len(below) == 0 or level <= 0:
        return math.inf
    ends = (distances[below[0] - 1] if below[0] else 0, distances[below[0]])
    return float(brentq(lambda r: correlation(r) - level, *ends, xtol=1e-300, rtol=1e-12))


def _ridge(likelihood: Likelihood, best: Fit, level: float) -> list[Fit]:
    """Return fits inside the region that include the extremes of the correlation's parameters."""
    family, found = likelihood.family, []

    def log_range(point: Point) -> float:
        reach = _range(family.at(point), family.diameter)
        return math.log(min(max(reach, 1e-300), 1e300))

    def inside() -> list[Fit]:
        return sorted(
            (f for f in likelihood.seen.values() if f.llr >= level), key=lambda f: f.point
        )

    targets: list[Callable[[Point], float]] = [itemgetter(at) for at in range(len(family.axes))]
    if len(targets) > 1:  # with one parameter, its extremes are the range's too
        targets.append(log_range)
    for target, side in itertools.product(targets, (-1, 1)):
        start = max(inside(), key=lambda fit: side * target(fit.point))
        end = None
        if len(targets) == 1:
            end = _end_of_axis(likelihood, start, side, level, best.llr)
        else:
            _push(likelihood, start, target, side, level)
        if end is None or end.llr < level - 0.5:  # a walk may end among singular fields
            end = max(inside(), key=lambda fit: side * target(fit.point))
        found += [end, likelihood.profile((np.array(end.point) + best.point) / 2)]
    found += inside()[:: 1 + len(inside()) // 6]
    return [fit for fit in dict.fromkeys(found) if fit.llr > level - 0.5]


def _end_of_axis(likelihood: Likelihood, start: Fit, side: int, level: float, top: float) -> Fit:
    (axis,), (x,) = likelihood.family.axes, start.point
    room = axis.high - x if side > 0 else x - axis.low
    return _last_inside(lambda t: likelihood.profile((x + side * t,)), room, 0.25, level, top)


def _push(
    likelihood: Likelihood, start: Fit, target: Callable[[Point], float], side: int, level: float
) -> None:
    """Move the target as far as the region allows. The likelihood remembers the points tried."""
    low, high = np.array([(axis.low, axis.high) for axis in likelihood.family.axes]).T

    def room(x: Floats) -> float:  # aims just inside, and is finite where there is no field
        return max(likelihood.profile(x.clip(low, high)).llr - level - 0.05, -20)

    minimize(
        lambda x: -side * target(tuple(x.clip(low, high))),
        start.point,
        method="COBYLA",
        constraints={"type": "ineq", "fun": room},
        bounds=list(zip(low, high, strict=True)),
        options={"rhobeg": 0.5, "tol": 0.02, "maxiter": 20 * len(low)},
    )


def _across_snr(likelihood: Likelihood, fit: Fit, level: float) -> Iterator[Fit]:
    """Yield fits at one point of the family, from its lowest SNR in the region to its highest."""
    yield fit
    if likelihood.fixed_snr_db is not None or fit.llr <= level:
        return
    for side, bound in ((-1, SNR_GRID_DB[0]), (1, SNR_GRID_DB[-1])):

        def along(t: float, side: int = side) -> Fit:
            return likelihood.at(fit.point, fit.snr_db + side * t)

        reach = abs(
            _last_inside(along, abs(bound - fit.snr_db), 2, level, fit.llr).snr_db - fit.snr_db
        )
        yield from (along(share * reach) for share in (0.1, 0.3, 0.55, 0.8, 0.93, 1))


def _last_inside(
    along: Callable[[float], Fit], room: float, step: float, level: float, top: float
) -> Fit:
    """Walk from 0 towards `room`, and return the fit at which the likelihood falls to `level`."""

    def excess(t: float) -> float:  # about linear in t
        return math.sqrt(max(top - along(t).llr, 0)) - math.sqrt(top - level)

    inside, outside = 0.0, min(step, room)
    while excess(outside) <= 0:
        if outside >= room:
            return along(room)
        inside, outside = outside, min(3 * outside, room)
    return along(brentq(lambda t: min(excess(t), 10), inside, outside, xtol=1e-4 * step, rtol=5e-3))
