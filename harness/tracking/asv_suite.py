"""Turns the registry into asv benchmarks.

Each is a function with a name of its own: asv picks `params` by position, which mislabels results
once the set of plugins changes. A module's benchmarks are all measured in one `setup_cache`, and
then only look their result up.
"""

import math
import re
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import gmrfbench as gb
from gmrfbench.contracts.errors import one_of
from gmrfbench.registry import registry

from .combinations import LOSS, Case, by_combination, cases_with, loaded
from .pools import pool
from .values import Outcome, evaluate, has_references, seconds
from .workloads import Workload, least_seconds, peak_bytes, plugin_workloads, use_one_thread

# Raise it when a benchmark's meaning changes: asv then drops the older results.
VERSION = "1"
# asv compares by ratio, so the rounding of a number near 0 would pass for a regression.
FLOOR = 1e-9

_UNITS = {
    "time": "seconds",
    "memory": "bytes",
    "error": "relative error",
    "value": "nats per sensor",
    "loss": "nats per sensor",
}
_ROUNDS = 3
_TIMEOUT = 3600


class Benchmark(NamedTuple):
    """A quantity of `_UNITS`, and what it is measured on."""

    quantity: str
    subject: str

    @property
    def name(self) -> str:
        """The name of its function. asv reads "-" and "." as separators."""
        spelt = re.sub(r"[/.,=]", "__", self.subject).replace("-", "_")
        return f"track_{self.quantity}__" + re.sub(r"\W", lambda c: f"_{ord(c[0]):x}", spelt)


# For each benchmark a number, or the cause of its failure. One that makes no sense is absent.
Results = Mapping[Benchmark, float | str]


@dataclass(frozen=True)
class Job:
    """Measures several benchmarks at once. Each has a remark for its title, or ""."""

    remarks: dict[Benchmark, str]
    run: Callable[[], Results]


def asv_benchmarks(module: str, package: str) -> dict[str, Callable[..., object]]:
    """Return the asv benchmarks of an installed package's plugins, as a module's globals.

    They track time and peak memory of each plugin, and values, loss, time and error of every
    combination that has one in it:
    `globals().update(gb.asv_benchmarks(__name__, "my-package"))`.

    Args:
        module: The name of the module that will hold the benchmarks.
        package: The name under which the plugins' package is installed.

    Returns:
        Functions by name. They give seconds, bytes, nats per sensor and relative errors.
    """
    one_of("plugin package", package, {entry.origin for entry in registry().entries()})
    jobs = [workload_job(workload) for workload in plugin_workloads(package)]
    return namespace(module, jobs + combination_jobs(cases_with(loaded(package), pool(package))))


def workload_job(workload: Workload) -> Job:
    """Track the time and the peak memory of a workload."""
    time, memory = Benchmark("time", str(workload)), Benchmark("memory", str(workload))

    def run() -> Results:
        call = workload.prepare()
        call()  # compiles
        return {time: least_seconds(call), memory: peak_bytes(call)}

    return Job({time: "", memory: ""}, run)


def combination_jobs(cases: Sequence[Case]) -> list[Job]:
    """Track the value of each case, and the time and the error of each measure."""
    return [_combination_job(group) for group in by_combination(cases).values()]


def _combination_job(cases: Sequence[Case]) -> Job:
    remarks = {_value(case): "" for case in cases}
    for case in filter(_has_time_and_error, cases):
        remarks[_of_measure("time", case)] = ""
        independent = has_references(case)
        remarks[_of_measure("error", case)] = "" if independent else " (no independent reference)"

    def run() -> Results:
        outcomes = evaluate(cases)
        return {**_values(outcomes), **_errors(outcomes), **_times(outcomes)}

    return Job(remarks, run)


def _has_time_and_error(case: Case) -> bool:
    """A workload times the loss and each limit, and a limit has no dense twin."""
    return case.measure != LOSS and not case.combination.is_limit


def _value(case: Case) -> Benchmark:
    if case.measure == LOSS:
        return Benchmark("loss", str(case.combination))
    return Benchmark("value", str(case))


def _of_measure(quantity: str, case: Case) -> Benchmark:
    return Benchmark(quantity, f"{case.combination}/{case.measure}")


def _values(outcomes: Mapping[Case, Outcome]) -> Results:
    """A limit may rightly be infinite, which asv cannot hold. The baseline does."""
    return {
        _value(case): outcome.failure or max(abs(outcome.value), FLOOR)
        for case, outcome in outcomes.items()
        if not (case.combination.is_limit and math.isinf(outcome.value))
    }


def _errors(outcomes: Mapping[Case, Outcome]) -> Results:
    """Return each measure's worst error under any observation."""
    errors: dict[Benchmark, float] = {}
    failures: dict[Benchmark, str] = {}
    for case in filter(_has_time_and_error, outcomes):
        key = _of_measure("error", case)
        errors[key] = max(outcomes[case].error, errors.get(key, FLOOR))
        if outcomes[case].failure:
            failures[key] = outcomes[case].failure
    return {**errors, **failures}


def _times(outcomes: Mapping[Case, Outcome]) -> Results:
    """Return each measure's time under the last of its observations that makes sense."""
    timed = {_of_measure("time", case): case for case in filter(_has_time_and_error, outcomes)}
    working = [case for case in timed.values() if not outcomes[case].failure]
    rounds = [seconds(working) for _ in range(_ROUNDS)] if working else []
    return {
        key: outcomes[case].failure or min(each[case] for each in rounds)
        for key, case in timed.items()
        if outcomes[case].failure or case in rounds[0]
    }


def namespace(module: str, jobs: Sequence[Job]) -> dict[str, Callable[..., object]]:
    """Return a function for each benchmark, and the set-up that they share."""

    def setup_cache() -> dict[str, float | str]:
        use_one_thread()
        return {key.name: result for job in jobs for key, result in _results(job).items()}

    def absent(name: str) -> Callable[..., float]:
        """asv asks an older commit for the benchmarks of plugins that it lacks."""
        if not name.startswith("track_"):
            raise AttributeError(name)
        return _lookup(name)

    # asv tells set-ups apart by module and line, and finds the module by this name.
    setup_cache.__module__ = module
    vars(setup_cache).update(timeout=_TIMEOUT, pretty_source="")
    members: dict[str, Callable[..., object]] = {"setup_cache": setup_cache, "__getattr__": absent}
    for job in jobs:
        for key, remark in job.remarks.items():
            if key.name in members:
                raise gb.PluginError(f"asv cannot tell {key.subject} from a like name; rename one")
            title = f"{key.subject}: {key.quantity}{remark}"
            members[key.name] = _lookup(
                key.name, unit=_UNITS[key.quantity], pretty_name=title, pretty_source=title
            )
    return members


def _results(job: Job) -> Results:
    try:
        return job.run()
    except gb.Unsupported:
        return {}
    except Exception:
        return dict.fromkeys(job.remarks, traceback.format_exc())


def _lookup(name: str, **attributes: str) -> Callable[..., float]:
    def track(results: dict[str, float | str]) -> float:
        if name not in results:
            from asv_runner.benchmarks.mark import SkipNotImplemented

            raise SkipNotImplemented("a plugin is absent, or the combination makes no sense")
        result = results[name]
        # asv does not flag a NaN, and an infinity in the history breaks `asv publish`.
        if isinstance(result, str) or not math.isfinite(result):
            raise gb.GmrfError(f"{name}: {result}")
        return result

    track.__name__ = name
    vars(track).update(attributes, version=VERSION)
    return track
