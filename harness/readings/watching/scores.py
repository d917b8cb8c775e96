"""How far one step's forecast errors lean toward each shape, given the usual covariance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats, Ints
from gmrfbench.kernels.arrays import Bools
from gmrfbench.readings.watching.background import inverse_root
from gmrfbench.readings.watching.patches import Patches

_OUTLIER = 4.0  # standard deviations from what the other stations predict
_NOTABLE = 2.5  # a score that may explain an outlier near it
_SHARED_BY_NEIGHBOURS = 0.5  # of an outlier's score
_UNEVEN = 0.75  # how far a field's stations may stand out of it, against its own score
_RELATED = 0.15  # the correlation of a patch's score with a station's
_LEAST_LEFT = 0.35  # of a patch's information; with less it would be one or two stations
_LEAST_STATIONS = 3
_NORMAL_MEDIAN_SQUARE = 0.4549


@dataclass(frozen=True, eq=False, kw_only=True)
class Scored:
    """One step.

    scores: for each shape; standard normal as long as all is usual, and NaN where gaps hide it.
    loudness: the mean square of the stations' scores, without the outliers.
    kept: the errors that count for a field, and NaN for gaps and lone outliers.
    believed: the errors, with what the others predict in place of the rest.
    doubt: the variance of that prediction, or 0.
    """

    scores: Floats
    loudness: float
    kept: Floats
    believed: Floats
    doubt: Floats


@dataclass(frozen=True, eq=False)
class Sums:
    """With P the precision of the stations present: w'Pe and w'Pw for each shape w.

    lost: rows whose squares the absent stations took from w'Pw.
    """

    leaning: Floats
    information: Floats
    lost: Floats


class Scorer:
    """Scores steps exactly, whichever stations are absent, from one inverse."""

    def __init__(self, precision: Floats, patches: Patches, neighbourhoods: Ints) -> None:
        self.precision, self.patches, self._neighbours = precision, patches, neighbourhoods[:, 1:]
        responses = patches.matrix @ precision
        self._whole = np.asarray(patches.matrix.multiply(responses).sum(axis=1))
        self._responses = np.ascontiguousarray(responses.T)
        self._least = _LEAST_LEFT * self._whole
        self._least[: len(precision)] = 1e-7 * self._whole[: len(precision)]

    def score(self, errors: Floats, extra: Floats, is_aside: Bools) -> Scored:
        """Score errors with NaN for a gap.

        extra: each station's variance beyond the usual, because its last reading is not known.
        is_aside: the stations that are scored, but trusted for nothing else.
        """
        kept = np.where(is_aside, np.nan, errors)
        is_absent = np.isnan(kept)
        believed = np.where(is_absent, 0, kept)
        pull = self.precision @ believed
        sums = self._sums(pull, np.flatnonzero(is_absent))
        if len(unsure := np.flatnonzero((extra > 0) & ~is_absent)):
            leaning, information = sums.leaning[unsure], sums.information[unsure]
            excess = leaning / information * (1 - 1 / np.sqrt(1 + extra[unsure] * information))
            kept[unsure] -= excess
            change = excess @ self._responses[unsure] - (sums.lost[:, unsure] @ excess) @ sums.lost
            sums = Sums(sums.leaning - change, sums.information, sums.lost)
        sums, outliers = self._screen(sums)
        scores = self.standardised(sums)
        loudness = _loudness(scores[: len(errors)])
        for station, score in outliers:
            scores[station], kept[station], is_absent[station] = score, np.nan, True
        doubt = np.zeros(len(errors))
        if len(absent := np.flatnonzero(is_absent)):
            root = inverse_root(self.precision[absent[:, None], absent])
            believed[absent] -= (root @ pull[absent]) @ root
            doubt[absent] = np.einsum("ij,ij->j", root, root)
        if is_aside.any():
            apart = (errors - believed)[is_aside]
            scores[: len(errors)][is_aside] = apart / np.sqrt((doubt + extra)[is_aside])
        if np.isnan(loudness):
            scores[:] = np.nan
        return Scored(scores=scores, loudness=loudness, kept=kept, believed=believed, doubt=doubt)

    def sums_of(self, kept: Floats) -> Sums:
        """Return the sums of errors that were screened already."""
        is_absent = np.isnan(kept)
        return self._sums(self.precision @ np.where(is_absent, 0, kept), np.flatnonzero(is_absent))

    def standardised(self, sums: Sums) -> Floats:
        """Return the scores."""
        information = np.where(sums.information > self._least, sums.information, np.nan)
        return np.asarray(sums.leaning / np.sqrt(information))

    def rescore(self, kept: Floats) -> tuple[Floats, float]:
        """Return the scores and the loudness of errors that were screened already."""
        scores = self.standardised(self.sums_of(kept))
        return scores, _loudness(scores[: len(kept)])

    def related(self, station: int) -> Ints:
        """Return the patches whose fields would move a station's score: on it, or beside it."""
        n = len(self.precision)
        links = self._responses[station, n:] ** 2 / (self._whole[station] * self._whole[n:])
        return np.asarray(n + np.flatnonzero(links > _RELATED**2))

    def _sums(self, pull: Floats, absent: Ints) -> Sums:
        """An absent station leaves the precision by a Schur complement."""
        leaning = self.patches.matrix @ pull
        if len(absent) == 0:
            return Sums(leaning, self._whole, np.empty((0, len(leaning))))
        responses = self._responses[absent]
        root = inverse_root(responses[:, absent])
        lost = root @ responses
        information = self._whole - np.einsum("ij,ij->j", lost, lost)
        return Sums(leaning - (root @ pull[absent]) @ lost, information, lost)

    def _screen(self, sums: Sums) -> tuple[Sums, list[tuple[int, float]]]:
        """Take out the outliers that their neighbours do not share, the largest first."""
        n = len(self.precision)
        outliers: list[tuple[int, float]] = []
        taken: list[Floats] = []
        is_shared = np.zeros(n, bool)
        scores = self.standardised(sums)
        while True:
            sizes = np.where(is_shared, 0, np.fmax(np.abs(scores[:n]), 0))
            station = int(sizes.argmax())
            if sizes[station] <= _OUTLIER:
                return sums, outliers
            row = self._responses[station] - sums.lost[:, station] @ sums.lost
            for earlier in taken:
                row -= earlier[station] * earlier
            row /= np.sqrt(sums.information[station])
            without = Sums(sums.leaning - scores[station] * row, sums.information - row**2, sums.lost)
            rest = self.standardised(without)
            if not sizes[station] ** 2 > _OUTLIER**2 * _loudness(rest[:n]):
                return sums, outliers  # the whole step is that loud
            if self._is_shared(station, scores[station], row, sums, rest):
                is_shared[station] = True
            else:
                outliers.append((station, scores[station]))
                taken.append(row)
                sums, scores = without, rest

    def _is_shared(self, station: int, score: float, row: Floats, sums: Sums, rest: Floats) -> bool:
        """Tell whether a field that shows in the `rest` of the scores accounts for an outlier."""
        neighbours = np.abs(rest[self._neighbours[station]])
        alike = neighbours > max(_OUTLIER - 1, _SHARED_BY_NEIGHBOURS * abs(score))
        patches = self.related(station)
        patches = patches[np.abs(rest[patches]) > _NOTABLE]
        links = row[patches] / np.sqrt(sums.information[patches])
        beyond = np.abs(score * np.sqrt(1 - links**2) - links * rest[patches])
        is_explained = beyond < np.maximum(_OUTLIER - 1, _UNEVEN * np.abs(rest[patches]))
        return bool(np.count_nonzero(alike) >= 2 or is_explained.any())


def _loudness(scores: Floats) -> float:
    squares = scores[~np.isnan(scores)] ** 2
    if len(squares) < _LEAST_STATIONS:
        return np.nan
    squares.partition(middle := len(squares) // 2)
    limit = 9 * max(squares[middle] / _NORMAL_MEDIAN_SQUARE, 1)
    return float(np.minimum(squares, limit).sum() / len(squares))
