"""One side of `plugins regress`: it measures a package, with whichever `gmrfbench` it imports.

Requests and answers are lines of JSON.
"""

import gc
import json
import os
import sys
import threading
import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module, metadata

import gmrfbench as gb
from gmrfbench.contracts.hooks import PROJECT
from gmrfbench.registry import registry

from .combinations import Case, Combination, Part, cases_with, loaded
from .kernel_calls import Kernel, intercepted, kernel_name
from .plugin_calls import plugin_calls
from .pools import pool
from .values import Outcome, evaluate, failure_of
from .workloads import ELAPSED, WHOLE, Call, Workload, peak_bytes, plugin_workloads, use_one_thread

_BUDGET = 0.02  # seconds of calls behind one sample
# The project also times its solvers and kernels. This is in its checkout, and not in its wheel.
_PROJECT_WORKLOADS = "benchmarks.suite.parts"


class _Jobs:
    """Each public method answers the request of its name."""

    def __init__(self, package: str) -> None:
        self._package = package
        self._calls: dict[str, Call] = {}

    def files(self) -> list[str]:
        """Load the package, and return the files from which its plugins came."""
        with warnings.catch_warnings(action="ignore"):  # another package's fault is no concern
            broken = registry().broken
        for name, cause in broken.items():
            if name.startswith(f"{self._package} ("):
                raise gb.PluginError(f"it did not load: {cause}")
        points = metadata.distribution(self._package).entry_points.select(group=PROJECT)
        return [str(sys.modules[point.module].__file__) for point in points]

    def plugins(self) -> list[Part]:
        return loaded(self._package)

    def cases(self) -> list[Case]:
        return cases_with(loaded(self._package), pool(self._package))

    def outcomes(
        self, combination: list[object], asked: list[tuple[str, str]]
    ) -> list[Outcome | None]:
        cases = [Case(Combination.from_json(combination), *each) for each in asked]
        found = evaluate(cases)
        return [found.get(case) for case in cases]

    def workloads(self) -> dict[str, str]:
        return {name: workload.combinations for name, workload in self._workloads().items()}

    def memory(self, name: str) -> int:
        return peak_bytes(self._warm(name))

    def sample(self, name: str) -> dict[str, float]:
        """Return the least times of a few calls: in all, on the clock, and in each kernel."""
        call = self._warm(name)
        runs: list[defaultdict[str, float]] = []

        def timed(kernel: Kernel, *args: object) -> object:
            start = time.process_time()
            result = kernel(*args)
            runs[-1][kernel_name(kernel)] += time.process_time() - start
            return result

        with intercepted(timed):
            while sum(run[ELAPSED] for run in runs) < _BUDGET:
                runs.append(defaultdict(float))
                clock, start = time.perf_counter(), time.process_time()
                call()
                runs[-1][WHOLE] = time.process_time() - start
                runs[-1][ELAPSED] = time.perf_counter() - clock
        return {part: min(run[part] for run in runs) for part in runs[0]}

    def plugins_in(self, name: str) -> list[Part]:
        """Return the plugins that a workload calls; or if it fails, those that it got to."""
        with suppress(Exception):
            self._warm(name)
        with plugin_calls() as called, suppress(Exception):
            self._warm(name)()
        return sorted(called)

    def _workloads(self) -> dict[str, Workload]:
        if self._package == PROJECT:
            workloads = import_module(_PROJECT_WORKLOADS).WORKLOADS
        else:
            workloads = plugin_workloads(self._package)
        return {str(workload): workload for workload in workloads}

    def _warm(self, name: str) -> Call:
        if name not in self._calls:
            workloads = self._workloads()
            if name not in workloads:
                raise gb.GmrfError("its plugin is absent")
            call = workloads[name].prepare()
            call()  # compiles
            self._calls[name] = call
        return self._calls[name]


def _end_with(parent: int) -> None:
    """A plugin that hangs never sees its input end, and would outlive a killed command."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def serve(package: str) -> None:
    """Answer requests until standard input ends."""
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a plugin prints must not pass for an answer
    threading.Thread(target=_end_with, args=[os.getppid()], daemon=True).start()
    use_one_thread()
    jobs = _Jobs(package)
    for line in sys.stdin:
        name, *args = json.loads(line)
        job: Callable[..., object] = getattr(jobs, name)
        gc.freeze()  # or a collection would walk all of Numba's objects inside a sample
        try:
            answer = {"result": job(*args)}
        except Exception as error:
            answer = {"error": failure_of(error), "declined": isinstance(error, gb.Unsupported)}
        print(json.dumps(answer), file=answers, flush=True)
