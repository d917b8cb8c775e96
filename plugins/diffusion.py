"""The field `spde`: Whittle's equation (alpha^2 - Laplacian) x = white noise, on a mesh.

Its solution in the whole plane has the correlation alpha r K1(alpha r). The mesh has the sensors
among its nodes, and the corners of squares that grow with their distance from the sensors. Lengths
here are in units of the smallest square, so that the corners are whole numbers.
"""

import math

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.special import k1

from gmrfbench.contracts import Correlation, Floats, Ints, Layout, Precision, Unsupported
from gmrfbench.contracts.progress import working
from gmrfbench.kernels.arrays import Bools
from gmrfbench.kernels.geometry import triangulation

MAX_NODES = 2_000_000
_SAMPLED_SQUARES = 10_000

# These three are in units of 1/alpha.
_MARGIN = 2 * math.sqrt(8)  # two ranges; a nearer border would reflect, and raise the variance
_ONE_SITE = 1e-4  # closer sensors share a node: between two, Q would lose more than 1 - g is worth
_WIDEST = 1e9
# Irrational, so that no lattice of sensors lies right on a threshold.
_GROWTH = math.pi / 4  # of a square's side, for each 1/alpha from the nearest sensor
_CLEARANCE = math.pi / 8  # a corner any closer to a sensor gives way to it

_QUARTERS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])


def diffusion(layout: Layout, correlation: Correlation, fineness: float) -> Precision:
    """Return Q = (alpha^2 H + G) H^-1 (alpha^2 H + G) / (4 pi alpha^2 M), and the nugget 1 - M."""
    peak, alpha = _as_bessel(correlation)
    if peak == 0:
        return Precision(sparse.eye_array(len(layout), format="csr"))
    low, high = layout.points.min(axis=0), layout.points.max(axis=0)
    if (high - low).max() * alpha > _WIDEST:
        raise Unsupported(f"spde: the sensors spread over more than {_WIDEST:g} times the range")
    centre, unit = (low + high) / 2, 1 / (alpha * fineness)
    points = (layout.points - centre) / unit
    with working("laying out the mesh"):
        _refuse_too_many_nodes(points, fineness)
        sites, site = _merged(points, _ONE_SITE * fineness)
        nodes = np.vstack([sites, _corners(sites, fineness)])
        mass, stiffness = _finite_volumes(nodes)
    square = fineness**-2  # alpha^2, in the mesh's unit
    operator = sparse.diags_array(square * mass) + stiffness
    matrix = operator @ sparse.diags_array(1 / (4 * math.pi * square * peak * mass)) @ operator
    return Precision(matrix, centre + unit * nodes, site, nugget=1 - peak)


def _as_bessel(correlation: Correlation) -> tuple[float, float]:
    """Read M and alpha off the function itself, so that any plugin of this shape will do."""
    peak = float(correlation(0.0))
    if peak == 0:
        return 0.0, math.inf
    distances = np.geomspace(1e-100, 1e100, 201)
    with np.errstate(all="ignore"):
        past = int(np.argmax(correlation(distances) < peak * k1(1)))
    if peak > 0 and past > 0:
        length = brentq(
            lambda r: correlation(r) - peak * k1(1), *distances[past - 1 : past + 1], xtol=1e-300
        )
        x = np.array([0.01, 0.1, 0.5, 2, 4, 8])
        if np.allclose(correlation(length * x), peak * x * k1(x), rtol=0, atol=1e-7):
            return peak, 1 / length
    raise Unsupported(
        "spde needs a correlation of the shape M alpha r K1(alpha r), such as bessel or "
        f"matern:nu=1, and {correlation.resolved} has another"
    )


def _merged(points: Floats, reach: float) -> tuple[Floats, Ints]:
    """Return the sites, in the order of their coordinates, and the site of each sensor."""
    distinct, which = np.unique(points, axis=0, return_inverse=True)
    tree = KDTree(distinct)
    if tree.count_neighbors(tree, reach) > 50 * MAX_NODES:
        raise Unsupported("spde: the range is so long that the sensors all read the same")
    close = tree.sparse_distance_matrix(tree, reach, output_type="coo_matrix")
    _, group = connected_components(close, directed=False)
    _, first, group = np.unique(group, return_index=True, return_inverse=True)
    return distinct[first], group[which.reshape(-1)]


def _too_many_nodes() -> Unsupported:
    return Unsupported(
        f"spde: the mesh would have over {MAX_NODES:,} nodes; lower the fineness, or use "
        "fewer sensors"
    )


def _refuse_too_many_nodes(points: Floats, fineness: float) -> None:
    """Estimate the mesh from a random share of each size of square, and refuse a clear excess."""
    if len(points) > MAX_NODES:
        raise _too_many_nodes()
    squares, side = _first_square(points, fineness)
    if side * side + len(points) < MAX_NODES:
        return
    tree, rng = KDTree(points, balanced_tree=False), np.random.default_rng(0)
    count, weight = 0.0, 1.0
    while len(squares):
        if len(squares) > _SAMPLED_SQUARES:
            weight *= len(squares) / _SAMPLED_SQUARES
            squares = rng.choice(squares, _SAMPLED_SQUARES, replace=False)
        too_large = _too_large(tree, squares, side, fineness)
        count += weight * int(np.count_nonzero(~too_large))
        if count + 4 * weight * np.count_nonzero(too_large) > 1.2 * MAX_NODES:
            raise _too_many_nodes()
        side /= 2
        squares = (squares[too_large, None] + side * _QUARTERS).reshape(-1, 2)


def _first_square(sites: Floats, fineness: float) -> tuple[Floats, float]:
    side = 2.0 ** math.ceil(math.log2(2 * (np.abs(sites).max() + _MARGIN * fineness)))
    return np.full((1, 2), -side / 2), side


def _too_large(tree: KDTree, squares: Floats, side: float, fineness: float) -> Bools:
    distance = np.maximum(tree.query(squares + side / 2)[0] - side / math.sqrt(2), 0)
    return np.asarray((side > 1) & (side > math.sqrt(2) * (1 + _GROWTH * distance / fineness)))


def _corners(sites: Floats, fineness: float) -> Floats:
    """Quarter each square that is too large for its distance from the sensors."""
    tree, kept, count = KDTree(sites), [], len(sites)
    squares, side = _first_square(sites, fineness)
    while len(squares):
        too_large = _too_large(tree, squares, side, fineness)
        kept.append((squares[~too_large, None] + side * _QUARTERS).reshape(-1, 2))
        count += int(np.count_nonzero(~too_large))
        if count + 4 * np.count_nonzero(too_large) > MAX_NODES:
            raise _too_many_nodes()
        side /= 2
        squares = (squares[too_large, None] + side * _QUARTERS).reshape(-1, 2)
    corners = np.unique(np.vstack(kept).view(np.complex128)).view(np.float64).reshape(-1, 2)
    return np.asarray(corners[tree.query(corners)[0] > _CLEARANCE])


def _finite_volumes(nodes: Floats) -> tuple[Floats, sparse.csr_array]:
    """Return the lumped mass H and the stiffness G of the Delaunay triangulation.

    A node's mass is the area of its Voronoi cell. Unlike a third of its triangles, that does not
    depend on which diagonal cuts a square.
    """
    triangles = triangulation.triangles(nodes)
    facing, first, second = (np.roll(triangles, turn, axis=1).ravel() for turn in (0, -1, -2))
    u, v = nodes[first] - nodes[facing], nodes[second] - nodes[facing]
    weights = (u * v).sum(axis=1) / (u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]) / 2  # half a cotangent
    areas, n = weights * ((u - v) ** 2).sum(axis=1) / 4, len(nodes)
    mass = np.bincount(first, areas, n) + np.bincount(second, areas, n)
    coupling = sparse.csr_array((weights, (first, second)), shape=(n, n))
    coupling = coupling + coupling.T
    coupling.eliminate_zeros()
    return mass.astype(np.float64), sparse.diags_array(coupling.sum(axis=1)) - coupling
