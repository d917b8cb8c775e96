"""Turns the registry into asv benchmarks.

Each is a function with a name of its own: asv picks `params` by position, which mislabels results
once the set of plugins changes. A module's benchmarks are all measured in one `setup_cache`, and
then only look their result up.
"""

import math
import re
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import gmrfbench as gb
from gmrfbench.contracts.errors import one_of
from gmrfbench.registry import registry

from .combinations import AXES, Combination, accuracy, every_combination, names, seconds
from .workloads import Workload, least_seconds, peak_bytes, plugin_workloads, use_one_thread

# Raise it when a benchmark's meaning changes: asv then drops the older results.
VERSION = "1"
# asv compares by ratio, so errors below this floor would pass for regressions.
ERROR_FLOOR = 1e-9

_UNITS = {"time": "seconds", "memory": "bytes", "error": "relative error"}
_ROUNDS = 3
_TIMEOUT = 3600


@dataclass(frozen=True)
class Job:
    """Measures several benchmarks at once. They are known by their quantity and their name."""

    group: str
    titles: dict[tuple[str, str], str]
    run: Callable[[], dict[tuple[str, str], float]]


def asv_benchmarks(module: str, package: str) -> dict[str, Any]:
    """Return the asv benchmarks of an installed package's plugins, as a module's globals.

    They track time and peak memory of each plugin, and time and error of every combination that
    has one in it: `globals().update(gb.asv_benchmarks(__name__, "my-package"))`.
    """
    one_of("plugin package", package, {entry.origin for entry in registry().entries()})
    own = {kind: names(kind, package) for kind in (*AXES, "measure")}
    jobs = [workload_job(workload) for workload in plugin_workloads(package)]
    for combination in every_combination():
        uses_own = any(name in own[kind] for kind, name in combination._asdict().items())
        if measures := names("measure") if uses_own else own["measure"]:
            jobs.append(combination_job(combination, measures))
    return namespace(module, jobs)


def workload_job(workload: Workload) -> Job:
    """Track the time and the peak memory of a workload."""
    time, memory = ("time", workload.name), ("memory", workload.name)

    def run() -> dict[tuple[str, str], float]:
        call = workload.prepare()
        call()  # compiles
        return {time: least_seconds(call), memory: peak_bytes(call)}

    return Job(workload.group, {time: f"{workload}: time", memory: f"{workload}: memory"}, run)


def combination_job(combination: Combination, measures: Sequence[str]) -> Job:
    """Track the time and the error of each measure of a combination."""
    keys, titles = {}, {}
    for measure in measures:
        key = keys[measure] = f"{combination.correlation}__{measure}"
        mark = "" if combination.has_references(measure) else " (no independent reference)"
        titles["time", key] = f"{combination}/{measure}: time"
        titles["error", key] = f"{combination}/{measure}: error{mark}"

    def run() -> dict[tuple[str, str], float]:
        checked = accuracy(combination)
        rounds = [seconds(combination) for _ in range(_ROUNDS)]
        found = {("time", key): min(each[m] for each in rounds) for m, key in keys.items()}
        return found | {("error", k): max(checked[m].error, ERROR_FLOOR) for m, k in keys.items()}

    return Job(f"{combination.process}__{combination.graph}", titles, run)


def namespace(module: str, jobs: Sequence[Job]) -> dict[str, Any]:
    """Return one class for each group of jobs, and the set-up that they share."""

    def setup_cache() -> dict[str, float | str]:
        use_one_thread()
        return {title: result for job in jobs for title, result in _results(job).items()}

    # asv tells set-ups apart by module and line, and finds the module by this name.
    vars(setup_cache)["timeout"], setup_cache.__module__ = _TIMEOUT, module
    groups: dict[str, dict[str, Any]] = {}
    for job in jobs:
        for (quantity, name), title in job.titles.items():
            methods = groups.setdefault(_identifier(job.group), {})
            methods[f"track_{quantity}_{_identifier(name)}"] = _lookup(title, _UNITS[quantity])
    classes = {group: type(group, (), methods) for group, methods in groups.items()}
    return {**classes, "setup_cache": setup_cache}


def _results(job: Job) -> dict[str, float | str]:
    """Return numbers, or the reason for a failure. What makes no sense gives nothing."""
    try:
        return {job.titles[key]: value for key, value in job.run().items()}
    except gb.Unsupported:
        return {}
    except Exception:
        return dict.fromkeys(job.titles.values(), traceback.format_exc())


def _lookup(title: str, unit: str) -> Callable[..., float]:
    def track(self: object, results: dict[str, float | str]) -> float:
        from asv_runner.benchmarks.mark import SkipNotImplemented

        if title not in results:
            raise SkipNotImplemented("this combination makes no sense")
        result = results[title]
        # asv does not flag a NaN, and an infinity in the history breaks `asv publish`.
        if isinstance(result, str) or not math.isfinite(result):
            raise gb.GmrfError(f"{title}: {result}")
        return result

    vars(track).update(unit=unit, pretty_name=title, pretty_source=title, version=VERSION)
    return track


# asv reads "-" and "." in a name as separators. Unlike names must stay unlike.
_identifier = partial(re.sub, r"[^A-Za-z0-9_]", lambda match: f"_{ord(match[0]):x}_")
