"""From a case to its row: the value, and its three kinds of error."""

import math
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from gmrfbench.analyses.measure import SIDE_BY_SIDE, Measurement, closed_form, measure
from gmrfbench.analyses.references import reference_error
from gmrfbench.contracts import GraphRule, Layout, LimitPlugin, Observation, Unsupported
from gmrfbench.contracts.kinds.measure import LOSS
from gmrfbench.execution.stopwatch import Stopwatch
from gmrfbench.field.graphs import build_graph
from gmrfbench.field.scenario import Setting
from gmrfbench.kernels.runtime import threads
from gmrfbench.registry import registry
from gmrfbench.results.schema import NOTE_SEPARATOR, Row, provenance
from gmrfbench.studies.case import Case

_DENSE_UNKNOWNS = 1000  # sensors plus edges up to which a fixed layout is checked whole
_PROBE_SENSORS = 64  # any other is checked on this many
_SMALLEST_SCALE = 1e-6  # a value below it is compared absolutely
_LOSS_SENSORS = 1024
_LOSS_LAYOUTS = 4

_reference_error = cache(reference_error)


@dataclass
class Evaluator:
    """Does the tasks of one run, inside a worker."""

    layout: Layout | None
    stopwatch: Stopwatch
    # Cases that differ only in measure or observation share a loss, or the reason for none.
    _losses: dict[Any, float | str] = field(default_factory=dict)

    def edges(self, graph: GraphRule) -> Row:
        """Return a graph on the user's layout, for the report to draw."""
        assert self.layout is not None
        return {"status": "ok", "edges": build_graph(graph, self.layout).edges.tolist()}

    def row(self, case: Case) -> Row:
        """Return every cell but those that name the case."""
        model = case.model(self.layout)
        # Replicates on several threads wait for each other, which would count as their time.
        crowded = case.process is not None and (model["n"] or 0) < SIDE_BY_SIDE.stop
        threads.set_count(1 if crowded else None)
        result, peak = self.stopwatch.best(
            lambda: measure(case.measure, **model, **case.observed, replicates=case.replicates)
        )
        setting = Setting.of(**model, observation=Observation.of(**case.observed))
        notes = list(result.notes)
        row: Row = {
            "status": "ok",
            "value": result.value,
            "stderr": result.stderr,
            "margin": result.interval and result.interval[1] - result.value,
            "method": result.method,
            "solver": result.solver,
            "nodes": result.nodes,
            "edges": result.edges,
            "replicates": result.replicates,
            "seconds": sum(result._seconds.values()) or None,
            **{f"seconds_{stage}": seconds for stage, seconds in result._seconds.items()},
            "peak_memory_mb": round(peak, 1),
            "resolved": " ".join([*result.model.values(), result.measure]),
            "threads": threads.count(),
        }
        row |= _numerical_error(case, setting, result, notes)
        row |= _sampling_error(case, setting, result, notes)
        row["approximation_loss"] = self._loss(case, notes)
        return row | {"notes": NOTE_SEPARATOR.join(notes)} | provenance()

    def _loss(self, case: Case, notes: list[str]) -> float | None:
        """Return the loss, on the case's own layouts where they are planar and small enough."""
        model = case.model(self.layout)
        if case.process is not None:
            model["n"] = min(model["n"] or _LOSS_SENSORS, _LOSS_SENSORS)
            model["window"] = "square" if case.window == "torus" else case.window
            model["replicates"] = min(case.replicates or _LOSS_LAYOUTS, _LOSS_LAYOUTS)
        key = tuple(getattr(value, "label", value) for value in model.values())
        if key not in self._losses:
            try:
                self._losses[key] = measure(LOSS, **model).value
            except Unsupported as error:
                self._losses[key] = str(error)
        if isinstance(loss := self._losses[key], str):
            notes.append(f"no loss: {loss}")
            return None
        if (model["n"], model["window"]) != (case.n, case.window):
            notes.append("the loss is that of {n:,} sensors in a {window}".format(**model))
        return loss


def _sampling_error(case: Case, setting: Setting, result: Measurement, notes: list[str]) -> Row:
    """Hold a value at finite n against the closed form, where one is registered."""
    try:
        limit = None if setting.n is None else closed_form(case.measure, setting)
    except Unsupported as error:
        notes.append(f"no limit: {error}")
        return {}
    if limit is None:
        return {}
    summary = registry().get(LimitPlugin.kind, limit.solver).summary
    return {
        "reference": limit.value,
        "reference_source": f"limit {limit.solver}: {summary}".removesuffix(": "),
        "sampling_error": result.value - limit.value if math.isfinite(limit.value) else None,
    }


def _numerical_error(case: Case, setting: Setting, result: Measurement, notes: list[str]) -> Row:
    """Hold the solver against dense algebra, and the plugins against their own references."""
    plugins = (case.graph.plugin, case.correlation.plugin, case.measure.plugin)
    errors = {plugin: _reference_error(plugin) for plugin in plugins}
    gaps = [f"{plugin} brings no reference values" for plugin in plugins if errors[plugin] is None]
    found = [error for error in errors.values() if error is not None]
    row: Row = {}
    try:
        dense, fast, whole = _dense_and_fast(case, setting, result)
        found.append(0.0 if fast == dense else abs(fast - dense) / max(abs(dense), _SMALLEST_SCALE))
        if whole:
            row = {"reference": dense, "reference_source": "dense algebra"}
    except Unsupported as error:
        gaps.append(f"dense algebra cannot check it: {error}")
    notes += [f"no independent reference: {gap}" for gap in gaps]
    return row | {"numerical_error": max(found, default=None), "independent": not gaps}


def _dense_and_fast(case: Case, setting: Setting, result: Measurement) -> tuple[float, float, bool]:
    """Return both solvers' values on one layout, and whether that layout is the case's own."""
    if result.nodes is None or result.edges is None:
        raise Unsupported("the value is a limit")
    whole = result.method == "exact" and result.nodes + result.edges <= _DENSE_UNKNOWNS
    if whole:
        layout = setting.layout(setting.n or 0)
    else:
        layout = _patch(setting.layout(min(setting.n or _PROBE_SENSORS, _PROBE_SENSORS)))
    graph = setting.join(layout)
    dense, fast = (case.measure(setting.field(graph, way).spectrum) for way in ("dense", None))
    return dense, fast, whole


def _patch(layout: Layout) -> Layout:
    """Cut a large layout down to the sensors around its most central one."""
    if len(layout) <= 2 * _PROBE_SENSORS:
        return layout
    points = layout.cartesian
    centre = points[np.linalg.norm(points - np.median(points, axis=0), axis=1).argmin()]
    nearest = np.linalg.norm(points - centre, axis=1).argsort(kind="stable")
    return layout.take(np.sort(nearest[:_PROBE_SENSORS]))
