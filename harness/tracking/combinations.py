"""The value, error and time of every measure, for one process, graph and correlation."""

import itertools
import math
import time
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import gmrfbench as gb
from gmrfbench.analyses.references import reference_error
from gmrfbench.registry import choose_measure, choose_process, registry

AXES = ("process", "graph", "correlation")
OBSERVATIONS: dict[str, dict[str, Any]] = {
    "direct": {"variance_ratio": 1.5},
    "hidden": {"snr_db": 10},
}
CHECKED_N = 49  # small enough for dense algebra
TIMED_N = 1000


class Combination(NamedTuple):
    """Three plugins by name, each with its default parameters."""

    process: str
    graph: str
    correlation: str

    def __str__(self) -> str:
        return "/".join(self)

    def has_references(self, measure: str) -> bool:
        """Whether anything independent of the plugins stands behind the error."""
        return all(plugin.references for plugin in self.checked_plugins(measure))

    def checked_plugins(self, measure: str) -> list["gb.Plugin"]:
        """Return the plugins whose reference values are exact."""
        names = {"graph": self.graph, "correlation": self.correlation, "measure": measure}
        return [registry().get(kind, name) for kind, name in names.items()]


@dataclass(frozen=True)
class Accuracy:
    """One measure's value under each observation, and the worst of its relative errors."""

    values: dict[str, float]
    error: float


def names(kind: str, package: str | None = None) -> list[str]:
    """Return the plugins of one kind, or only those that one package supplies."""
    entries = registry().entries(kind)
    return sorted({entry.plugin.name for entry in entries if package in (None, entry.origin)})


def every_combination(package: str | None = None) -> list[Combination]:
    """Return all combinations of the plugins in `names`, whether or not they make sense."""
    axes = [names(kind, package) for kind in AXES]
    return [Combination(*chosen) for chosen in itertools.product(*axes)]


def draw(process: str, n: int, window: Any = "square") -> "gb.Layout":
    """Return the same layout each time."""
    return choose_process(process).settled().draw(n, window, np.random.default_rng(0))


def accuracy(combination: Combination) -> dict[str, Accuracy]:
    """Hold each measure against dense algebra, and its plugins against their references."""
    graph = _graph(combination, CHECKED_N)
    values: dict[str, dict[str, float]] = {}
    errors: dict[str, list[float]] = {}
    for observation in OBSERVATIONS:
        fast, dense = (_field(combination, graph, observation, s) for s in (None, "dense"))
        for name in names("measure"):
            measure = choose_measure(name)
            if observation in measure.plugin.observations:
                value = measure(fast.spectrum)
                values.setdefault(name, {})[observation] = value
                errors.setdefault(name, []).append(relative_gap(value, measure(dense.spectrum)))
    for name, found in errors.items():
        found += [_reference_error(plugin) or 0 for plugin in combination.checked_plugins(name)]
    return {name: Accuracy(values[name], max(errors[name])) for name in values}


def seconds(combination: Combination) -> dict[str, float]:
    """Return the processor time from nothing to each measure, under its last observation."""
    times, fields = {}, {}
    for name in names("measure"):
        measure = choose_measure(name)
        observation = measure.plugin.observations[-1]
        if observation not in fields:
            start = time.process_time()
            field = _field(combination, _graph(combination, TIMED_N), observation)
            fields[observation] = field.spectrum, time.process_time() - start
        spectrum, shared = fields[observation]
        start = time.process_time()
        measure(spectrum)
        times[name] = shared + time.process_time() - start
    return times


def relative_gap(value: float, reference: float) -> float:
    """Return a relative difference. Near 0 it is absolute, in units of 1e-6 nats."""
    if not (math.isfinite(value) and math.isfinite(reference)):
        return 0.0 if value == reference else math.inf
    return abs(value - reference) / max(abs(reference), 1e-6)


_reference_error = cache(reference_error)


def _graph(combination: Combination, n: int) -> "gb.Graph":
    return gb.build_graph(combination.graph, draw(combination.process, n))


def _field(
    combination: Combination, graph: "gb.Graph", observation: str, solver: str | None = None
) -> "gb.Field":
    return gb.build_field(
        graph, combination.correlation, solver=solver, **OBSERVATIONS[observation]
    )
