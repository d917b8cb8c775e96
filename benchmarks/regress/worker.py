"""Measures whichever `gmrfbench` it imports. Requests and answers are lines of JSON."""

import gc
import json
import os
import re
import sys
import time
from collections import Counter
from functools import cache
from pathlib import Path

import gmrfbench as gb
from benchmarks import baseline
from benchmarks.kernel_calls import intercepted, kernel_name
from benchmarks.suite.parts import WORKLOADS
from benchmarks.suite.workloads import peak_bytes, use_one_thread

_BUDGET = 0.02  # seconds of calls behind one sample
_WORKLOADS = {str(workload): workload for workload in WORKLOADS}


@cache
def _warm(name):
    if name not in _WORKLOADS:
        raise LookupError("its plugin is absent")
    call = _WORKLOADS[name].prepare()
    call()
    return call


def location():
    return str(Path(gb.__file__).resolve().parent)


def workloads():
    return {name: workload.combinations for name, workload in _WORKLOADS.items()}


def accuracy(pattern):
    return baseline.measure_all(re.compile(pattern).search)


def memory(name):
    return peak_bytes(_warm(name))


def sample(name):
    """Return the least processor time of a few calls: in all under "", and in each kernel."""
    call, runs = _warm(name), []

    def timed(kernel, *args):
        start = time.process_time()
        result = kernel(*args)
        runs[-1][kernel_name(kernel)] += time.process_time() - start
        return result

    with intercepted(timed):
        while sum(run[""] for run in runs) < _BUDGET:
            runs.append(Counter())
            start = time.process_time()
            call()
            runs[-1][""] = time.process_time() - start
    return {part: min(run[part] for run in runs) for part in runs[0]}


def main():
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever the product prints must not pass for an answer
    use_one_thread()
    jobs = {job.__name__: job for job in (location, workloads, accuracy, memory, sample)}
    for line in sys.stdin:
        job, *args = json.loads(line)
        gc.freeze()  # or a collection would walk all of Numba's objects inside a sample
        try:
            answer = {"result": jobs[job](*args)}
        except Exception as error:
            answer = {"error": f"{type(error).__name__}: {error}"}
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    main()
