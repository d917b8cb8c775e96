"""Points out positions that stand for none, such as the 0, 0 of a receiver without a fix."""

import numpy as np

from gmrfbench.contracts.arguments import assigned, named, spelt
from gmrfbench.contracts.errors import listed
from gmrfbench.contracts.layout import Layout
from gmrfbench.kernels.arrays import Bools, Floats

_FEWEST_OTHERS = 5
_LARGEST_SHARE = 0.1  # more are a second group of sensors
_FAR = 10  # times the radius of the others
_FAR_FOR_ZERO = 2
_SAMPLE = 10_001
_MOST_SPELT_OUT = 20


def stray_notes(layout: Layout) -> list[str]:
    """Name the few rows that are far from all the others, and say how to drop them."""
    stray = strays(layout)
    return [_note(layout, _source(layout), stray)] if stray.any() else []


def strays(layout: Layout) -> Bools:
    """Tell which sensors are far from all the others."""
    stray, source = np.zeros(len(layout), bool), _source(layout)
    at_zero = (source[:, 0] == 0) & (source[:, 1] == 0)
    if len(layout) <= _FEWEST_OTHERS or np.count_nonzero(~at_zero) < _FEWEST_OTHERS:
        return stray
    points = layout.cartesian
    placed = np.flatnonzero(~at_zero)
    centre = np.median(points[placed[:: len(placed) // _SAMPLE + 1]], axis=0)
    reach = _distances(points, centre)
    stray[placed] = _beyond_a_gap(reach[placed])
    radius = reach[~stray & ~at_zero].max()
    if radius > 0:
        stray |= at_zero & (reach > _FAR_FOR_ZERO * radius)
    return stray


def _source(layout: Layout) -> Floats:
    return layout.points if layout.source_points is None else layout.source_points


def _distances(points: Floats, centre: Floats) -> Floats:
    return np.asarray(np.sqrt(sum((a - c) ** 2 for a, c in zip(points.T, centre, strict=True))))


def _beyond_a_gap(reach: Floats) -> Bools:
    """Tell which distances from the centre lie beyond a jump among the largest."""
    most = min(max(1, int(_LARGEST_SHARE * len(reach))), len(reach) - _FEWEST_OTHERS)
    largest = np.sort(np.partition(reach, -most - 1)[-most - 1 :])
    jumps = np.flatnonzero((largest[1:] > _FAR * largest[:-1]) & (largest[:-1] > 0))
    return reach > (largest[jumps[0]] if len(jumps) else np.inf)


def _note(layout: Layout, source: Floats, stray: Bools) -> str:
    sensors = np.flatnonzero(stray)
    rows = layout.data_rows(sensors).tolist()
    chord = _distances(layout.cartesian[~stray], layout.cartesian[sensors[0]]).min()
    gap = float(layout.arcs(np.array(chord)))
    distance = f"{gap:,.0f}" if 100 <= gap < 1e12 else f"{gap:.3g}"
    unit = " km" if layout.space == "sphere" else ""
    x, y = source[sensors[0], :2]
    found = f"row {rows[0]} at ({x:.10g}, {y:.10g}) is {distance}{unit} from the rest"
    if len(rows) == 2:
        found += f", and row {rows[1]} is far from them too"
    elif len(rows) > 2:
        found += f", and rows {listed(rows[1:])} are far from them too"
    option = named("drop_rows")
    if len(rows) <= _MOST_SPELT_OUT:
        spelling = assigned("drop_rows", ",".join(map(str, rows)))
        option = spelt(python=assigned("drop_rows", rows), shell=spelling)
    return f"{found}; if that means no position, give {option}"
