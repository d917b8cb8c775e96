"""No plugin alters what another sees, and no caller's later edit moves a layout."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gmrfbench as gb

POINTS = np.random.default_rng(0).uniform(0, 6, (40, 2))
MODEL = {"correlation": "exponential:M=1,a=1", "snr_db": 0}


@gb.graph_plugin()
def scaling(layout):
    layout.points[:] *= 3
    return gb.build_graph("mst", layout).edges


def test_a_graph_that_scales_its_points_changes_nobody_elses():
    points = POINTS.copy()
    expected = gb.measure("kl", points=POINTS, graph="mst", **MODEL).value
    results = gb.run(
        {"graph": [scaling, "mst"], "measure": "kl", **MODEL}, points=points, workers=1
    )
    assert list(results["value"]) == [expected, expected]
    layout = gb.Layout(points)
    assert gb.measure("kl", points=layout, graph=scaling, **MODEL).value == expected
    assert np.array_equal(points, POINTS) and np.array_equal(layout.points, POINTS)


def test_a_correlation_may_work_in_place_and_reuse_its_buffer():
    buffers = {}

    @gb.correlation_plugin()
    def thrifty(r):
        r *= -1
        return np.exp(r, out=buffers.setdefault(len(r), np.empty(len(r))))

    graph = gb.build_graph("delaunay", POINTS)
    lengths, g = graph.lengths.copy(), gb.correlation(thrifty)
    first = g(graph.chords)
    g(2 * lengths)
    assert np.array_equal(first, np.exp(-lengths)) and np.array_equal(graph.lengths, lengths)


def test_a_field_may_write_to_all_that_it_is_given():
    @gb.field_plugin(uses_graph=True)
    def careless(layout, edges, lengths):
        kept = lengths.copy()
        layout.points[:], edges[:], lengths[:] = 0, 0, 0

        def form(g):
            correlations = g(kept)
            g.params["a"] = 100
            return gb.EdgeCorrelations(correlations)

        return form

    scenario = gb.Scenario(points=POINTS, graph="mst", **MODEL)
    expected = gb.measure("kl", scenario).value
    field = scenario.replace(field=careless).build_field()
    assert field.correlation.params["a"] == 1
    assert np.array_equal(field.graph.edges, gb.build_graph("mst", POINTS).edges)
    assert gb.measure("kl", scenario, field=careless).value == pytest.approx(expected, rel=1e-12)
    assert gb.measure("kl", scenario).value == expected


def test_a_process_keeps_no_hold_on_its_layout():
    own = gb.Layout(POINTS)
    process = gb.process_plugin(name="same")(lambda window, rng: own)
    drawn = gb.Scenario(process=process, n=40, graph="mst", **MODEL).draw_layout()
    own.points[:] = 0
    assert np.array_equal(drawn.points, POINTS)


def test_a_plugin_leaves_numpys_handling_of_errors_as_it_was():
    @gb.correlation_plugin()
    def strict(r):
        np.seterr(all="raise")
        return 0 * r

    before = np.geterr()
    gb.correlation(strict)(1.0)
    assert np.geterr() == before


def test_a_layout_keeps_its_own_arrays():
    points, lattice, rows = np.eye(2), np.eye(2, dtype=np.int64), np.arange(2)
    layout = gb.Layout(points, lattice=lattice, rows=rows)
    points[:], lattice[:], rows[:] = 7, 7, 7
    assert layout.points.tolist() == layout.lattice.tolist() == [[1, 0], [0, 1]]
    assert layout.rows.tolist() == [0, 1]


def test_threads_take_turns_at_a_plugin():
    inside, most = [], []

    @gb.correlation_plugin()
    def counting(r):
        inside.append(None)
        time.sleep(0.005)
        most.append(len(inside))
        inside.pop()
        return 0 * r

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(gb.correlation(counting), range(12)))
    assert most == [1] * 12
