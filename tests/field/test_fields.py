import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats
from scipy.sparse.linalg import splu

import gmrfbench as gb
from gmrfbench.field import selection

from independent import twins

OBSERVATIONS = [{"variance_ratio": 0.7}, {"snr_db": 4}]


def covariance(field):
    c = np.linalg.inv(field.precision().toarray())
    return field.observation.noise * np.eye(len(c)) + field.observation.ratio * c


def assert_is_the_selected_field(field, tolerance=1e-9):
    """These three properties define the field, so no other check is needed."""
    q, (i, j) = field.precision().toarray(), field.graph.edges.T
    c = np.linalg.inv(q)
    assert np.linalg.eigvalsh(q).min() > 0
    assert np.count_nonzero(q) <= len(q) + 2 * len(i)
    assert c.diagonal() == pytest.approx(1, abs=tolerance)
    assert c[i, j] == pytest.approx(field.correlation(field.graph.chords), abs=tolerance)


@pytest.mark.parametrize("graph", ["nng", "mst", "gabriel", "delaunay", "knn:k=7", "radius:r=1"])
@given(
    seed=st.integers(0, 10**6),
    n=st.integers(1, 70),
    make=st.sampled_from([twins.uniform, twins.clustered]),
    correlation=st.sampled_from(["exponential:M=1,a=0.7", "bessel:M=0.95,alpha=1", "spherical"]),
    observation=st.sampled_from(OBSERVATIONS),
)
def test_random_fields_agree_with_dense_algebra(graph, seed, n, make, correlation, observation):
    points = make(n, seed)
    field = gb.build_field(gb.build_graph(graph, points), correlation, **observation)
    assert_is_the_selected_field(field)
    assert field.solver == ("forest" if field.graph.is_forest else "sparse")
    assert -field.log_det == pytest.approx(
        np.linalg.slogdet(field.precision().toarray())[1], abs=1e-9
    )
    values = np.linalg.eigvalsh(covariance(field))
    for u in (0.3, 1.2 + 0.4j, -2 + 9j):
        terms = (u - 1) * np.log(values) + np.log((1 - u) * values + u)
        assert field.spectrum.cumulant(u) == pytest.approx(-terms.mean() / 2, rel=1e-8)
    expected = twins.measures(values)
    assert -field.spectrum.slope(0) == pytest.approx(expected["kl"], rel=1e-8)
    assert field.spectrum.slope(1) == pytest.approx(expected["reverse-kl"], rel=1e-8)
    assert field.spectrum.mean_log() == pytest.approx(2 * expected["mi"], rel=1e-8)


@pytest.mark.parametrize("observation", OBSERVATIONS)
@pytest.mark.parametrize(
    ("graph", "solver"),
    [("mst", "forest"), ("nng", "sparse"), ("delaunay", "sparse"), ("gabriel", "dense")],
)
def test_llr_samples_and_posterior(graph, solver, observation):
    built = gb.build_graph(graph, twins.clustered(45))
    field = gb.build_field(built, "exponential:M=0.9,a=1", solver=solver, **observation)
    assert_is_the_selected_field(field)
    sigma, samples = 9 * covariance(field), field.sample(50_000, noise_sd=3)
    white = np.linalg.solve(np.linalg.cholesky(sigma), samples.T)
    assert np.abs(white @ white.T / 50_000 - np.eye(45)).max() < 0.025

    y = samples[:70]
    expected = stats.multivariate_normal(cov=sigma).logpdf(y) - stats.norm(0, 3).logpdf(y).sum(
        axis=1
    )
    assert field.llr(y, noise_sd=3) == pytest.approx(expected, abs=1e-8)
    assert field.llr(y[0], noise_sd=3) == pytest.approx(expected[0])
    if "snr_db" in observation:
        signal = sigma - 9 * np.eye(45)
        mean, variance = field.posterior(y, noise_sd=3)
        assert mean == pytest.approx(y @ np.linalg.solve(sigma, signal), abs=1e-8)
        assert variance == pytest.approx(np.diag(signal - signal @ np.linalg.solve(sigma, signal)))


@pytest.mark.parametrize("space", ["plane", "torus", "sphere"])
def test_a_large_sparse_field_agrees_with_superlu(space):
    points = twins.clustered(6000) % 77
    layout = gb.Layout(points, space, period=77 if space == "torus" else None)
    field = gb.build_field(gb.build_graph("delaunay", layout), "exponential:M=0.8", snr_db=0)
    factor, some = splu(field.precision().tocsc()), np.arange(0, 6000, 97)
    assert field.log_det == pytest.approx(-np.log(np.abs(factor.U.diagonal())).sum())
    c, (i, j) = factor.solve(np.eye(6000)[:, some]), field.graph.edges.T
    assert c[some, np.arange(len(some))] == pytest.approx(1, abs=1e-8)
    chosen = i % 97 == 0
    expected = field.correlation(field.graph.chords[chosen])
    assert c[j[chosen], i[chosen] // 97] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("graph", ["nng", "mst"])
@pytest.mark.parametrize("by_position", [False, True])
def test_a_forest_of_several_blocks_agrees_with_superlu(graph, by_position):
    n, points = 280_000, twins.uniform(280_000)
    built = gb.build_graph(graph, points[points[:, 1].argsort()] if by_position else points)
    hidden = gb.build_field(built, "exponential:M=0.9", snr_db=0)
    q = hidden.precision()
    shifted = splu((q + sparse.eye_array(n)).tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0)
    log_det = np.log(shifted.U.diagonal()).sum() + hidden.log_det
    assert hidden.spectrum.mean_log() == pytest.approx(log_det / n, rel=1e-11)
    sample = gb.build_field(built, "exponential:M=0.9", variance_ratio=1).sample()
    assert abs(sample @ q @ sample - n) < 4 * np.sqrt(2 * n)
    assert np.abs(hidden.posterior(sample)[0] - shifted.solve(sample)).max() < 1e-10
    if graph == "mst":
        cycle = np.vstack([built.edges[1:], [(9, n - 9), (9, n // 2), (n // 2, n - 9)]])[3:]
        assert not gb.build_graph(cycle, built.layout).is_forest


@pytest.mark.parametrize("graph", ["mst", "delaunay"])
@pytest.mark.parametrize(
    ("peak", "observation"),
    [(0.8, {"snr_db": db}) for db in (-140, -60, -25, 90)] + [(1e-5, {"variance_ratio": 1})],
)
def test_weak_and_strong_signals_keep_their_digits(graph, peak, observation):
    model = {
        "points": twins.uniform(12),
        "graph": graph,
        "correlation": f"exponential:M={peak},a=1",
    }
    field = gb.build_field(
        gb.build_graph(graph, model["points"]), model["correlation"], **observation
    )
    with mpmath.workdps(60):
        q = mpmath.eigsy(mpmath.matrix(field.precision().toarray()), eigvals_only=True)
        values = [field.observation.noise + field.observation.ratio / each for each in q]
        expected = {
            "kl": sum(mpmath.log(v) + 1 / v - 1 for v in values) / 24,
            "reverse-kl": sum(v - mpmath.log(v) - 1 for v in values) / 24,
            "bhattacharyya": sum(mpmath.log((v + 1) / 2) - mpmath.log(v) / 2 for v in values) / 24,
        }
    for name, value in expected.items():
        found = gb.measure(name, **model, **observation).value
        assert found == pytest.approx(float(value), rel=1e-9, abs=0)


def test_almost_perfect_correlation_keeps_its_digits_on_a_forest():
    model = {"points": [(0, 0), (1e-9, 0)], "graph": "nng", "correlation": "gaussian:M=1,a=1"}
    assert gb.measure("kl", **model, variance_ratio=1).value == pytest.approx(0.25e18, rel=1e-12)
    assert gb.measure("mi", **model, snr_db=0).value == pytest.approx(np.log(3) / 4, rel=1e-12)


def test_negative_correlations_work():
    @gb.correlation_plugin()
    def hole(r):
        return 0.9 * np.sinc(r)

    assert_is_the_selected_field(
        gb.build_field(gb.build_graph("gabriel", twins.uniform(40)), hole, snr_db=0)
    )


def test_the_sparse_solver_on_a_growing_grid_tends_to_the_lattice_rates():
    model = {"graph": "grid", "correlation": "constant:M=0.3", "snr_db": 0}
    for name, limit in gb.sfcar.rates(0.3, 0)._asdict().items():
        gaps = [
            gb.measure(name, points=twins.lattice(m), **model).value - limit for m in (20, 40, 80)
        ]
        assert np.divide(gaps[:-1], gaps[1:]) == pytest.approx(2, rel=0.1)  # the border's share
        wrapped = gb.measure(name, process="lattice", n=40**2, **model)
        assert (wrapped.solver, wrapped.value) == ("sparse", pytest.approx(limit, rel=1e-9))


def test_sensors_at_one_site_need_a_nugget():
    graph = gb.build_graph("nng", [(2, 2), (2, 2), (2, 2), (0, 0), (5, 0), (2, 6)])
    assert_is_the_selected_field(gb.build_field(graph, "exponential:M=0.9", snr_db=0))
    with pytest.raises(gb.NoField, match=r"rows 0, 1, 2 .*layout.merge_sites"):
        gb.build_field(graph, "bessel", snr_db=0)


@pytest.mark.parametrize("solver", ["sparse", "dense"])
def test_a_singular_field_is_refused_with_its_cause(solver):
    graph = gb.build_graph("knn:k=8", np.c_[np.arange(20) * 0.05, np.zeros(20)])
    with pytest.raises(gb.NoField, match=r"numerically singular.*nugget \(M < 1\)"):
        gb.build_field(graph, "gaussian:M=1,a=1", variance_ratio=2, solver=solver)


@pytest.mark.parametrize("solver", ["sparse", "dense"])
@pytest.mark.parametrize("corners", [3, 5])
def test_correlations_that_contradict_each_other_around_a_cycle_are_refused(corners, solver):
    path = np.c_[np.arange(corners), np.zeros(corners)]
    ring = gb.build_graph([(i, (i + 1) % corners) for i in range(corners)], path)
    with pytest.raises(gb.NoField, match="no such field"):
        gb.build_field(ring, "rational:M=0.99,a=0.7,p=20", snr_db=0, solver=solver)


def test_an_iteration_that_runs_out_says_so_or_hands_over_to_newton(monkeypatch):
    monkeypatch.setattr(selection, "_MOST_STEPS", 3)
    small, large = (gb.build_graph("delaunay", twins.uniform(n)) for n in (40, 1000))
    assert_is_the_selected_field(gb.build_field(small, "exponential", snr_db=0))
    with pytest.raises(gb.NoField, match="did not converge"):
        gb.build_field(large, "exponential", snr_db=0)


def test_solvers_refuse_what_they_cannot_do():
    graph = gb.build_graph("delaunay", twins.uniform(1000))
    with pytest.raises(gb.Unsupported, match="has cycles"):
        gb.build_field(graph, "exponential", snr_db=0, solver="forest")
    with pytest.raises(gb.Unsupported, match="at most 3,000"):
        gb.build_field(graph, "exponential", snr_db=0, solver="dense")


def test_bad_readings_are_refused():
    field = gb.build_field(gb.build_graph("mst", twins.uniform(4)), "exponential", variance_ratio=2)
    with pytest.raises(gb.InputError, match="snapshot 1, sensors 2"):
        field.llr([[0, 0, 0, 0], [1, 2, np.nan, 4]])
    with pytest.raises(gb.InputError, match="shape"):
        field.llr([1, 2, 3])
    with pytest.raises(gb.Unsupported, match="hidden"):
        field.posterior([1, 2, 3, 4])


@pytest.mark.parametrize("graph", ["nng", "mst"])
def test_a_large_forest_in_shuffled_rows_is_the_field_of_its_sorted_rows(graph):
    points, scale = twins.uniform(400_000), np.random.default_rng(1).uniform(0.5, 2, 400_000)
    model = {"graph": graph, "correlation": "exponential", "snr_db": 0}

    def spectrum(rows):
        scenario = gb.Scenario(points=points[rows], noise_scale=scale[rows], **model)
        return scenario.build_field().spectrum

    shuffled, in_order = spectrum(slice(None)), spectrum(points[:, 0].argsort())
    assert shuffled.cumulant(0.3 + 2j) == pytest.approx(in_order.cumulant(0.3 + 2j), rel=1e-11)
