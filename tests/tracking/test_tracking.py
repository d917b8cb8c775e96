"""The asv generator, the baseline and the verdicts of `make regress`. Nothing here is timed."""

import itertools
import math
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from asv_runner.benchmarks.mark import SkipNotImplemented

import gmrfbench as gb
from gmrfbench.registry import registry
from gmrfbench.tracking import asv_suite, combinations
from gmrfbench.tracking.combinations import Combination
from gmrfbench.tracking.workloads import Workload, peak_bytes

PLAIN = """
import gmrfbench as gb
plain = gb.correlation_plugin(name="plain.one")(lambda r: 0.5 / (1 + r))
"""


@pytest.fixture(autouse=True)
def checkout(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    monkeypatch.setattr(asv_suite, "use_one_thread", lambda: None)
    monkeypatch.setattr(combinations, "TIMED_N", 64)


def plant(kind, name, change):
    """Put `change` between a built-in and its callers."""
    (entry,) = (e for e in registry().entries(kind) if e.plugin.name == name)
    faulty = replace(entry.plugin, function=lambda *a, **k: change(entry.plugin(*a, **k)))
    registry()._loaded[registry()._loaded.index(entry)] = replace(entry, plugin=faulty)


def tracked(*jobs):
    suite = asv_suite.namespace("suite.test", jobs)
    results = suite["setup_cache"]()
    return lambda name: (suite.get(name) or suite["__getattr__"](name))(results)


def test_a_package_gets_a_benchmark_for_each_combination_with_its_plugin(install):
    install("one", PLAIN)
    suite = gb.asv_benchmarks("suite.test", "one")
    errors = [name for name in suite if name.startswith("track_error")]
    others = [len(registry().names(kind)) for kind in ("process", "graph", "measure")]
    assert len(errors) == math.prod(others)
    assert "track_memory__correlation__plain__one" in suite
    title = suite["track_error__poisson__nng__plain__one__reverse_kl"].pretty_name
    assert title == "poisson/nng/plain.one/reverse-kl: error (no independent reference)"
    with pytest.raises(gb.InputError, match="did you mean 'one'"):
        gb.asv_benchmarks("suite.test", "ones")


def test_errors_have_a_floor_and_show_a_fault_that_dense_algebra_shares():
    plant("correlation", "gaussian", lambda g: g * (1 - 1e-6))
    chosen = [Combination("poisson", "gabriel", name) for name in ("gaussian", "rational")]
    result = tracked(*(asv_suite.combination_job(each, ["kl"]) for each in chosen))
    assert result("track_error__poisson__gabriel__gaussian__kl") == pytest.approx(1e-6)
    assert result("track_error__poisson__gabriel__rational__kl") == asv_suite.ERROR_FLOOR


def test_asv_skips_the_senseless_and_the_absent_and_fails_the_rest_alone():
    plant("graph", "mst", lambda edges: 1 / 0)
    jobs = [
        asv_suite.combination_job(Combination("poisson", graph, "constant"), ["kl"])
        for graph in ("grid", "mst", "nng")
    ]
    infinite = asv_suite.Benchmark("error", "infinite")
    result = tracked(*jobs, asv_suite.Job({infinite: ""}, lambda: {infinite: math.inf}))
    assert result("track_error__poisson__nng__constant__kl") == asv_suite.ERROR_FLOOR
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


def test_peak_memory_counts_numpy_and_numba():
    import numba

    allocate = numba.njit(lambda n: np.empty(n))
    allocate(1)
    assert peak_bytes(lambda: (np.empty(10**6), allocate(10**6))) == pytest.approx(16e6, rel=0.01)


def test_the_baseline_names_a_planted_error_that_no_reference_meets(capsys):
    from benchmarks import baseline

    def wanted(name):
        return name.startswith("thomas/nng/")

    expected = {name: row for name, row in baseline.read().items() if wanted(name)}
    assert len(expected) == 35
    assert baseline.check(baseline.measure_all(wanted), expected)
    plant("correlation", "rational", lambda g: g * (1 - 1e-6 * (len(g) > 10)))
    rows = baseline.measure_all(wanted)
    assert not baseline.inaccurate(rows)
    assert not baseline.check(rows, expected)
    assert "in 5 combinations, all within thomas/nng/rational/*" in capsys.readouterr().out


def test_a_lost_or_undefined_value_has_moved():
    from benchmarks import baseline

    expected = {"a": {"direct": 1.0}, "b": {"direct": 1.0}, "c": {"direct": 1.0}}
    rows = {"a": {"values": {"direct": math.nan}}, "c": {"values": {"direct": 1 + 1e-10}}}
    assert baseline.moved(rows, expected) == {"a": math.inf, "b": math.inf}


class Side:
    """Answers with given times, over and over: a kernel's, and 10 more for the whole."""

    def __init__(self, *times):
        self.times = itertools.cycle(times)

    def ask(self, job, *arguments):
        if job != "sample":
            return {"workloads": {"graph.nng": "*/nng/*/*"}, "memory": 1, "accuracy": {}}[job]
        time = next(self.times)
        return {"": 10 + time, "kernel": time}


@pytest.mark.parametrize(
    ("trials", "memory", "faults"),
    [
        ([(Side(1), Side(2))] * 3, 1, ["SLOWER x2.00 in kernel kernel"]),
        ([(Side(1), Side(2))] * 2 + [(Side(1), Side(1))], 1, []),  # an unlucky process
        ([(Side(1), Side(9, 9, 1))], 1, []),  # a busy machine
        ([(Side(1, 2, 2, 2, 2), Side(2))], 1, []),  # one lucky sample
        ([(Side(2), Side(1))], 2, ["LARGER x2.00 in peak memory"]),
        ([(Side(90), Side(130))], 1, ["SLOWER x1.40"]),
    ],
)
def test_only_a_lasting_slowdown_is_a_regression(trials, memory, faults):
    from benchmarks.regress.speed import Comparison

    comparison = Comparison("workload", "*", (10**7, memory * 10**7))
    for base, tree in trials:
        comparison.trial(base, tree, 5)
    assert comparison.faults() == faults


@pytest.mark.parametrize(
    ("tree_time", "arguments", "status"),
    [
        (1, ["--accept="], 0),
        (2, ["--accept="], 1),
        (2, ["--accept=graph.mst"], 1),
        (2, ["--accept=graph.nng"], 0),
        (2, ["--only=nothing"], 2),
    ],
)
def test_regress_gives_its_verdict_in_its_status(monkeypatch, capsys, tree_time, arguments, status):
    from benchmarks.regress import __main__ as regress

    def worker(package):
        return nullcontext(Side(tree_time if package == regress.TREE else 1))

    monkeypatch.setattr(regress, "Worker", worker)
    monkeypatch.setattr(regress, "resolve", lambda base: "commit")
    monkeypatch.setattr(regress, "install", lambda commit: "package")
    monkeypatch.setattr(regress.baseline, "read", dict)
    assert regress.main(arguments) == status
    line = "graph.nng: SLOWER x2.00 in kernel kernel; in */nng/*/*"
    assert (line in capsys.readouterr().out) == (tree_time == 2 and status != 2)


def test_the_workloads_reach_every_kernel():
    import pkgutil
    from importlib import import_module

    from numba.extending import is_jitted

    from benchmarks.kernel_calls import intercepted, kernel_name
    from benchmarks.suite.parts import WORKLOADS

    def kernels(namespace):
        return {value for value in namespace if is_jitted(value)}

    def callees(kernel):
        names, scope = kernel.py_func.__code__.co_names, kernel.py_func.__globals__
        scopes = [scope, *(vars(scope[n]) for n in names if isinstance(scope.get(n), type(gb)))]
        return kernels(each.get(name) for each in scopes for name in names)

    reached = set()
    for workload in WORKLOADS:
        call = workload.prepare()
        call()
        with intercepted(lambda kernel, *args: reached.add(kernel) or kernel(*args)):
            call()
    while more := set().union(*map(callees, reached)) - reached:
        reached |= more
    files = pkgutil.walk_packages(import_module("gmrfbench.kernels").__path__, "gmrfbench.kernels.")
    every = set().union(*(kernels(vars(import_module(file.name)).values()) for file in files))
    once_in_a_process = {"sfcar._agm_each"}
    assert set(map(kernel_name, every - reached)) <= once_in_a_process
