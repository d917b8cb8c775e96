import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, spatial

import gmrfbench as gb
from gmrfbench.kernels.geometry import triangulation

from independent import twins
from independent.twins import built, pairs

NESTED = ["nng", "mst", "relative", "gabriel", "delaunay"]

# Few distinct whole coordinates: full of ties, repeats, lines and circles.
degenerate = st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=1, max_size=30)


@pytest.mark.parametrize("graph", twins.GRAPHS)
@given(points=degenerate)
def test_degenerate_layouts_match_brute_force(graph, points):
    layout = gb.Layout(points)
    assert built(graph, layout) == twins.GRAPHS[graph](layout)


@pytest.mark.parametrize("graph", twins.GRAPHS)
@pytest.mark.parametrize("make", [twins.uniform, twins.clustered])
def test_random_layouts_match_brute_force(graph, make):
    layout = gb.Layout(make(40 if graph == "delaunay" else 300))
    assert built(graph, layout) == twins.GRAPHS[graph](layout)


@pytest.mark.parametrize("graph", [name for name in twins.GRAPHS if name != "delaunay"])
@pytest.mark.parametrize("n", [2, 3, 7, 200])
def test_torus_and_sphere_match_brute_force(graph, n):
    points = twins.uniform(n, seed=n)
    region = gb.Layout(points / 50 + (179.9, 60), "sphere")
    globe = gb.Layout((points / np.sqrt(n) - 0.5) * (360, 180), "sphere")
    for layout in (gb.Layout(points, "torus", period=np.sqrt(n)), region, globe):
        assert built(graph, layout) == twins.GRAPHS[graph](layout)


@pytest.mark.parametrize("graph", [name for name in twins.GRAPHS if name != "delaunay"])
def test_crowded_sites_and_ties_across_leaves_match_brute_force(graph):
    points = np.random.default_rng(1).integers(0, 14, (260, 2))
    points[::4] = (5, 5)
    for layout in (gb.Layout(points), gb.Layout(points, "torus", period=14)):
        assert built(graph, layout) == twins.GRAPHS[graph](layout)


def triangle_sides(triangles):
    return pairs(np.vstack([triangles[:, [0, 1]], triangles[:, [1, 2]], triangles[:, [2, 0]]]))


@pytest.mark.parametrize("make", [twins.uniform, twins.clustered])
def test_large_layouts_match_scipy(make):
    points = make(70_000)
    tree, rows = spatial.cKDTree(points), np.arange(len(points))
    found = tree.query(points, 7)[1]
    assert built("nng", points) == pairs(np.c_[rows, found[:, 1]])
    assert built("knn:k=6", points) == pairs(np.c_[rows.repeat(6), found[:, 1:].ravel()])
    assert built("radius:r=1", points) == tree.query_pairs(1)
    delaunay = gb.build_graph("delaunay", points)
    assert pairs(delaunay.edges) == triangle_sides(spatial.Delaunay(points).simplices)
    spanning = sparse.csgraph.minimum_spanning_tree(delaunay.to_sparse("length"))
    assert built("mst", points) == pairs(np.column_stack(spanning.nonzero()))


@pytest.mark.parametrize("graph", ["delaunay", "mst", "nng"])
@pytest.mark.parametrize("outlier", [0, 1e12])
def test_a_lattice_that_threads_share_is_cut_as_a_small_one_is(graph, outlier):
    def steps(side):
        """Return the edges that leave each sensor well inside, as offsets."""
        points = np.random.default_rng(0).permutation(twins.lattice(side))
        points = np.vstack([points, [(-5 - outlier, -5)]])
        ends = np.sort(points.view(complex)[gb.build_graph(graph, points).edges, 0], axis=1)
        x, y = ends[:, 0].real, ends[:, 0].imag
        inner = ends[(np.minimum(x, y) >= 2) & (np.maximum(x, y) < side - 2)]
        offsets, counts = np.unique(np.diff(inner), return_counts=True)
        return offsets.tolist(), (counts / (side - 4) ** 2).tolist()

    gb.set_threads(2)
    assert steps(270) == steps(7)


def test_nng_on_a_large_torus_matches_scipy():
    points = twins.uniform(70_000)
    found = spatial.cKDTree(points, boxsize=np.sqrt(70_000)).query(points, 2)[1]
    assert built("nng", gb.Layout(points, "torus", period=np.sqrt(70_000))) == pairs(found)


@pytest.mark.parametrize("make", [twins.uniform, twins.clustered])
@pytest.mark.parametrize("n", [5, 400])
def test_delaunay_on_the_torus_matches_qhull_on_a_tiling(make, n):
    layout = gb.Layout(make(n), "torus", period=np.sqrt(n))
    shifts = sorted(itertools.product(range(-2, 3), repeat=2), key=np.linalg.norm)
    tiled = np.vstack([layout.points + np.multiply(shift, layout.period) for shift in shifts])
    sides = triangle_sides(spatial.Delaunay(tiled).simplices)
    assert built("delaunay", layout) == pairs([(i, j % n) for i, j in sides if i < n])


def beside_a_speck(size):
    rng = np.random.default_rng(3)
    return np.vstack([size * rng.random((30, 2)), rng.random((30, 2))])


def test_delaunay_joins_only_one_of_a_cluster_that_underflows_and_says_so():
    notes = gb.build_graph("delaunay", beside_a_speck(1e-170)).notes
    assert "29 sensors have no neighbour; kept as independent" in notes


def test_delaunay_joins_a_cluster_whose_copies_on_the_torus_merge():
    edges = gb.build_graph("delaunay", gb.Layout(beside_a_speck(1e-18), "torus", period=1)).edges
    links = sparse.coo_array((np.ones(len(edges)), tuple(edges.T)), shape=(60, 60))
    assert sparse.csgraph.connected_components(links, directed=False)[0] == 1


def test_delaunay_takes_coordinates_whose_products_underflow():
    rng = np.random.default_rng(7)
    points = np.vstack([rng.random((30, 2)) * (1e-323, 1), rng.random((3, 2))])
    assert built("delaunay", gb.Layout(points)) == built("delaunay", gb.Layout(points.round(20)))


def test_regions_that_give_up_on_two_transects_leave_the_same_triangulation(monkeypatch):
    along = np.random.default_rng(0).random(20_000)
    points = np.vstack([np.column_stack([along, along]), np.column_stack([along + 3, -along])])
    by_regions = gb.build_graph("delaunay", points).edges
    monkeypatch.setattr(triangulation, "_SHARED_ROUND", len(points))
    assert np.array_equal(by_regions, gb.build_graph("delaunay", points).edges)


def test_a_triangulation_leaves_repeats_out():
    points = np.random.default_rng(0).random((200, 2))
    found = triangulation.triangles(np.vstack([points, points[::3]]))
    assert pairs(triangle_sides(found)) == pairs(triangle_sides(spatial.Delaunay(points).simplices))


def test_delaunay_on_the_sphere_is_the_convex_hull_without_its_back():
    for span in (1, 0.05):
        layout = gb.Layout((twins.uniform(400) / 20 - 0.5) * (360, 180) * span, "sphere")
        hull = spatial.ConvexHull(layout.cartesian)
        front = hull.simplices[hull.equations[:, 3] < 0]
        assert built("delaunay", layout) == triangle_sides(front)


def test_delaunay_keeps_a_tight_cluster_beside_a_far_outlier():
    cluster = twins.uniform(300) * 1e-6
    inner = {edge for edge in built("delaunay", np.vstack([cluster, (1e9, 1e9)])) if edge[1] < 300}
    assert built("gabriel", cluster) <= inner <= triangle_sides(spatial.Delaunay(cluster).simplices)


@given(points=degenerate, torus=st.booleans())
def test_the_proximity_graphs_are_nested(points, torus):
    layout = (gb.Layout(points, "torus", period=7) if torus else gb.Layout(points)).merge_sites()
    for smaller, larger in itertools.pairwise(NESTED):
        assert built(smaller, layout) <= built(larger, layout)


@pytest.mark.parametrize("graph", [*NESTED, "knn:k=2", "radius"])
@given(
    points=degenerate,
    unit=st.sampled_from([0.1, 0.3048, np.pi, 1e-3, 1e4]),
    offset=st.sampled_from([(0, 0), (0.7, -3.3), (450_000, 5_500_000)]),
    seed=st.integers(0, 99),
)
def test_no_graph_changes_with_row_order_unit_or_offset(graph, points, unit, offset, seed):
    points = np.unique(points, axis=0)
    order = np.random.default_rng(seed).permutation(len(points))
    moved = gb.build_graph(graph, points[order] * unit + offset)
    assert pairs(order[moved.edges]) == built(graph, points)


def test_sensors_at_one_site_are_joined_at_length_zero():
    points = [(2, 2), (2, 2), (2, 2), (0, 0), (5, 0), (2, 6)]
    for name in NESTED:
        graph = gb.build_graph(name, points)
        assert set(graph.edges.ravel()) == set(range(6))
        assert pairs(graph.edges[graph.lengths == 0]) == {(0, 1), (0, 2)}


@pytest.mark.parametrize("name", ["nng", "knn:k=2", "mst"])
def test_ties_are_noted(name):
    graph = gb.build_graph(name, twins.lattice(3))
    assert any("tied" in note for note in graph.notes)
    assert graph.is_forest or name.startswith("knn")
    assert gb.build_graph(name, twins.uniform(50)).notes == ()


def test_nng_stays_a_forest_when_lengths_differ_by_about_the_resolution():
    column, row = twins.lattice(30).T
    hexagonal = np.c_[column + row / 2, row * np.sqrt(3) / 2]
    noise = np.random.default_rng(0).standard_normal(hexagonal.shape)
    for size in (2e-12, 5e-12, 1e-11):
        graph = gb.build_graph("nng", hexagonal + size * noise)
        assert graph.is_forest
        assert set(graph.edges.ravel()) == set(range(900))


def test_points_on_a_circle():
    assert len(built("gabriel", twins.lattice(3))) == 12


@pytest.mark.parametrize("graph", ["delaunay", "gabriel", "mst"])
@pytest.mark.parametrize("slope", [1, 0.1, 0])
def test_a_transect_is_a_path(graph, slope):
    x = np.array([0, 1, 3, 7])
    assert built(graph, np.c_[x, slope * x + 0.3]) == {(0, 1), (1, 2), (2, 3)}


@pytest.mark.parametrize("step", [(1, 0), (0, 1)])
@pytest.mark.parametrize("start", [(0, 0), (17.3, 41.1)])
def test_a_transect_on_the_sphere_is_a_path(start, step):
    layout = gb.Layout(start + np.outer([0, 1, 3, 7, 8], step), "sphere")
    assert built("delaunay", layout) == {(0, 1), (1, 2), (2, 3), (3, 4)}


def test_a_lattice_of_degrees_keeps_the_graphs_nested():
    layout = gb.Layout(twins.lattice(6) * 0.5 + (11.1, 47.3), "sphere")
    assert twins.gabriel(layout) == built("gabriel", layout) <= built("delaunay", layout)


def test_survey_offsets():
    points = np.array([(0, 0), (0.4, 0.1), (0.1, 0.5), (0.5, 0.6), (0.25, 0.3)])
    expected = {(0, 1), (0, 2), (0, 4), (1, 3), (1, 4), (2, 3), (2, 4), (3, 4)}
    assert built("delaunay", points + np.array([450_000, 5_500_000])) == expected


def test_degrees_are_measured_on_the_sphere():
    graph = gb.build_graph("nng", gb.Layout([(10, 70), (11, 70), (10, 70.5)], "sphere"))
    assert graph.edges[0].tolist() == [0, 1]
    assert graph.lengths[0] == pytest.approx(38.03, abs=0.005)
    far = gb.build_graph("radius:r=10008", gb.Layout([(0, 0), (90, 0), (-91, 0)], "sphere"))
    assert far.lengths / far.chords == pytest.approx([np.pi / 2 / np.sqrt(2)])


def test_the_date_line_and_the_poles_are_single_sites():
    layout = gb.Layout([(180, 10), (-180, 10), (0, 90), (77, 90)], "sphere")
    assert layout.sites()[0].tolist() == [0, 2]


def test_a_sensor_with_no_neighbour_is_counted():
    graph = gb.build_graph("radius:r=2", [(0, 0), (1, 0), (50, 50)])
    assert graph.notes == ("1 sensor has no neighbour; kept as independent",)


def test_grid_finds_a_rounded_lattice_with_holes():
    cells = np.random.default_rng(0).permutation(twins.lattice(9))[:70]
    assert built("grid", np.round(cells * (1 / 3, 2.5) + 100, 4)) == twins.radius(
        gb.Layout(cells), 1
    )
    with pytest.raises(gb.Unsupported, match="lattice"):
        gb.build_graph("grid", twins.uniform(30))


def test_grid_wraps_on_the_torus():
    cells = twins.lattice(5)
    layout = gb.Layout(cells, "torus", period=5, lattice=cells.astype(int))
    assert built("grid", layout) == twins.radius(layout, 1)


def test_own_edges_come_as_pairs_or_as_a_matrix():
    points = [(0, 0), (3, 4), (0, 1)]
    graph = gb.build_graph([(2, 0), (1, 0), (0, 1), (1, 1)], points)
    assert graph.edges.tolist() == [[0, 1], [0, 2]]
    assert graph.to_sparse("length").toarray().tolist() == [[0, 5, 1], [5, 0, 0], [1, 0, 0]]
    assert built(graph.to_sparse(), points) == {(0, 1), (0, 2)}


@pytest.mark.parametrize(
    ("edges", "cause"),
    [([(0, 3)], "0 to 2, not 3"), ([(0, -1)], "not -1"), ([(0.5, 1)], "whole"), ([0, 1], "shape")],
)
def test_bad_edges_are_refused(edges, cause):
    with pytest.raises(gb.InputError, match=cause):
        gb.build_graph(edges, [(0, 0), (3, 4), (0, 1)])


def test_too_many_edges_are_refused():
    with pytest.raises(gb.Unsupported, match="100,000,000"):
        gb.build_graph("knn:k=1000", twins.uniform(100_001))


def test_the_share_of_mutual_neighbours_tends_to_its_limit():
    n = 1_000_000
    graph = gb.build_graph("nng", gb.Layout(twins.uniform(n), "torus", period=1000))
    assert 2 * (n - len(graph.edges)) / n == pytest.approx(0.6215, abs=0.002)
