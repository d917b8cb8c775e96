"""What every kernel relies on: the cache's rules, and the thread pool."""

import importlib
import multiprocessing
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import gmrfbench as gb
from gmrfbench import kernels as package
from gmrfbench.kernels.runtime import blas_threads, cache, threads

from independent import twins
from kernel_uses import frozen_uses


def test_no_kernel_uses_a_file_that_could_leave_its_cache_stale():
    folder = Path(package.__path__[0])
    uses = list(frozen_uses(package))
    assert [use for use in uses if use.file not in {folder / n for n in cache.SHARED_FILES}] == []
    assert {"GHOST", "squared_distance", "blas.subtract_product"} <= {use.name for use in uses}


@pytest.mark.parametrize(
    ("imports", "expression"),
    [
        ("from planted.other import twice", "twice(x)"),
        ("from planted.other import twice as again", "again(x)"),
        ("from planted import other", "other.twice(x)"),
        ("import planted.other", "planted.other.twice(x)"),
        ("from planted.other import STEP", "x + STEP"),
        ("from planted import other", "x + other.STEP"),
        ("from planted.other import STEP\nHALF = STEP / 2", "x + HALF"),
        ("from planted.other import STEP", "sum([STEP for _ in range(x)])"),
        ("from ..other import STEP", "x + STEP"),
    ],
)
def test_each_way_to_reach_another_file_is_seen(tmp_path, monkeypatch, imports, expression):
    files = {
        "__init__.py": "",
        "other.py": "import numba\nSTEP = 1\n@numba.njit\ndef twice(x): return 2 * x",
        "inner/__init__.py": "",
        "inner/user.py": f"import numba\n{imports}\n@numba.njit\ndef f(x): return {expression}",
    }
    (tmp_path / "planted" / "inner").mkdir(parents=True)
    for name, source in files.items():
        (tmp_path / "planted" / name).write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    try:
        uses = list(frozen_uses(importlib.import_module("planted")))
    finally:
        for name in [name for name in sys.modules if name.partition(".")[0] == "planted"]:
            del sys.modules[name]
    assert [(use.kernel, use.file.name) for use in uses] == [("f", "other.py")]


def edge_count(seed):
    return len(gb.build_graph("nng", twins.uniform(150_000, seed)).edges)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_kernels_survive_concurrent_calls_and_forks():
    gb.set_threads(2)
    expected = [edge_count(seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(edge_count, range(4))) == expected
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.map_async(edge_count, range(4)).get(timeout=120) == expected


def test_the_first_error_of_a_threaded_job_reaches_the_caller():
    gb.set_threads(3)
    with pytest.raises(ZeroDivisionError):
        threads.each(lambda item: 1 / item, [1, 2, 0, "text"])
    assert threads.blocks(lambda start, stop: (start, stop), 5, 2) == [(0, 2), (2, 4), (4, 5)]


def test_blas_is_serial_until_the_last_user_leaves_whichever_thread_that_is():
    def counts():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threads.serial_blas():  # loads every BLAS
        pass
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(1) as other:
        first = threads.serial_blas()
        other.submit(first.__enter__).result()
        assert counts() == {1}
        with threads.serial_blas():
            other.submit(first.__exit__, None, None, None).result()
            assert counts() == {1}
        assert counts() == {2}


def test_a_blas_whose_limit_holds_for_one_thread_is_serial_in_each(monkeypatch):
    class OpenMP(threading.local):
        internal_api, threading_layer, count = "openblas", "openmp", 4

        def get_num_threads(self):
            return self.count

        def set_num_threads(self, count):
            self.count = count

    library, both = OpenMP(), threading.Barrier(2)

    def count(_):
        both.wait(timeout=60)
        return library.count

    monkeypatch.setattr(blas_threads, "_libraries", lambda: [library])
    monkeypatch.setattr(blas_threads, "_here", blas_threads._ThisThread())
    monkeypatch.setattr(blas_threads, "_limit_of_process", lambda: blas_threads._Limit([]))
    gb.set_threads(2)
    with threads.serial_blas():
        assert threads.each(count, range(2)) == [1, 1]
    assert threads.each(count, range(2)) == [4, 4]
