"""One plugin at a time, at a size where a slowdown shows."""

import os
import time
import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import gmrfbench as gb
from gmrfbench.contracts.hooks import PROJECT
from gmrfbench.registry import registry

from .combinations import AXES, DEFAULT_FIELD, names
from .values import OBSERVATIONS, draw

Call = Callable[[], object]

# The times of one call. Any other is that of a kernel within it, by the kernel's name.
WHOLE = "processor time"
ELAPSED = "elapsed time"

_BUILT_IN_N = 50_000
_OTHER_N = 2000  # a plugin in plain NumPy may well be quadratic
_FIELD_N = 400  # a field may be cubic, or have many unknowns for each sensor
_DISTANCES = 200_000


@dataclass(frozen=True)
class Workload:
    """`prepare` does the untimed work, and returns the call to time.

    combinations: those that pay for a slowdown, as process/graph/correlation/measure.
    """

    group: str
    name: str
    combinations: str
    prepare: Callable[[], Call]

    def __str__(self) -> str:
        return f"{self.group}.{self.name}"


def plugin_workloads(package: str | None = None) -> list[Workload]:
    """Return a workload for each plugin, or for those that one package supplies."""
    workloads = []
    for entry in registry().entries():
        if package in (None, entry.origin):
            plugin, n = entry.plugin, _BUILT_IN_N if entry.origin == PROJECT else _OTHER_N
            prepare = partial(_PREPARE.get(plugin.kind, _part_of_a_model), plugin, n)
            workloads.append(Workload(plugin.kind, plugin.name, _users(plugin), prepare))
    return workloads


def use_one_thread() -> None:
    """Make processor time a steady measure: threads that wait for each other add to it, and so
    does a kernel that runs as Python."""
    import scipy.linalg  # noqa: F401 - its BLAS must be loaded to be limited
    from threadpoolctl import threadpool_limits

    os.environ["GMRFBENCH_THREADS"] = "1"
    os.environ["GMRFBENCH_COMPILE"] = "always"
    threadpool_limits(1)


def least_seconds(call: Call, budget: float = 0.3) -> float:
    """Return the least processor time of at least three calls. Noise only ever adds."""
    times: list[float] = []
    while len(times) < 3 or (sum(times) < budget and len(times) < 1000):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def peak_bytes(call: Call) -> int:
    """Return the most memory that a call holds at once through Python, NumPy and Numba."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _users(plugin: Any) -> str:
    if plugin.kind == "limit":
        return f"{'|'.join(plugin.processes)}/{'|'.join(plugin.graphs)}/*/*"
    if plugin.kind not in (*AXES, "measure") and (plugin.kind, plugin.name) != DEFAULT_FIELD:
        return f"*/{plugin.kind}={plugin.name}/*/*"
    return "/".join(plugin.name if kind == plugin.kind else "*" for kind in (*AXES, "measure"))


def _process(plugin: Any, n: int) -> Call:
    return partial(draw, plugin.name, 4 * n)


def _graph(plugin: Any, n: int) -> Call:
    def on(process: str) -> Call:
        call = partial(gb.build_graph, plugin.using(**_defaults(plugin)), draw(process, n))
        call()
        return call

    try:
        return on("binomial")
    except gb.Unsupported:
        return on("lattice")


def _defaults(plugin: Any) -> dict[str, float]:
    return {key: param.default for key, param in plugin.params.items()}


def _correlation(plugin: Any, n: int) -> Call:
    return partial(gb.correlation(plugin), np.random.default_rng(0).rayleigh(1, _DISTANCES))


def _measure(plugin: Any, n: int) -> Call:
    graph = gb.build_graph("nng", draw("binomial", n))
    model: dict[str, Any] = {"points": graph.layout, "graph": graph.edges}
    model |= OBSERVATIONS[plugin.observations[-1]]
    return partial(gb.measure, plugin, **model, correlation="exponential:a=0.5")


def _limit(plugin: Any, n: int) -> Call:
    model = {"process": plugin.processes[0], "graph": plugin.graphs[0], "replicates": 1}
    model |= OBSERVATIONS[plugin.observations[-1]]
    for correlation in names("correlation", PROJECT):
        call = partial(gb.measure, "kl", **model, correlation=correlation)
        if call().solver == plugin.name:
            return call
    raise gb.Unsupported(f"{plugin} gives kl for no built-in correlation")


def _field(plugin: Any, n: int) -> Call:
    is_default = (plugin.kind, plugin.name) == DEFAULT_FIELD
    layout = draw("binomial", n if is_default else _FIELD_N)
    model: dict[str, Any] = {"points": layout, "field": plugin}
    model |= OBSERVATIONS[plugin.observations[0]]
    if plugin.uses_graph:
        model["graph"] = gb.build_graph("nng", layout).edges
    for correlation in ("exponential", *names("correlation", PROJECT)):
        call = partial(gb.measure, "kl", **model, correlation=correlation)
        with suppress(gb.Unsupported):
            call()
            return call
    raise gb.Unsupported(f"{plugin} gives kl for no built-in correlation")


def _part_of_a_model(plugin: Any, n: int) -> Call:
    """Serve any kind that a model's option of the same name chooses."""
    model = {plugin.kind: plugin, "process": "binomial", "n": n, "graph": "nng", "snr_db": 0}
    return partial(gb.measure, "kl", replicates=1, correlation="exponential", **model)


_PREPARE: dict[str, Callable[[Any, int], Call]] = {
    "process": _process,
    "graph": _graph,
    "correlation": _correlation,
    "field": _field,
    "measure": _measure,
    "limit": _limit,
}
