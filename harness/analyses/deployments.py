"""Layouts of any size like a given one: what "more sensors" means in a fixed area."""

from dataclasses import replace

import numpy as np
from scipy.spatial import ConvexHull

from gmrfbench.contracts import Floats, Ints, Layout, Unsupported
from gmrfbench.field.graphs import Graph, build_graph
from gmrfbench.kernels.geometry import triangulation
from gmrfbench.registry import Selector


def scaled(layout: Layout, factor: float) -> Layout:
    """Stretch a planar or toroidal layout."""
    period = None if layout.period is None else layout.period * factor
    return replace(layout, points=layout.points * factor, period=period)


def resized(layout: Layout, n: int, rng: np.random.Generator) -> Layout:
    """Return n of the sensors at random, or all of them and more, uniform in their convex hull.

    With generators in the same state, a smaller layout is part of every larger one.
    """
    if n == len(layout):
        return layout
    if n < len(layout):
        return layout.take(_chosen_rows(layout, n, rng))
    if layout.period is not None:
        added = rng.random((n - len(layout), 2)) * layout.period
    else:
        added = _in_hull(layout.merge_sites(), n - len(layout), rng)
    return Layout(np.vstack([layout.points, added]), layout.space, period=layout.period)


def resized_scale(scale: Floats, layout: Layout, n: int, rng: np.random.Generator) -> Floats:
    """Return the noise scales that go with `resized`, given a generator in the same state.

    An added sensor gets the scale of a random one of the layout's.
    """
    if n <= len(layout):
        return scale[_chosen_rows(layout, n, rng)]
    picks = rng.spawn(1)[0].random(n - len(layout))  # a stream that the positions do not use
    return np.append(scale, np.sort(scale)[(picks * len(scale)).astype(np.int64)])


def _chosen_rows(layout: Layout, n: int, rng: np.random.Generator) -> Ints:
    # Ranking by position makes the choice the same for every order of rows.
    return np.sort(rng.permutation(np.lexsort(layout.points.T))[:n])


def central_patch(layout: Layout, n: int) -> Layout:
    """Return the n sensors around the most central one."""
    return layout.take(central_rows(layout, n))


def central_rows(layout: Layout, n: int) -> Ints:
    """Return the rows of `central_patch`."""
    points = layout.cartesian
    centre = points[np.linalg.norm(points - np.median(points, axis=0), axis=1).argmin()]
    nearest = np.linalg.norm(points - centre, axis=1).argsort(kind="stable")
    return np.sort(nearest[:n])


def join_resized(graph: Selector, layout: Layout) -> Graph:
    """Build a graph on a resized layout, which the user has not seen and the rule may not take."""
    try:
        return build_graph(graph, layout)
    except Unsupported as error:
        raise Unsupported(
            f"the graph does not apply to your layout once sensors are added or removed ({error}); "
            "choose another"
        ) from None


def _in_hull(sites: Layout, count: int, rng: np.random.Generator) -> Floats:
    if len(sites) == 1:
        raise Unsupported("the sensors stand at one site, so there is no area to add more in")
    points = sites.cartesian[np.lexsort(sites.cartesian.T)]
    a, b, c = points[_triangles(points).T]
    u, v = np.pad([b - a, c - a], [(0, 0), (0, 0), (0, 3 - points.shape[1])])
    areas = np.cumsum(np.linalg.norm(np.cross(u, v), axis=1))
    pick, s, t = rng.random((count, 3)).T
    if len(areas) and areas[-1] > 1e-9 * np.ptp(points, axis=0).max() ** 2:
        chosen = np.searchsorted(areas, pick * areas[-1])
        folded = s + t > 1  # the far half of the parallelogram
        s, t = np.where(folded, 1 - s, s)[:, None], np.where(folded, 1 - t, t)[:, None]
        added: Floats = a[chosen] + s * (b - a)[chosen] + t * (c - a)[chosen]
    else:  # a transect
        along = points[:, np.ptp(points, axis=0).argmax()]
        first, last = points[along.argmin()], points[along.argmax()]
        added = first + s[:, None] * (last - first)
    if sites.space != "sphere":
        return added
    x, y, z = added.T
    return np.column_stack(
        [np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))]
    )


def _triangles(points: Floats) -> Ints:
    """Tile the hull."""
    if len(points) < 3:
        return np.empty((0, 3), np.int64)
    if points.shape[1] == 2:
        return triangulation.triangles(points)
    # With the centre added, the faces that avoid it are those that cover the region.
    faces = ConvexHull(np.vstack([points, np.zeros(3)]), qhull_options="QJ").simplices
    return np.compress((faces < len(points)).all(axis=1), faces, axis=0)
