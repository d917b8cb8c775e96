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

from .combinations import AXES, Combination, accuracy, every_combination, names, seconds
from .workloads import Workload, least_seconds, peak_bytes, plugin_workloads, use_one_thread

# Raise it when a benchmark's meaning changes: asv then drops the older results.
VERSION = "1"
# asv compares by ratio, so errors below this floor would pass for regressions.
ERROR_FLOOR = 1e-9

_UNITS = {"time": "seconds", "memory": "bytes", "error": "relative error"}
_ROUNDS = 3
_TIMEOUT = 3600


class Benchmark(NamedTuple):
    """A quantity of `_UNITS`, and what it is measured on."""

    quantity: str
    subject: str

    @property
    def name(self) -> str:
        """The name of its function. asv reads "-" and "." as separators."""
        spelt = re.sub(r"[/.]", "__", self.subject).replace("-", "_")
        return f"track_{self.quantity}__" + re.sub(r"\W", lambda c: f"_{ord(c[0]):x}", spelt)


@dataclass(frozen=True)
class Job:
    """Measures several benchmarks at once. Each has a remark for its title, or ""."""

    remarks: dict[Benchmark, str]
    run: Callable[[], dict[Benchmark, float]]


def asv_benchmarks(module: str, package: str) -> dict[str, Callable[..., object]]:
    """Return the asv benchmarks of an installed package's plugins, as a module's globals.

    They track time and peak memory of each plugin, and time and error of every combination that
    has one in it: `globals().update(gb.asv_benchmarks(__name__, "my-package"))`.

    Args:
        module: The name of the module that will hold the benchmarks.
        package: The name under which the plugins' package is installed.

    Returns:
        Functions by name. They give seconds, bytes and relative errors.
    """
    one_of("plugin package", package, {entry.origin for entry in registry().entries()})
    own = {kind: names(kind, package) for kind in (*AXES, "measure")}
    jobs = [workload_job(workload) for workload in plugin_workloads(package)]
    for combination in every_combination():
        uses_own = any(name in own[kind] for kind, name in combination._asdict().items())
        measures = names("measure") if uses_own else own["measure"]
        if measures:
            jobs.append(combination_job(combination, measures))
    return namespace(module, jobs)


def workload_job(workload: Workload) -> Job:
    """Track the time and the peak memory of a workload."""
    time, memory = Benchmark("time", str(workload)), Benchmark("memory", str(workload))

    def run() -> dict[Benchmark, float]:
        call = workload.prepare()
        call()  # compiles
        return {time: least_seconds(call), memory: peak_bytes(call)}

    return Job({time: "", memory: ""}, run)


def combination_job(combination: Combination, measures: Sequence[str]) -> Job:
    """Track the time and the error of each measure of a combination."""
    times = {Benchmark("time", f"{combination}/{name}"): name for name in measures}
    errors = {Benchmark("error", f"{combination}/{name}"): name for name in measures}

    def run() -> dict[Benchmark, float]:
        checked = accuracy(combination)
        rounds = [seconds(combination) for _ in range(_ROUNDS)]
        found = {key: min(each[name] for each in rounds) for key, name in times.items()}
        return found | {key: max(checked[name].error, ERROR_FLOOR) for key, name in errors.items()}

    remarks = {
        key: "" if combination.has_references(name) else " (no independent reference)"
        for key, name in errors.items()
    }
    return Job(dict.fromkeys(times, "") | remarks, run)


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


def _results(job: Job) -> Mapping[Benchmark, float | str]:
    """Return numbers, or the reason for a failure. What makes no sense gives nothing."""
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
