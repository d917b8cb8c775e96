"""What is timed. Nothing here is."""

from pathlib import Path

import numpy as np
import pytest

import gmrfbench as gb
from gmrfbench.tracking.combinations import Part
from gmrfbench.tracking.kernel_calls import intercepted, kernel_name
from gmrfbench.tracking.plugin_calls import plugin_calls
from gmrfbench.tracking.workloads import peak_bytes, plugin_workloads


def test_peak_memory_counts_numpy_and_numba():
    import numba

    allocate = numba.njit(lambda n: np.empty(n))
    allocate(1)
    assert peak_bytes(lambda: (np.empty(10**6), allocate(10**6))) == pytest.approx(16e6, rel=0.01)


@pytest.mark.parametrize(
    ("field", "correlation"),
    [
        ("selection", "exponential"),
        ("full", "exponential"),
        ("vecchia", "exponential"),
        ("spde", "bessel"),
    ],
)
def test_a_fields_workload_calls_it_with_a_correlation_that_it_takes(field, correlation):
    (workload,) = (each for each in plugin_workloads() if str(each) == f"field.{field}")
    call = workload.prepare()
    with plugin_calls() as called:
        call()
    assert called >= {Part("field", field), Part("measure", "kl"), Part("correlation", correlation)}
    assert not any(part.kind in ("process", "graph") for part in called)


def test_the_workloads_reach_every_kernel(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    import pkgutil
    from importlib import import_module

    from numba.extending import is_jitted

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
