"""The fields `full`, `vecchia` and `spde`, and a user's own, against their definitions."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats
from scipy.spatial.distance import cdist

import gmrfbench as gb

from independent import fields, twins

BESSEL, G = "bessel:M=0.9,alpha=0.8", fields.bessel(0.9, 0.8)
OBSERVATIONS = [{"variance_ratio": 0.7}, {"snr_db": 4}]
POINTS = twins.uniform(40, 3)


@gb.field_plugin(reach=gb.Param(above=0, default=3, length_power=1))
def tapered(layout, reach):
    d = layout.distance_matrix()
    taper = np.clip(1 - d / reach, 0, None) ** 2
    return lambda g: gb.Covariance(np.where(np.eye(len(d)), 1, g(d) * taper))


@gb.field_plugin()
def inflated(layout):
    """Its variances are far from 1, and it comes as a precision."""
    d = layout.distance_matrix()
    return lambda g: gb.Precision(sparse.csr_array(np.linalg.inv(1.4 * fields.full(d, g))))


def covariances(points):
    d = cdist(points, points)
    return {
        "full": fields.full(d, G),
        "vecchia:m=3": fields.vecchia(points, d, G, 3, "maxmin"),
        "vecchia:m=1,order=rows": fields.vecchia(points, d, G, 1, "rows"),
        "spde:fineness=1": fields.spde(points, 0.9, 0.8, 1),
        tapered.using(reach=2): fields.full(d, lambda r: G(r) * np.clip(1 - r / 2, 0, None) ** 2),
        inflated: 1.4 * fields.full(d, G),
    }


CASES = [
    pytest.param(field, c, seen, id=f"{field}-{next(iter(seen))}")
    for field, c in covariances(POINTS).items()
    for seen in OBSERVATIONS
    if "snr_db" in seen or not str(field).startswith("spde")
]


def built(field, points=POINTS, correlation=BESSEL, **seen):
    layout = points if isinstance(points, gb.Layout) else gb.Layout(points)
    return gb.build_field(layout, correlation, field=field, **seen or {"snr_db": 0})


def covariance_of(field):
    return np.linalg.inv(field.precision().toarray())


@pytest.mark.parametrize(("field", "c", "seen"), CASES)
def test_measures_and_loss_do_not_assume_unit_variances(field, c, seen):
    model = gb.Scenario(points=POINTS, field=field, correlation=BESSEL)
    for name, expected in fields.measures(fields.under_h1(c, **seen)).items():
        assert gb.measure(name, model, **seen).value == pytest.approx(expected, rel=1e-8)
    loss = fields.loss(fields.full(cdist(POINTS, POINTS), G), c)
    assert gb.measure("loss", model).value == pytest.approx(loss, rel=1e-8, abs=1e-13)
    assert gb.measure("kl", model, **seen).nodes == len(POINTS)  # and not a mesh's


@pytest.mark.parametrize(("field", "c", "seen"), CASES)
def test_samples_likelihood_and_posterior_follow_the_covariance(field, c, seen):
    made, sigma, n = built(field, **seen), fields.under_h1(c, **seen), len(c)
    readings = made.sample(4000, seed=1)
    white = np.linalg.solve(np.linalg.cholesky(sigma), readings.T)
    assert np.abs(white @ white.T / 4000 - np.eye(n)).max() < 5 * (2 / 4000) ** 0.5

    few, normal = readings[:3], stats.multivariate_normal
    llr = normal(cov=sigma).logpdf(few) - normal(cov=np.eye(n)).logpdf(few)
    assert made.llr(few) == pytest.approx(llr, rel=1e-8)
    assert made.log_det == pytest.approx(np.linalg.slogdet(c)[1], rel=1e-8)
    if "snr_db" in seen:
        gain = np.eye(n) - np.linalg.inv(sigma)
        mean, variance = made.posterior(few[0])
        assert mean == pytest.approx(gain @ few[0], abs=1e-8)
        assert variance == pytest.approx(gain.diagonal(), rel=1e-8)


@given(
    seed=st.integers(0, 10**6),
    n=st.integers(1, 60),
    make=st.sampled_from([twins.uniform, twins.clustered, lambda n, _: twins.lattice(8)[:n]]),
    space=st.sampled_from(["plane", "torus"]),
    m=st.integers(1, 12),
    order=st.sampled_from(["maxmin", "rows"]),
)
def test_vecchia_is_its_definition_also_among_ties(seed, n, make, space, m, order):
    points = np.asarray(make(n, seed), float)
    points -= points.min(axis=0)
    period = {"period": 2 + 2 * np.ceil(points.max())} if space == "torus" else {}
    layout = gb.Layout(points, space, **period)
    expected = fields.vecchia(points, layout.distance_matrix(), G, m, order)
    found = covariance_of(built(f"vecchia:m={m},order={order}", layout))
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("space", ["plane", "sphere"])
@pytest.mark.parametrize("order", ["maxmin", "rows"])
def test_vecchia_with_every_earlier_sensor_is_the_full_field(space, order):
    layout = gb.Layout(twins.uniform(70, 5), space)
    exact, full = (built(f, layout, "matern") for f in (f"vecchia:m=69,order={order}", "full"))
    np.testing.assert_allclose(covariance_of(exact), covariance_of(full), atol=1e-8)


def test_vecchia_with_30_neighbours_loses_almost_nothing():
    points = np.random.default_rng(0).random((1500, 2)) * 1500**0.5
    loss = gb.measure(
        "loss", points=points, field="vecchia:m=30", correlation="exponential:M=1,a=0.2"
    )
    assert 1e-6 < loss.value < 5e-5


def test_vecchia_does_not_depend_on_the_threads():
    def outcome(threads):
        gb.set_threads(threads)
        field = built("vecchia:m=8", twins.uniform(60_000), variance_ratio=2)
        readings = field.sample(seed=1)
        return readings.tobytes(), float(field.llr(readings)), field.log_det

    assert outcome(1) == outcome(3)


def test_spde_approaches_bessel_as_its_mesh_is_refined():
    full = fields.full(cdist(POINTS, POINTS), G)
    errors = [
        np.abs(covariance_of(built(f"spde:fineness={fineness}")) - full).max()
        for fineness in (1, 2, 4, 8, 16)
    ]
    assert all(finer < 0.6 * coarser for coarser, finer in pairwise(errors))
    assert errors[-1] < 0.005


def test_spde_takes_any_plugin_of_its_shape():
    own = gb.correlation_plugin(name="own")(lambda r: G(r))
    np.testing.assert_allclose(
        covariance_of(built("spde", correlation=own)), covariance_of(built("spde")), atol=1e-8
    )


@pytest.mark.parametrize("field", ["full", "vecchia", "spde", tapered])
def test_a_field_without_a_graph_still_has_its_layout(field):
    graph = built(field).graph
    assert np.array_equal(graph.layout.points, POINTS)
    assert (graph.nodes, len(graph.edges)) == (len(POINTS), 0)


def test_a_limit_is_only_that_of_selection():
    model = gb.Scenario(process="poisson", graph="nng", correlation="exponential", variance_ratio=2)
    independent = gb.field_plugin(name="independent", uses_graph=True)(
        lambda layout, edges, lengths: lambda g: gb.EdgeCorrelations(0 * lengths)
    )
    assert gb.measure("kl", model).method == "limit"
    other = gb.measure("kl", model, field=independent)
    assert other.method != "limit"
    assert other.value == pytest.approx((np.log(2) - 0.5) / 2)


def test_only_a_field_that_joins_the_closest_pairs_has_an_infinite_value():
    model = {"process": "poisson", "correlation": "bessel", "variance_ratio": 2}
    edgeless = gb.graph_plugin(name="edgeless")(lambda layout: np.empty((0, 2), int))
    assert gb.measure("kl", **model, graph=edgeless).value == pytest.approx(0.0966, abs=5e-5)
    for joining in ({"graph": "mst"}, {"field": "vecchia"}, {"field": "full"}):
        assert gb.measure("kl", **model, **joining).value == np.inf


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--field spde --correlation bessel --variance-ratio 2", "hidden observation"),
        ("--field spde --correlation exponential --snr-db 0", "such as bessel"),
        ("--field full --correlation rational:p=4 --snr-db 0", "valid covariance"),
        ("--field vecchia:order=first --correlation bessel --snr-db 0", "maxmin or rows"),
        ("--field vechia --correlation bessel --snr-db 0", "did you mean 'vecchia'"),
        ("--field mst --correlation bessel --snr-db 0", "'mst' is a graph"),
        ("--field selection --correlation bessel --snr-db 0", "--graph"),
        ("--field full --correlation bessel --snr-db 0 --n 20000", "vecchia stays close"),
    ],
)
def test_a_field_says_what_it_needs(cli, options, cause):
    assert cause in cli("measure kl --process binomial --n 30", options).refusal


@pytest.mark.parametrize("field", ["vecchia:m=1", "vecchia"])
def test_vecchia_names_the_sensors_that_share_a_site(field):
    with pytest.raises(gb.NoField, match="rows 0, 40"):
        built(field, np.vstack([POINTS, POINTS[:1]]), "bessel")


def test_a_misspelt_claim_of_validity_is_no_claim():
    flat = gb.correlation_plugin(name="flat", valid="planar")(lambda r: 0.5 * np.exp(-r))
    with pytest.raises(gb.PluginError, match='True, False or "plane"'):
        built("full", correlation=flat)


def test_a_correlation_for_the_plane_only_is_refused_on_the_sphere():
    flat = gb.correlation_plugin(name="flat", valid="plane")(lambda r: 0.5 * np.exp(-r))
    assert built("full", correlation=flat).log_det < 0
    with pytest.raises(gb.Unsupported, match="in the plane only"):
        built("full", gb.Layout(POINTS, "sphere"), flat)


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        (np.eye(3), "must return a gb.Covariance"),
        (gb.Covariance(np.eye(2)), r"shape \(3, 3\)"),
        (gb.Covariance(np.tri(3)), "symmetric"),
        (gb.Covariance(np.full((3, 3), np.nan)), "finite"),
        (gb.EdgeCorrelations(np.zeros(2)), "uses_graph=True"),
        (gb.Regression([0, 1, 1], [[-1]] * 3, [[0]] * 3, [1] * 3), "each sensor once"),
        (gb.Regression([0, 1, 2], [[1], [0], [0]], [[0]] * 3, [1] * 3), "come before it"),
        (gb.Regression([0, 1, 2], [[-1], [0], [7]], [[0]] * 3, [1] * 3), "from -1 to 2"),
        (gb.Precision(sparse.eye_array(4), nodes=np.zeros((4, 2))), "both nodes and sensors"),
    ],
)
def test_a_malformed_form_is_blamed_on_its_plugin(form, cause):
    wrong = gb.field_plugin(name="wrong")(lambda layout: lambda g: form)
    with pytest.raises(gb.PluginError, match=f"wrong.*{cause}"):
        built(wrong, POINTS[:3])


@pytest.mark.parametrize("field", ["full", "vecchia:m=5", "spde"])
def test_each_field_is_simulated_from_the_command_line(cli, tmp_path, field):
    model = f"--process binomial --n 30 --field {field} --correlation bessel --snr-db 0"
    assert cli("simulate", model, "--out", tmp_path / "readings.csv").status == 0
    assert len(gb.read_sensors(tmp_path / "readings.csv").layout) == 30
