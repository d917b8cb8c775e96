"""A kernel that runs as Python gives the bits of the compiled one, and gives way when it must."""

import dis
import json
import math
import os
import pkgutil
import subprocess
import sys
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from numba.core.registry import CPUDispatcher

import gmrfbench as gb
from gmrfbench.kernels.runtime import jit, plain, threads
from gmrfbench.kernels.runtime.jit import kernel

from independent import twins


@pytest.fixture
def allowed(monkeypatch):
    monkeypatch.delenv("GMRFBENCH_COMPILE")
    monkeypatch.setattr(plain, "_seconds_left", 1e6)


def portable_kernels():
    files = pkgutil.walk_packages(import_module("gmrfbench.kernels").__path__, "gmrfbench.kernels.")
    values = (value for file in files for value in vars(import_module(file.name)).values())
    return {value for value in values if getattr(value, "is_portable", False) is True}


def globe():
    lon, height = np.random.default_rng(0).uniform(-1, 1, (2, 40))
    return gb.Layout(np.column_stack([180 * lon, np.degrees(np.arcsin(height))]), "sphere")


LAYOUTS = [
    gb.Layout(twins.uniform(60)),
    gb.Layout(twins.uniform(40), "torus", period=math.sqrt(40)),
    gb.Layout(np.vstack([twins.lattice(5), twins.lattice(2)])),
    gb.Layout(np.vstack([twins.uniform(30), [(1e12, 1e12)]])),
    globe(),
]


def graphs():
    built = [gb.build_graph(name, layout) for name in twins.GRAPHS for layout in LAYOUTS]
    return [part for graph in built for part in (graph.edges, graph.chords)]


def field(graph, correlation, **options):
    layout = gb.Layout(twins.uniform(30))
    on = layout if graph is None else gb.build_graph(graph, layout)
    built = gb.build_field(on, correlation, **options)
    values = built.sample(2)
    found = [layout.spacing, built.log_det, values, built.llr(values)]
    return [*found, *built.posterior(values)] if "snr_db" in options else found


def routes():
    graphs = {"shortest-path": None, "fusion": "knn"}
    points = twins.uniform(40)
    return [gb.route(points=points, routing=way, graph=on).per_sensor for way, on in graphs.items()]


JOBS = {
    "graphs": graphs,
    "forest": partial(field, "mst", "exponential", snr_db=0),
    "patches": partial(field, "delaunay", "exponential:M=0.5", snr_db=0),
    "stiff": partial(field, "gabriel", "exponential:M=1,a=0.01", snr_db=0),
    "cliques": partial(field, "knn:k=12", "gaussian:M=0.9,a=0.4", variance_ratio=2),
    "chordal": partial(field, "radius:r=100", "exponential", variance_ratio=2),
    "vecchia": partial(field, None, "exponential", field="vecchia:m=4", variance_ratio=2),
    "gaps": partial(field, None, "exponential:M=1,a=1e-9", field="vecchia:m=4", variance_ratio=2),
    "routes": routes,
}


@pytest.mark.parametrize("job", JOBS)
def test_python_and_compiled_code_give_the_same_bits(job, request, monkeypatch):
    compiled, ran = JOBS[job](), []

    def as_python(self, *args):
        if not (self.is_portable and plain.suits(args)):
            return CPUDispatcher.__call__(self, *args)
        ran.append(self)
        return plain.run(self.py_func, args)

    request.getfixturevalue("allowed")
    monkeypatch.setattr(jit._Kernel, "__call__", as_python, raising=False)
    for found, wanted in zip(JOBS[job](), compiled, strict=True):
        assert np.asarray(found).tobytes() == np.asarray(wanted).tobytes()
    assert len(set(ran)) >= 8


def test_no_portable_kernel_holds_what_python_rounds_differently():
    differing = {"cmath", "lgamma", "gamma", "erf", "exp", "log", "pow", "sum", "dot", "mean"}
    found = set()
    for each in portable_kernels():
        code = each.py_func.__code__
        has_power = any(step.argrepr in ("**", "**=", "@") for step in dis.get_instructions(code))
        callees = (each.py_func.__globals__.get(name) for name in code.co_names)
        calls_other = any(getattr(callee, "is_portable", True) is False for callee in callees)
        if has_power or calls_other or differing & set(code.co_names):
            found.add(each.__name__)
    assert found == {"_pivots", "_pivots_over", "_log_product"}  # complex, and so always compiled


@kernel
def count_up(values, times) -> int:
    for _ in range(times):
        for i in range(len(values)):
            values[i] += 1
    return times


@kernel
def root_after_a_change(values) -> float:
    values[0] -= 2
    return math.sqrt(values[0])


@kernel
def square(values) -> int:
    return values[0] * values[0]


@pytest.fixture
def uncached(allowed):
    """Return a kernel as a new process with an empty cache would have it."""

    def anew(original):
        fresh = kernel(original.py_func)
        fresh._cache = import_module("gmrfbench.kernels.runtime.cache")._NoCache()
        return fresh

    return anew


def test_only_a_small_job_goes_uncompiled(uncached):
    counting, small = uncached(count_up), np.zeros(3)
    assert (counting(small, 2), small.tolist(), counting.signatures) == (2, [2, 2, 2], [])
    counting(np.zeros(10**5), 2)
    assert len(counting.signatures) == 1


def test_a_long_job_is_undone_and_compiled_and_so_is_every_later_one(uncached, monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr(plain, "time", type("Clock", (), {"perf_counter": ticks.__next__}))
    monkeypatch.setattr(plain, "_seconds_left", 10)
    counting, later, values = uncached(count_up), uncached(square), np.zeros(3)
    counting(values, 100)
    later(values)
    assert values.tolist() == [100] * 3 and counting.signatures and later.signatures


def test_what_python_refuses_or_would_wrap_is_compiled(uncached):
    values = np.ones(1)
    assert math.isnan(uncached(root_after_a_change)(values)) and values[0] == -1
    assert uncached(square)(np.array([2**20], np.int32)) == 2**40


def test_the_timeout_of_a_users_alarm_is_not_swallowed(uncached, monkeypatch):
    def ring():
        if next(calls) == 1:
            raise TimeoutError
        return 0.0

    calls = iter(range(10))
    monkeypatch.setattr(plain, "time", type("Clock", (), {"perf_counter": ring}))
    with pytest.raises(TimeoutError):
        uncached(count_up)(np.zeros(3), 2)


def test_threads_side_by_side_run_compiled_code(uncached):
    gb.set_threads(2)
    counting = uncached(count_up)
    threads.each(lambda _: counting(np.zeros(3), 1), range(2))
    assert counting.signatures


def test_a_first_command_compiles_nothing_and_says_what_a_later_one_does(tmp_path, cli):
    np.savetxt(tmp_path / "sites.csv", twins.uniform(50), delimiter=",", header="x,y", comments="")
    arguments = ["graph", tmp_path / "sites.csv", "--graph", "gabriel", "--json"]
    first = subprocess.run(
        [Path(sys.executable).with_name("gmrfbench"), *arguments],
        env=os.environ | {"GMRFBENCH_COMPILE": "", "NUMBA_CACHE_DIR": str(tmp_path / "cache")},
        capture_output=True,
        check=True,
    )
    assert json.loads(first.stdout) == cli(*arguments).json
    assert list(tmp_path.rglob("*.nbc")) == []
