"""From a case to its row: the value, the misses, the energy, and the three kinds of error."""

import math
import pkgutil
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

from gmrfbench.analyses.deployments import central_rows
from gmrfbench.analyses.measure import closed_form, measure
from gmrfbench.analyses.measurement import Measurement
from gmrfbench.analyses.references import reference_error
from gmrfbench.analyses.replicates import SIDE_BY_SIDE
from gmrfbench.contracts import InputError, LimitPlugin, Plugin, Unsupported
from gmrfbench.contracts.kinds import KINDS
from gmrfbench.contracts.kinds.measure import LOSS
from gmrfbench.field.building import join
from gmrfbench.field.scenario import OPTIONS, Scenario
from gmrfbench.field.settling import Selectors, settled
from gmrfbench.kernels.runtime import threads
from gmrfbench.registry import registry
from gmrfbench.results.schema import (
    BACKGROUND,
    LOSS_SENSORS,
    NOTE_SEPARATOR,
    Row,
    provenance,
    without_value,
)
from gmrfbench.studies.case import Case
from gmrfbench.studies.drawings import Drawing
from gmrfbench.studies.energies import Energies
from gmrfbench.studies.misses import Misses, true_selectors

if TYPE_CHECKING:
    from gmrfbench.execution.stopwatch import Stopwatch
    from gmrfbench.studies.data_cases import DataCase

_DENSE_UNKNOWNS = 1000  # sensors plus edges up to which a fixed layout is checked whole
_PROBE_SENSORS = 64  # any other is checked on this many
_SMALLEST_SCALE = 1e-6  # a value below it is compared absolutely
_LOSS_LAYOUTS = 4

_reference_error = cache(reference_error)


class Evaluator:
    """Does the tasks of one run, inside a worker."""

    def __init__(self, stopwatch: "Stopwatch") -> None:
        _import_ahead()
        self._stopwatch = stopwatch
        # Cases that differ only in measure or observation share a loss, or the reason for none.
        self._loss_or_reason = cache(_loss_or_reason)
        self._misses, self._energies = Misses(), Energies()

    def __call__(self, task: "Case | Drawing | DataCase") -> Row:
        if not isinstance(task, Case | Drawing):
            return self._data_row(task)
        try:
            return self._row(task) if isinstance(task, Case) else task()
        except Unsupported as error:
            return without_value("skipped", str(error))

    def _data_row(self, case: "DataCase") -> Row:
        # Fitting brings in pandas, which a worker of simulated cases never needs.
        from gmrfbench.studies.scoring import scored

        threads.set_count(None)
        notes: list[str] = []
        try:
            row = scored(case, self._stopwatch, notes)
        except InputError as error:  # the data were checked, so it is this model that does not suit
            return without_value("skipped", str(error))
        row |= _checked(*_against_references(case.plugins), notes)
        return (
            row | {"threads": threads.count(), "notes": NOTE_SEPARATOR.join(notes)} | provenance()
        )

    def _row(self, case: Case) -> Row:
        """Return every cell but those that name the case."""
        scenario = case.scenario
        # Replicates on several threads wait for each other, which would count as their time.
        crowded = scenario.process is not None and (scenario.n or 0) < SIDE_BY_SIDE.stop
        threads.set_count(1 if crowded else None)
        result = self._stopwatch.best(
            lambda: measure(case.measure, scenario, replicates=case.replicates),
            seconds=lambda run: run.seconds.total,
        )
        notes = list(result.notes)
        row: Row = {
            "status": "ok",
            "value": result.value,
            "stderr": result.stderr,
            "margin": _margin(result),
            "method": result.method,
            "solver": result.solver,
            "nodes": result.nodes,
            "edges": result.edges,
            "replicates": result.replicates,
            "seconds": result.seconds.total or None,
            **{f"seconds_{stage}": seconds for stage, seconds in result.seconds._asdict().items()},
            "peak_memory_mb": round(self._stopwatch.peak_memory_mb, 1),
            "resolved": _resolved(case, result),
            "threads": threads.count(),
        }
        row |= _numerical_error(case, result, notes)
        row |= _sampling_error(case, result, notes)
        row |= self._loss(case, notes)
        row |= self._misses(case, notes)
        row |= self._energies(case, notes)
        return row | {"notes": NOTE_SEPARATOR.join(notes)} | provenance()

    def _loss(self, case: Case, notes: list[str]) -> Row:
        """Return the loss, on the case's own layouts where they are planar and small enough."""
        own, replicates = case.scenario, None
        scenario = own.replace(variance_ratio=None, snr_db=None, background=None, noise_scale=None)
        if own.process is not None:
            scenario = scenario.replace(
                n=min(own.n or LOSS_SENSORS, LOSS_SENSORS),
                window="square" if own.window == "torus" else own.window,
            )
            replicates = min(case.replicates or _LOSS_LAYOUTS, _LOSS_LAYOUTS)
        loss = self._loss_or_reason(scenario, replicates)
        if isinstance(loss, str):
            notes.append(f"no loss: {loss}")
            return {}
        if (scenario.n, scenario.window) != (own.n, own.window):
            notes.append(f"the loss is that of {scenario.n:,} sensors in a {scenario.window}")
        return {"approximation_loss": loss.value, "loss_margin": _margin(loss)}


def _import_ahead() -> None:
    """Import now what is otherwise imported on first use, on some case's time limit."""
    for name in ("gmrfbench.kernels", "gmrfbench.field"):
        for module in pkgutil.walk_packages(import_module(name).__path__, f"{name}."):
            import_module(module.name)
    for name in ("linalg", "optimize", "special"):
        import_module(f"scipy.{name}")


def _loss_or_reason(scenario: Scenario, replicates: int | None) -> Measurement | str:
    try:
        return measure(LOSS, scenario, replicates=replicates)
    except Unsupported as error:
        return str(error)


def _resolved(case: Case, result: Measurement) -> str:
    words = [*_words(result.model), result.measure, *_words(true_selectors(case))]
    return " ".join(dict.fromkeys(words))


def _words(model: Selectors) -> list[str]:
    """Return those of a model's keywords that choose a plugin."""
    return [
        f"{BACKGROUND if name == 'background' else ''}{selector}"
        for name, selector in model.items()
        if OPTIONS[name].kind
    ]


def _margin(result: Measurement) -> float | None:
    return None if result.interval is None else result.interval[1] - result.value


def _sampling_error(case: Case, result: Measurement, notes: list[str]) -> Row:
    """Hold a value at finite n against the closed form, where one is registered."""
    if case.scenario.n is None:
        return {}
    try:
        limit = closed_form(case.measure, settled(case.scenario))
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


def _numerical_error(case: Case, result: Measurement, notes: list[str]) -> Row:
    """Hold the solver against dense algebra, and the plugins against their own references."""
    found, gaps = _against_references(case.plugins)
    row: Row = {}
    try:
        dense, fast, whole = _dense_and_fast(case, result)
        found.append(0.0 if fast == dense else abs(fast - dense) / max(abs(dense), _SMALLEST_SCALE))
        if whole:
            row = {"reference": dense, "reference_source": "dense algebra"}
    except Unsupported as error:
        gaps.append(f"dense algebra cannot check it: {error}")
    return row | _checked(found, gaps, notes)


def _against_references(chosen: list[Plugin]) -> tuple[list[float], list[str]]:
    """Return the error of each plugin that has reference values, and a phrase for each other."""
    plugins = [plugin for plugin in chosen if KINDS[plugin.kind].deviation is not None]
    errors = {plugin: _reference_error(plugin) for plugin in plugins}
    gaps = [f"{plugin} brings no reference values" for plugin in plugins if errors[plugin] is None]
    return [error for error in errors.values() if error is not None], gaps


def _checked(errors: list[float], gaps: list[str], notes: list[str]) -> Row:
    notes += [f"no independent reference: {gap}" for gap in gaps]
    return {"numerical_error": max(errors, default=None), "independent": not gaps}


def _dense_and_fast(case: Case, result: Measurement) -> tuple[float, float, bool]:
    """Return both solvers' values on one layout, and whether that layout is the case's own."""
    from gmrfbench.field.fields import make_field

    if result.nodes is None or result.edges is None:
        raise Unsupported("the value is a limit")
    whole = result.method == "exact" and result.nodes + result.edges <= _DENSE_UNKNOWNS
    scenario = settled(case.scenario)
    if scenario.process is not None and not whole:
        scenario = scenario.replace(n=min(scenario.n or _PROBE_SENSORS, _PROBE_SENSORS))
    layout = scenario.draw_layout()
    if not whole and len(layout) > 2 * _PROBE_SENSORS:
        rows = central_rows(layout, _PROBE_SENSORS)
        layout = layout.take(rows)
        if scenario.noise_scale is not None:
            scenario = scenario.replace(points=layout, noise_scale=scenario.noise_scale[rows])
    graph = join(scenario, layout)
    fields = (make_field(scenario, graph, solver) for solver in ("dense", None))
    dense, fast = (case.measure(field.spectrum) for field in fields)
    return dense, fast, whole
