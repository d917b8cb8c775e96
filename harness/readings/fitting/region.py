"""The region in which the log-likelihood is within 1.92 of its maximum, and its extremes.

Range and signal trade off along a curved ridge, which Wald's intervals miss. A quantity's extremes
over this region are the ends of its 95% profile interval.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import brentq, minimize

from gmrfbench.contracts import Floats
from gmrfbench.readings.fitting.climb import Peak, likelihood_slope, slope
from gmrfbench.readings.fitting.family import Point
from gmrfbench.readings.fitting.likelihood import Likelihood
from gmrfbench.readings.fitting.search import MANY_READINGS, best_snr, levels_off

Target = Callable[[Floats], float]

EDGE = 1.959963984540054  # of the region, in standard errors
_SLACK, _COSTLY_SLACK = 2e-3, 2e-2  # by which a place may lie beyond the edge, and still count
_FAR = 20.0  # where there is no field
_LEAST_CURVATURE = 0.5


class Region:
    """A place is a point of the space, and one more coordinate.

    That is the log of a factor on both variances, which is held at 0 unless they are both free.
    """

    def __init__(self, likelihood: Likelihood, peak: Peak) -> None:
        space = likelihood.space
        self._likelihood, self._peak = likelihood, peak
        self.centre = np.append(peak.point, 0)
        room = 5.0 if space.given_variance(space.noise(peak.point)) is None else 0.0
        self._low, self._high = np.append(space.low, -room), np.append(space.high, room)
        self._curvature = block_diag(peak.curvature, likelihood.count / 2 if room else 1e12)
        values, vectors = np.linalg.eigh(self._curvature)
        self._frame = vectors / np.sqrt(values.clip(min=_LEAST_CURVATURE))
        self._are_many = likelihood.count > MANY_READINGS
        self._slack = _COSTLY_SLACK if self._are_many or likelihood.has_cycles else _SLACK
        self._inside: dict[Point, None] = {}
        for point in list(likelihood.seen):
            self.distance(np.append(point, 0))

    @property
    def places(self) -> list[Floats]:
        """The places in the region that have been met."""
        return [np.array(place) for place in self._inside]

    def variance(self, place: Floats) -> float:
        """Return the field's variance at a place that has a field."""
        return self._likelihood.variance(place[:-1]) * math.exp(place[-1])

    def distance(self, place: Floats) -> float:
        """Return how far a place is from the maximum, as standard errors would count it."""
        distance = math.sqrt(2 * max(self._fall(place), 0))
        if distance <= EDGE + self._slack and (place == self.within(place)).all():
            self._inside[tuple(place.tolist())] = None
        return distance

    def within(self, place: Floats) -> Floats:
        """Return the nearest place in the box of the search."""
        return place.clip(self._low, self._high)

    def wald_distance(self, place: Floats, coordinates: slice) -> float:
        """Guess from the curvature how near the places come that share these coordinates."""
        covariance = (self._frame @ self._frame.T)[coordinates, coordinates]
        offset = (place - self.centre)[coordinates]
        return math.sqrt(offset @ np.linalg.solve(covariance, offset))

    def highest(self, target: Target) -> Floats:
        """Return the place in the region at which the target is highest."""
        rise = self._frame.T @ self._slope(target, self.centre)
        if not (size := float(np.linalg.norm(rise))) > 0:
            return self.centre
        direction = self._frame @ rise / size
        first = self.distance(self.within(self.centre + EDGE * direction))
        is_quadratic = abs(first - EDGE) < 0.05 * EDGE and self._are_many
        if is_quadratic:
            end = self.within(self.centre + EDGE**2 / first * direction)
            if abs(self.distance(end) - EDGE) < self._slack:
                return max([end, *self.places], key=target)
        if self._room(max(self.places, key=target)) > 0.3:
            self._walk(self.centre, direction)

        def scaled(place: Floats) -> float:
            return EDGE * target(place) / size

        self._push(scaled, max(self.places, key=target))
        if levels_off(self._likelihood, self._peak):
            best = max(self.places, key=target)
            other = np.append(best_snr(self._likelihood, best[:-1]), best[-1])
            if self._room(other) > self._room(best) + self._slack:
                self._push(scaled, other)
        best = max(self.places, key=target)
        if self._room(best) > 0.02:
            self._walk(best, direction)
        return max(self.places, key=target)

    def _room(self, place: Floats) -> float:
        return EDGE - self.distance(place)

    def _fall(self, place: Floats) -> float:
        terms = self._likelihood.terms(place[:-1])
        if terms is None:
            return _FAR**2 / 2
        return self._peak.value - terms.at(self.variance(place))

    def _slope(self, target: Target, place: Floats) -> Floats:
        return slope(target, place, self._high, self._curvature)

    def _walk(self, start: Floats, direction: Floats) -> None:
        """Go straight to the region's edge, or to that of the box."""

        def beyond(length: float) -> float:
            return -self._room(self.within(start + length * direction))

        inside, outside = 0.0, EDGE
        while beyond(outside) < 0:
            if outside > 1e3:
                return
            inside, outside = outside, 2 * outside
        if beyond(inside) < 0:

            def settled(length: float) -> float:
                return 0.0 if -0.02 < beyond(length) < 0 else beyond(length) + 0.01

            if settled(inside) < 0:
                brentq(settled, inside, outside, xtol=2e-3)

    def _push(self, target: Target, start: Floats) -> None:
        """Follow the edge as far as the target rises. Only the places that it meets are kept."""
        frame = self._frame

        def place(whitened: Floats) -> Floats:
            return self.within(start + frame @ whitened)

        def room_slope(whitened: Floats) -> Floats:
            here = place(whitened)
            rise = likelihood_slope(lambda x: -self._fall(x), here, self._high, self._curvature)
            return np.asarray(frame.T @ rise / max(self.distance(here), 0.3))

        box = {
            "type": "ineq",
            "fun": lambda w: np.append(
                start + frame @ w - self._low, self._high - start - frame @ w
            ),
            "jac": lambda w: np.vstack([frame, -frame]),
        }
        edge = {"type": "ineq", "fun": lambda w: self._room(place(w))}
        zero = np.zeros(len(start))
        if self._peak.is_smooth:
            found = minimize(
                lambda w: target(start) - target(place(w)),
                zero,
                jac=lambda w: -frame.T @ self._slope(target, place(w)),
                method="SLSQP",
                constraints=[edge | {"jac": room_slope}, box],
                options={"ftol": self._slack, "maxiter": 8 if self._likelihood.has_cycles else 25},
            )
            if found.success:
                return
        minimize(
            lambda w: target(start) - target(place(w)),
            zero,
            method="COBYLA",
            constraints=[edge, {"type": "ineq", "fun": box["fun"]}],
            options={"rhobeg": 0.5, "tol": 0.02, "maxiter": 15 * len(start)},
        )
