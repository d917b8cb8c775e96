"""Takes the outliers that no neighbour shares out of a step, before they can look like a field."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gmrfbench.contracts import Floats, Ints
from gmrfbench.readings.watching.scores import Scorer, Sums, loudness

_OUTLIER = 4.0  # standard deviations from what the other stations predict
_EXPLAINED = 3.0  # the same, once a field is allowed for
_NOTABLE = 2.5  # the score of a patch that may explain an outlier
_UNEVEN = 0.75  # of a patch's score: how far one of its stations may stand out of it
_ALIKE = 0.5  # of an outlier's score, that two neighbours must have to share it


@dataclass(frozen=True, eq=False, kw_only=True)
class Screened:
    """The scores without the outliers, which keep their own; and the loudness without them."""

    scores: Floats
    loudness: float
    outliers: list[int]


def screened(sums: Sums, scorer: Scorer, neighbourhoods: Ints) -> Screened:
    """Try the largest score first, since it lifts those of its neighbours."""
    n = len(neighbourhoods)
    leaning, information = sums.leaning, sums.information
    scores = scorer.scores(leaning, information)
    level = loudness(scores[:n])
    outliers: list[int] = []
    own_scores: list[float] = []
    taken: list[Floats] = []
    is_shared = np.zeros(n, bool)
    while True:
        sizes = np.where(is_shared, 0, np.fmax(np.abs(scores[:n]), 0))
        station = int(sizes.argmax())
        if sizes[station] <= _OUTLIER:
            break
        row = scorer.response(np.array([station]), np.ones(1), sums.lost)
        for earlier in taken:
            row -= earlier[station] * earlier
        row /= np.sqrt(information[station])
        score = float(scores[station])
        leaning_left, information_left = leaning - score * row, information - row**2
        rest = scorer.scores(leaning_left, information_left)
        level_left = loudness(rest[:n])
        if not score**2 > _OUTLIER**2 * level_left:
            break  # the whole step is that loud
        patches = scorer.related(station)
        patches = patches[np.abs(rest[patches]) > _NOTABLE]
        links = row[patches] / np.sqrt(information[patches])
        if _is_shared(score, rest[neighbourhoods[station, 1:]], rest[patches], links):
            is_shared[station] = True
            continue
        outliers.append(station)
        own_scores.append(score)
        taken.append(row)
        leaning, information, scores, level = leaning_left, information_left, rest, level_left
    scores[outliers] = own_scores
    return Screened(scores=scores, loudness=level, outliers=outliers)


def _is_shared(score: float, neighbours: Floats, patches: Floats, links: Floats) -> bool:
    """Tell whether a field accounts for an outlier's score, from the other scores without it.

    links: the correlations of the patches' scores with the outlier's.
    """
    if np.count_nonzero(np.abs(neighbours) > max(_EXPLAINED, _ALIKE * abs(score))) >= 2:
        return True
    beyond_patches = np.abs(score * np.sqrt(1 - links**2) - links * patches)
    return bool((beyond_patches < np.maximum(_EXPLAINED, _UNEVEN * np.abs(patches))).any())
