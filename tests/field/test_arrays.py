"""Masked readings are refused, and no edit of an array changes a field."""

import numpy as np
import pytest
from scipy import sparse

import gmrfbench as gb
from gmrfbench.contracts import EigenSpectrum

from independent import twins

POINTS, READINGS = twins.uniform(4), np.array([0.3, -1.0, 2.0, 0.5])
MODELS = [{"graph": "mst"}, {"graph": "delaunay"}, {"field": "full"}, {"field": "vecchia"}]
MASKED = np.ma.masked_equal([1, 2, -9999, 4], -9999)


def built(**options):
    return gb.Scenario(**{"points": POINTS, "correlation": "exponential"} | options).build_field()


def answers(field):
    mean, variance = field.posterior(READINGS)
    numbers = field.spectrum.slope(0), field.log_det, field.llr(READINGS)
    return [*numbers, *mean, *variance, *field.sample(), *field.precision().data]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "readings",
    [MASKED, np.ma.vstack([MASKED]), [MASKED, READINGS], list(MASKED), (list(MASKED),)],
    ids=["array", "matrix", "list of arrays", "list", "nested"],
)
def test_masked_readings_are_refused(model, readings):
    hidden, direct = built(snr_db=0, **model), built(variance_ratio=2, **model)
    for method in (hidden.llr, hidden.posterior, direct.llr):
        with pytest.raises(gb.InputError, match=r"not masked; see snapshot 0, sensors 2$"):
            method(readings)


def test_a_mask_that_hides_nothing_changes_nothing():
    field = built(graph="mst", snr_db=0)
    assert field.llr([np.ma.array(READINGS, mask=False)]) == field.llr(READINGS)


def test_the_lattice_refuses_masked_numbers():
    with pytest.raises(gb.InputError, match="rho must be"):
        gb.sfcar.rates(np.ma.masked_equal([0.1, 0.2], 0.2), 0)


def own_forms():
    chain = np.array([[-1], [0], [1], [2]], np.int32)
    return [
        gb.Covariance(0.5 + np.eye(4) / 2),
        gb.EdgeCorrelations(np.full(3, 0.6), np.full(3, 0.64)),
        gb.Regression(np.arange(4, dtype=np.int32), chain, np.full((4, 1), 0.5), np.ones(4)),
        gb.Precision(
            sparse.csr_array(0.1 + np.eye(4)), POINTS.copy(), np.arange(4, dtype=np.int32)
        ),
    ]


@pytest.mark.parametrize("which", range(4))
def test_a_field_keeps_its_own_copy_of_a_form(which):
    def field_of(form):
        plugin = gb.field_plugin(name="own", uses_graph=True)(lambda *_: lambda g: form)
        return built(field=plugin, graph="mst", snr_db=0)

    form = own_forms()[which]
    field = field_of(form)
    for part in vars(form).values():
        if np.ndim(part):
            (part.data if sparse.issparse(part) else part)[...] = 0
    assert answers(field) == answers(field_of(own_forms()[which]))


def test_a_correlation_may_reuse_the_array_that_it_returned():
    kept = []
    keeping = gb.correlation_plugin(name="keeping")(lambda r: kept.append(np.exp(-r)) or kept[-1])
    field, twin = (built(graph="mst", correlation=keeping, snr_db=0) for _ in range(2))
    kept[0][:] = 0
    assert answers(field) == answers(twin)


def test_a_scenario_keeps_its_own_points_and_edges():
    points, edges = POINTS.copy(), np.array([[0, 1], [1, 2], [2, 3]])
    scenario = gb.Scenario(points=points, graph=edges, correlation="exponential", snr_db=0)
    expected = answers(scenario.build_field())
    points *= 5
    edges[:] = 0
    assert answers(scenario.build_field()) == expected


@pytest.mark.parametrize("model", MODELS)
def test_what_a_field_returns_is_the_callers_to_edit(model):
    field = built(snr_db=0, **model)
    expected = answers(field)
    for array in (*field.posterior(READINGS), field.sample(), field.precision().data):
        array[:] = 0
    assert answers(field) == expected


def test_a_spectrum_cannot_be_edited():
    values = np.array([1.0, 2.0])
    spectrum = EigenSpectrum.of(values)
    values[:] = 7
    assert spectrum.mean_log() == pytest.approx(np.log(2) / 2)
    with pytest.raises(ValueError, match="read-only"):
        built(field="full", snr_db=0).spectrum.values[0] = 0


def test_a_simulation_says_that_its_graph_was_ignored():
    model = {"points": POINTS, "field": "full", "correlation": "exponential:a=1e4", "snr_db": 0}
    ignored, off_scale = gb.simulate(graph="mst", **model).notes
    assert "uses no graph" in ignored
    assert (off_scale,) == gb.simulate(**model).notes
