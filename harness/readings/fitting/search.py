"""The highest peak of a likelihood: a coarse scan, and then a climb from its best points."""

import math
from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter

import numpy as np
from scipy.optimize import minimize_scalar

from gmrfbench.contracts import Floats, NoField
from gmrfbench.readings.fitting.climb import NO_FIELD, Peak, climb, finish
from gmrfbench.readings.fitting.family import Point
from gmrfbench.readings.fitting.likelihood import Likelihood

MANY_READINGS = 5000  # past which each likelihood is worth saving

_HOPELESS = 15  # a fall in the log-likelihood, behind which a scan expects no higher peak
_RIVAL = 3  # a peak of the scan that is no lower than the best by this may yet be the highest
_MOST_STARTS = 3
_SOME_NOISE = 1.0  # below the highest SNR, in its coordinate
_LEVEL = 2  # a curvature below which a climb may stall


def search(
    likelihood: Likelihood, start: Floats | None, curvature: Floats | None, *, is_near: bool = False
) -> Peak:
    """Return the maximum. With a start that has a field, only climb from there.

    is_near: whether the start and the curvature are those of a likelihood much like this one.
    """
    space = likelihood.space
    if curvature is None:
        curvature = np.eye(len(space)) * max(1, likelihood.count / 20)
    starts = _scan(likelihood) if start is None or likelihood(start) == -math.inf else [start]
    how = finish if is_near and starts[0] is start and likelihood.count > MANY_READINGS else climb
    peaks = [_climb(likelihood, point, curvature, how) for point in starts]
    peak = max(peaks, key=attrgetter("value"))
    if len(space) and np.linalg.eigvalsh(peak.curvature)[0] < _LEVEL:
        other = max(_neighbours(likelihood, peak), key=likelihood, default=peak.point)
        if likelihood(other) > peak.value:
            return _climb(likelihood, other, peak.curvature, climb)
    return peak


def levels_off(likelihood: Likelihood, peak: Peak) -> bool:
    """Towards no noise and towards no field the likelihood levels off, and shows no way back."""
    return bool(likelihood.space.snr_grid and peak.curvature[-1, -1] < _LEVEL)


def _neighbours(likelihood: Likelihood, peak: Peak) -> Iterator[Floats]:
    """Yield the points that a climb on a flat top may have missed."""
    space = likelihood.space
    if levels_off(likelihood, peak):
        yield best_snr(likelihood, peak.point)
    if space.snr_grid and likelihood.count <= MANY_READINGS:
        for step in np.eye(len(space))[: len(space.axes)]:
            for length in (-0.4, 0.4):
                yield best_snr(likelihood, (peak.point + length * step).clip(space.low, space.high))


def _climb(
    likelihood: Likelihood, start: Floats, curvature: Floats, how: Callable[..., Peak]
) -> Peak:
    tolerance = 1e-7 if likelihood.count <= MANY_READINGS else 5e-3
    box = likelihood.space.low, likelihood.space.high
    return how(likelihood, start, box, curvature, tolerance)


def _scan(likelihood: Likelihood) -> list[Floats]:
    """Return the points from which to climb."""
    family, axes = likelihood.space.family, likelihood.space.axes
    if len(axes) == 1 and not axes[0].param.length_power:
        lines = [sorted(family.shapes(*np.linspace(0, 1, 9)))]
    else:
        lines = [family.every_range(shape) for shape in family.shapes(0.25, 1)]
    tops = [top for line in lines for top in _tops_of_line(likelihood, line)]
    if not tops:
        raise likelihood.failure or NoField("no parameters give a field on these sensors")
    tops.sort(key=likelihood, reverse=True)
    rivals = [top for top in tops if likelihood(top) > likelihood(tops[0]) - _RIVAL]
    return rivals[:_MOST_STARTS]


def _tops_of_line(likelihood: Likelihood, line: Sequence[Point]) -> list[Floats]:
    space, points = likelihood.space, dict[int, Floats]()

    def height(at: int) -> float:
        point = space.isotropic(line[at])
        if space.snr_grid:
            for neighbour in points.keys() & {at - 1, at + 1}:
                point[-1] = points[neighbour][-1]
            point = best_snr(likelihood, point)
        points[at] = point
        return likelihood(point)

    return [points[at] for at in _tops(_walk(height, len(line), len(line) * 2 // 5))]


def best_snr(likelihood: Likelihood, point: Floats) -> Floats:
    """Return the point with the likeliest SNR, roughly, and the other coordinates as they are."""
    grid = likelihood.space.snr_grid

    def moved(snr: float) -> Floats:
        return np.append(point[:-1], snr)

    nearest = int(np.abs(np.array(grid) - point[-1]).argmin())
    if likelihood(moved(grid[nearest])) == -math.inf:  # noise seldom mends that, and asking is slow
        return moved(grid[nearest])
    heights = _walk(lambda at: likelihood(moved(grid[at])), len(grid), nearest)
    best = max(heights, key=heights.__getitem__)
    if best == len(grid) - 1 and likelihood(moved(grid[-1] - _SOME_NOISE)) < heights[best]:
        return moved(grid[-1])
    found = minimize_scalar(
        lambda snr: -max(likelihood(moved(snr)), NO_FIELD),
        bounds=(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]),
        options={"xatol": 0.3},
    )
    return max(moved(grid[best]), moved(found.x), key=likelihood)


def _walk(height: Callable[[int], float], count: int, first: int) -> dict[int, float]:
    """Walk both ways along a grid, until the heights have fallen far below the best."""
    heights = {first: height(first)}
    for way in (range(first - 1, -1, -1), range(first + 1, count)):
        last = heights[first]
        for at in way:
            heights[at] = height(at)
            if heights[at] <= last and heights[at] < max(heights.values()) - _HOPELESS:
                break
            last = heights[at]
    return heights


def _tops(heights: dict[int, float]) -> list[int]:
    """Return the places of the local maxima."""
    return [
        at
        for at, height in heights.items()
        if heights.get(at - 1, -math.inf) < height >= heights.get(at + 1, -math.inf)
    ]
