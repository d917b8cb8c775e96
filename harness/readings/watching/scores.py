"""How far one step's forecast errors lean toward each shape, given the usual covariance.

With P the precision of the stations that are present, e their errors and w a shape, the score is
w'Pe / sqrt(w'Pw). It is standard normal as long as all is usual.
"""

from __future__ import annotations

import copy
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas

from gmrfbench.contracts import Floats, Ints
from gmrfbench.readings.watching.background import inverse_root
from gmrfbench.readings.watching.patches import Patches

LEAST_TO_COMPARE = 3  # stations

_LEAST_LEFT = 0.35  # of a patch's information; with less it would be one or two stations
_NORMAL_MEDIAN_SQUARE = 0.4549
_RELATED = 0.15  # the correlation of a patch's score with a station's


@dataclass(frozen=True, eq=False, kw_only=True)
class Sums:
    """For each shape, `leaning` is w'Pe and `information` is w'Pw.

    lost: rows whose squares the absent stations took from the information.
    """

    leaning: Floats
    information: Floats
    lost: Floats


class Scorer:
    """Scores steps exactly, whichever stations are absent, from one inverse."""

    def __init__(self, precision: Floats, patches: Patches) -> None:
        self.precision, self.patches = np.ascontiguousarray(precision), patches
        n = len(precision)
        self._responses = np.ascontiguousarray((patches.matrix @ self.precision).T)
        self._whole = np.asarray(patches.matrix.multiply(self._responses.T).sum(axis=1))
        self._least = _LEAST_LEFT * self._whole
        self._least[:n] = 1e-7 * self._whole[:n]
        self._related: dict[int, Ints] = {}

    def without(self, stations: Ints) -> Scorer:
        """Return a scorer to which some stations are always absent; give it 0 for their errors."""
        rest, n = copy.copy(self), len(self.precision)
        sums = self.sums(np.zeros(n), stations)
        rest._responses = self._responses - sums.lost[:, :n].T @ sums.lost
        rest.precision = np.ascontiguousarray(rest._responses[:, :n])
        rest._whole = sums.information
        rest._related = {}
        return rest

    def pull(self, errors: Floats) -> Floats:
        """Return the whole precision times errors that have no gap."""
        return np.asarray(blas.dsymv(1.0, self.precision.T, errors))  # reads half of it

    def sums(self, pull: Floats, absent: Ints) -> Sums:
        """Take the absent stations out of the precision, by a Schur complement."""
        leaning = self.patches.matrix @ pull
        if len(absent) == 0:
            return Sums(leaning=leaning, information=self._whole, lost=np.empty((0, len(leaning))))
        responses = self._responses[absent]
        root = inverse_root(responses[:, absent])
        lost = root @ responses
        return Sums(
            leaning=leaning - (root @ pull[absent]) @ lost,
            information=self._whole - np.einsum("ij,ij->j", lost, lost),
            lost=lost,
        )

    def sums_of(self, errors: Floats) -> Sums:
        """Return the sums of errors with NaN for a gap."""
        is_absent = np.isnan(errors)
        return self.sums(self.pull(np.where(is_absent, 0, errors)), np.flatnonzero(is_absent))

    def response(self, stations: Ints, errors: Floats, lost: Floats) -> Floats:
        """Return what errors at some stations add to each shape's leaning."""
        return np.asarray(errors @ self._responses[stations] - (lost[:, stations] @ errors) @ lost)

    def scores(self, leaning: Floats, information: Floats) -> Floats:
        """Return the scores, with NaN where gaps hide a shape."""
        is_seen = information > self._least
        return np.asarray(leaning / np.sqrt(np.where(is_seen, information, np.nan)))

    def scores_of(self, errors: Floats) -> Floats:
        """Return the scores of errors with NaN for a gap."""
        sums = self.sums_of(errors)
        return self.scores(sums.leaning, sums.information)

    def predicted(self, pull: Floats, absent: Ints) -> tuple[Floats, Floats]:
        """Return what the other stations add to the errors of absent ones, and its variance."""
        root = inverse_root(self.precision[absent[:, None], absent])
        return -(root @ pull[absent]) @ root, np.einsum("ij,ij->j", root, root)

    def related(self, station: int) -> Ints:
        """Return the patches whose fields would move a station's score: on it, or beside it."""
        if station not in self._related:
            n = len(self.precision)
            links = self._responses[station, n:] ** 2 / (self._whole[station] * self._whole[n:])
            self._related[station] = n + np.flatnonzero(links > _RELATED**2)
        return self._related[station]


def loudness(scores: Floats) -> float:
    """Return the mean square of the stations' scores, which a few outliers do not move."""
    squares = scores[~np.isnan(scores)] ** 2
    if len(squares) < LEAST_TO_COMPARE:
        return np.nan
    middle = len(squares) // 2
    squares.partition(middle)
    limit = 9 * max(squares[middle] / _NORMAL_MEDIAN_SQUARE, 1)
    return float(np.minimum(squares, limit).sum() / len(squares))
