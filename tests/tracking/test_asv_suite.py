"""The asv generator. Nothing here is timed."""

import math
from importlib import import_module
from pathlib import Path

import pytest
from asv_runner.benchmarks.mark import SkipNotImplemented

import gmrfbench as gb
from gmrfbench.registry import registry
from gmrfbench.tracking import asv_suite, values
from gmrfbench.tracking.combinations import Combination, Part, cases
from gmrfbench.tracking.workloads import Workload

from tracking.registry_edits import keep_built_ins, plant

PLAIN = """
import gmrfbench as gb
plain = gb.correlation_plugin(name="plain.one")(lambda r: 0.5 / (1 + r))
"""


@pytest.fixture(autouse=True)
def small(monkeypatch):
    monkeypatch.setattr(asv_suite, "use_one_thread", lambda: None)
    monkeypatch.setattr(values, "TIMED_N", 64)


def jobs_of(*combinations):
    asked = [case for each in combinations for case in cases(each, ["kl", "loss"])]
    return asv_suite.combination_jobs(asked)


def tracked(*jobs):
    suite = asv_suite.namespace("suite.test", jobs)
    results = suite["setup_cache"]()
    return lambda name: (suite.get(name) or suite["__getattr__"](name))(results)


def test_a_package_gets_a_benchmark_for_each_combination_with_its_plugin(install):
    install("one", PLAIN)
    keep_built_ins("poisson lattice nng mst grid full kl mi reverse-kl")
    suite = gb.asv_benchmarks("suite.test", "one")
    quantities = [name.split("__")[0] for name in suite]
    models = 2 * (3 + 1)  # each process with each graph, and with the full field
    assert quantities.count("track_error") == models * len(registry().names("measure"))
    assert quantities.count("track_value") == models * 5  # mi has no direct observation
    assert quantities.count("track_loss") == models
    assert "track_memory__correlation__plain__one" in suite
    title = suite["track_error__poisson__nng__plain__one__reverse_kl"].pretty_name
    assert title == "poisson/nng/plain.one/reverse-kl: error (no independent reference)"
    with pytest.raises(gb.InputError, match="did you mean 'one'"):
        gb.asv_benchmarks("suite.test", "ones")


def test_errors_have_a_floor_and_show_a_fault_that_dense_algebra_shares():
    plant("correlation", "gaussian", lambda g: g * (1 - 1e-6))
    chosen = [Combination("poisson", "gabriel", name) for name in ("gaussian", "rational")]
    result = tracked(*jobs_of(*chosen))
    assert result("track_error__poisson__gabriel__gaussian__kl") == pytest.approx(1e-6)
    assert result("track_error__poisson__gabriel__rational__kl") == asv_suite.FLOOR


def test_value_and_loss_show_a_change_that_leaves_the_error_at_its_floor():
    jobs, model = jobs_of(Combination("poisson", "nng", "rational")), "poisson__nng__rational"
    before = tracked(*jobs)
    plant(
        "correlation", "rational", lambda g: g * (1 - 1e-2 * (len(g) > 10))
    )  # past its references
    after = tracked(*jobs)
    assert after(f"track_error__{model}__kl") == asv_suite.FLOOR
    for name in (f"track_value__{model}__kl__direct", f"track_loss__{model}"):
        assert after(name) != pytest.approx(before(name), rel=1e-4)


@pytest.mark.parametrize(
    ("field", "correlation"), [("full", "rational"), ("vecchia", "rational"), ("spde", "bessel")]
)
def test_a_field_is_tracked_at_the_values_that_measure_gives(field, correlation):
    result = tracked(*jobs_of(Combination("poisson", "", correlation, Part("field", field))))
    name = f"poisson__field__{field}__{correlation}"
    points = values.draw("poisson", values.CHECKED_N)
    model = {"points": points, "field": field, "correlation": correlation}
    kl, loss = gb.measure("kl", **model, snr_db=10), gb.measure("loss", **model)
    assert result(f"track_value__{name}__kl__hidden") == pytest.approx(kl.value, rel=1e-12)
    assert result(f"track_loss__{name}") == pytest.approx(max(loss.value, asv_suite.FLOOR))
    assert result(f"track_error__{name}__kl") == asv_suite.FLOOR


def test_spde_is_skipped_where_it_is_not_defined():
    spde = Part("field", "spde")
    result = tracked(*jobs_of(*(Combination("poisson", "", g, spde) for g in ("bessel", "matern"))))
    for case in ("bessel__kl__direct", "matern__kl__hidden"):
        with pytest.raises(SkipNotImplemented):
            result(f"track_value__poisson__field__spde__{case}")


def test_the_quick_suite_has_every_built_in_field_and_limit(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    assert vars(import_module("benchmarks.suite.quick")).keys() >= {
        "track_loss__poisson__nng__exponential",
        "track_loss__poisson__field__full__exponential",
        "track_loss__poisson__field__vecchia__exponential",
        "track_loss__poisson__field__spde__bessel",
        "track_value__poisson__nng__limit__poisson_nng__exponential__kl__direct",
        "track_value__lattice__grid__limit__sfcar__exponential__kl__hidden",
    }


def test_asv_skips_the_senseless_and_the_absent_and_fails_the_rest_alone():
    plant("graph", "mst", lambda edges: 1 / 0)
    jobs = jobs_of(*(Combination("poisson", graph, "constant") for graph in ("grid", "mst", "nng")))
    infinite = asv_suite.Benchmark("error", "infinite")
    result = tracked(*jobs, asv_suite.Job({infinite: ""}, lambda: {infinite: math.inf}))
    assert result("track_error__poisson__nng__constant__kl") == asv_suite.FLOOR
    for graph in ("grid", "absent"):
        with pytest.raises(SkipNotImplemented):
            result(f"track_time__poisson__{graph}__constant__kl")
    with pytest.raises(gb.GmrfError, match="ZeroDivisionError"):
        result("track_time__poisson__mst__constant__kl")
    with pytest.raises(gb.GmrfError, match="inf"):
        result("track_error__infinite")


def test_names_that_asv_would_confuse_are_refused():
    jobs = [asv_suite.workload_job(Workload("graph", name, "*", None)) for name in ("a-b", "a_b")]
    with pytest.raises(gb.PluginError, match="rename one"):
        asv_suite.namespace("suite.test", jobs)
