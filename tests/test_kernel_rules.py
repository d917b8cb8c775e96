"""What every kernel relies on: the cache's rules, and the thread pool."""

import importlib
import multiprocessing
import pkgutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import twins
from numba.extending import is_jitted
from threadpoolctl import threadpool_info, threadpool_limits

import gmrfbench as gb
from gmrfbench import kernels as package
from gmrfbench.kernels import jit, threads


def test_a_kernel_calls_into_no_file_that_could_leave_its_cache_stale():
    calls = 0
    for found in pkgutil.iter_modules(package.__path__):
        module = importlib.import_module(f"{package.__name__}.{found.name}")
        for caller in filter(is_jitted, vars(module).values()):
            for name in caller.py_func.__code__.co_names:
                callee = caller.py_func.__globals__.get(name)
                file = callee.py_func.__code__.co_filename if is_jitted(callee) else None
                if file and file != caller.py_func.__code__.co_filename:
                    assert Path(file).name in jit.SHARED_FILES, f"{caller.__name__} calls {name}"
                    calls += 1
    assert calls > 10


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
