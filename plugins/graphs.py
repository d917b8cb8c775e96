"""Dependency graphs. On distinct points, nng < mst < relative < gabriel < delaunay as sets."""

from collections.abc import Callable

import numpy as np

from gmrfbench.contracts import Floats, Ints, Layout, Param, Unsupported, graph_plugin, note
from gmrfbench.contracts.kinds.graph import MAX_EDGES
from gmrfbench.contracts.layout import SPACES
from gmrfbench.plugins import references

_NO_EDGES = np.empty((0, 2), np.int64)


def _noting_ties(edges: Ints, ties: int) -> Ints:
    if ties:
        note("some neighbours are tied; ties were broken by the order of their coordinates")
    return edges


def _on_sites(layout: Layout, join: Callable[[Layout], Ints]) -> Ints:
    """Join the distinct sites, and then each repeat to the first sensor of its site."""
    first, site = layout.sites()
    if len(first) == len(layout) > 1:
        return join(layout)
    repeats = np.flatnonzero(first[site] != np.arange(len(layout)))
    edges = join(layout.take(first)) if len(first) > 1 else _NO_EDGES
    return np.vstack([first[edges], np.column_stack([first[site[repeats]], repeats])])


@graph_plugin(spaces=SPACES, isotropic=True, references=references.NNG)
def nng(layout: Layout) -> Ints:
    """Each sensor and its nearest neighbour: Anandkumar, Tong and Swami's forest."""
    from gmrfbench.kernels.geometry import cells, neighbours, spanning

    if len(layout) < 2:
        return _NO_EDGES
    edges = cells.nearest_edges(layout.cartesian, layout.periods)
    if edges is not None:
        return edges
    edges, ties = neighbours.nearest_edges(layout.cartesian, layout.periods, 1)
    # "Tied" is not transitive, so lengths that differ by just the resolution could form a ring.
    return _noting_ties(spanning.without_cycles(edges, len(layout)) if ties else edges, ties)


@graph_plugin(spaces=SPACES, isotropic=True, references=references.MST)
def mst(layout: Layout) -> Ints:
    """The minimum spanning tree: the shortest network that connects all sensors."""
    from gmrfbench.kernels.geometry import spanning

    if len(layout) < 2:
        return _NO_EDGES
    return _noting_ties(*spanning.minimum_spanning_tree(layout.cartesian, layout.periods))


@graph_plugin(
    k=Param(low=1, high=1000, default=4, integer=True, help="neighbours of each sensor"),
    spaces=SPACES,
    isotropic=True,
    references=references.KNN,
)
def knn(layout: Layout, k: int) -> Ints:
    """Two sensors of which either is among the other's k nearest."""
    from gmrfbench.kernels.geometry import neighbours

    k = min(k, len(layout) - 1)
    if k * len(layout) > MAX_EDGES:
        raise Unsupported(f"knn: k times n must be at most {MAX_EDGES:,}, not {k * len(layout):,}")
    if k == 0:
        return _NO_EDGES
    return _noting_ties(*neighbours.nearest_edges(layout.cartesian, layout.periods, k))


@graph_plugin(
    r=Param(low=0, default=1.25, length_power=1, help="longest edge; km on the sphere"),
    spaces=SPACES,
    isotropic=True,
    references=references.RADIUS,
)
def radius(layout: Layout, r: float) -> Ints:
    """All pairs of sensors at most r apart."""
    from gmrfbench.kernels.geometry import neighbours

    edges = neighbours.pairs_within(layout.cartesian, layout.periods, layout.chord(r), MAX_EDGES)
    if edges is None:
        raise Unsupported(f"radius: r = {r:g} gives more than {MAX_EDGES:,} edges; lower r")
    return edges


def _unobstructed(sites: Layout, *, disc: bool) -> Ints:
    from gmrfbench.kernels.geometry import delaunay, neighbours

    candidates, _ = delaunay.edges(sites.cartesian, sites.periods)
    return candidates[neighbours.unobstructed(sites.cartesian, sites.periods, candidates, disc)]


@graph_plugin(spaces=SPACES, isotropic=True, references=references.RELATIVE)
def relative(layout: Layout) -> Ints:
    """Two sensors with no third that is nearer to both than they are to each other."""
    return _on_sites(layout, lambda sites: _unobstructed(sites, disc=False))


@graph_plugin(spaces=SPACES, isotropic=True, references=references.GABRIEL)
def gabriel(layout: Layout) -> Ints:
    """Two sensors with no third in or on the disc that has them as its diameter."""
    return _on_sites(layout, lambda sites: _unobstructed(sites, disc=True))


@graph_plugin(spaces=SPACES, isotropic=True, references=references.DELAUNAY)
def delaunay(layout: Layout) -> Ints:
    """The sides of the triangles whose circumcircles hold no sensor."""
    from gmrfbench.kernels.geometry import delaunay

    return _on_sites(layout, lambda s: _noting_ties(*delaunay.edges(s.cartesian, s.periods)))


@graph_plugin(spaces=SPACES, references=references.GRID)
def grid(layout: Layout) -> Ints:
    """The four neighbours on a lattice: Sung, Poor and Yu's graph."""
    return _on_sites(layout, _lattice_neighbours)


def _lattice_neighbours(sites: Layout) -> Ints:
    cells = _find_lattice(sites.points) if sites.lattice is None else sites.lattice
    cells = cells - cells.min(axis=0)
    # Off the torus, an empty column and row stop the neighbours from wrapping.
    shape = tuple(cells.max(axis=0) + (1 if sites.space == "torus" else 2))
    keys = np.ravel_multi_index(tuple(cells.T), shape)
    order = np.argsort(keys, kind="stable")
    edges = []
    for step in ((1, 0), (0, 1)):
        wanted = np.ravel_multi_index(tuple((cells + step).T), shape, mode="wrap")
        found = order[np.searchsorted(keys[order], wanted) % len(keys)]
        edges.append(np.column_stack([np.arange(len(keys)), found])[keys[found] == wanted])
    return np.vstack(edges)


def _find_lattice(points: Floats) -> Ints:
    """Recognise a lattice along the axes, allowing for rounded coordinates and some holes."""
    cells = np.zeros(points.shape, np.int64)
    regular = True
    for axis, values in enumerate(points.T):
        levels, level = np.unique(values, return_inverse=True)
        gaps = np.diff(levels)
        real = gaps[gaps > 1e-9 * np.ptp(points, axis=0).max()]
        if len(real):
            steps = np.append(0, np.rint(gaps / real.min()).cumsum())
            fitted = (levels - levels[0]) / (levels[-1] - levels[0]) * steps[-1]
            regular &= bool(np.abs(fitted - steps).max() < 0.02)
            cells[:, axis] = steps[level]
    if not regular or 2 * len(points) <= np.prod(cells.max(axis=0) + 1.0):
        raise Unsupported("grid needs sensors that fill over half of a lattice along the axes")
    return cells
