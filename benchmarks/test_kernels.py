"""pytest-benchmark for single kernels, each on its longest call in the workloads: `make bench`."""

import copy
import time

import pytest

from benchmarks.suite.kernel_calls import intercepted, kernel_name
from benchmarks.suite.parts import WORKLOADS
from benchmarks.suite.workloads import peak_bytes, use_one_thread


def longest_calls():
    calls = {}

    def record(kernel, *args):
        kept, start = copy.deepcopy(args), time.process_time()  # kernels write into their arguments
        result = kernel(*args)
        seconds = time.process_time() - start
        if seconds >= calls.get(kernel_name(kernel), (0,))[0]:
            calls[kernel_name(kernel)] = seconds, kernel, kept
        return result

    use_one_thread()
    for workload in WORKLOADS:
        call = workload.prepare()
        call()
        with intercepted(record):
            call()
    return [pytest.param(*calls[name][1:], id=name) for name in sorted(calls)]


@pytest.mark.parametrize(("kernel", "args"), longest_calls())
def test_kernel(benchmark, kernel, args):
    fresh = copy.deepcopy(args)
    benchmark.extra_info["peak_bytes"] = peak_bytes(lambda: kernel(*fresh))
    benchmark.pedantic(kernel, setup=lambda: (copy.deepcopy(args), {}), rounds=15)
