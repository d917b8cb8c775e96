"""How many sensors the permutation test needs for a field, by simulation."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import ClassVar

import numpy as np

from gmrfbench.analyses import deployments
from gmrfbench.analyses.power import either_size_or_target
from gmrfbench.analyses.power_result import headlines
from gmrfbench.analyses.sizing import Sizing, smallest_size
from gmrfbench.contracts import Floats, InputError, Param, Unsupported
from gmrfbench.contracts.arguments import named, spelt
from gmrfbench.contracts.keywords import checks_keywords
from gmrfbench.contracts.notes import WARNING
from gmrfbench.contracts.params import rounded
from gmrfbench.contracts.progress import working
from gmrfbench.field.graphs import OWN_EDGES
from gmrfbench.field.scenario import Scenario
from gmrfbench.field.settling import Selectors
from gmrfbench.kernels.functions import draws
from gmrfbench.kernels.runtime import threads
from gmrfbench.plots.summary import Summarised, Summary, model_lines
from gmrfbench.readings.detection import Detection, FieldKeywords, Procedure
from gmrfbench.readings.detector import usual_graph
from gmrfbench.readings.fitting.fields import is_full, is_vecchia, usual_field
from gmrfbench.readings.log_detection import LogDetection
from gmrfbench.readings.residuals import standardise, trend_basis
from gmrfbench.readings.score_test import largest_score, score_statistics
from gmrfbench.readings.store import load
from gmrfbench.readings.stored_detection import Stored, one_snapshot
from gmrfbench.readings.timeline import choose
from gmrfbench.registry import correlation

FALSE_ALARM = Param(default=0.05, low=1e-5, high=0.5)
MISS = Param(default=0.1, low=0.002, high=0.9)
SIZE = Param(default=20_000, low=8, high=200_000, integer=True)

_LAYOUTS = 5
_BATCH, _BATCH_READINGS = 64, 64 * 20_000  # the fields that one thread holds


@dataclass(frozen=True, kw_only=True)
class SimulatedPower(Summarised):
    """How often `detect`'s own test misses a field, over several layouts in one area.

    Attributes:
        false_alarm: The probability of reporting a field that is not there.
        miss: The share of the simulated fields that were missed.
        stderr: Its standard error.
        log10_miss: log10 of `miss`.
        target: The miss probability that was asked for; None if a size was.
        sensors: The number that `target` needs, or without one the number used. It is None if no
            number up to the limit is enough.
        nodes: The number of sensors at which `miss` was found.
        trials: The number of fields that were simulated at that size.
        model: The keywords of the field that was taken as true.
        notes: What a user should know about these values.
    """

    JSON_KEYS: ClassVar = (
        "false_alarm", "miss", "stderr", "log10_miss", "target", "sensors", "nodes", "trials",
        "model", "notes",
    )  # fmt: skip

    false_alarm: float
    miss: float
    stderr: float
    log10_miss: float
    target: float | None
    sensors: int | None
    nodes: int
    trials: int
    model: FieldKeywords
    notes: tuple[str, ...]

    def _summary(self) -> Summary:
        miss = f"{self.miss:.3f} +/- {self.stderr:.3f}"
        if "field" in self.model:
            plugins = Selectors(field=self.model["field"])
        else:
            plugins = Selectors(graph=rounded(self.model["graph"]))
        plugins["correlation"] = rounded(self.model["correlation"])
        if "anisotropy" in self.model:
            plugins["anisotropy"] = self.model["anisotropy"]
        return Summary(
            headlines(miss, self.false_alarm, self.target, self.sensors, self.nodes),
            [
                ("simulated", f"{self.trials:,} fields, on layouts in the area of yours"),
                *model_lines(plugins),
                ("SNR", f"{self.model['snr_db']:.2f} dB"),
            ],
        )


@checks_keywords
def detection_power(
    source: Detection | Sequence[Detection] | str | os.PathLike[str],
    *,
    miss: float | None = None,
    n: int | None = None,
    false_alarm: float | None = None,
    max_sensors: int | None = None,
    value: str | None = None,
    seed: int = 0,
) -> SimulatedPower:
    """Say how many sensors `detect`'s test needs for the field that it fitted.

    The area stays the layout's own, as in `power`. Plugins are found by name, so an object of your
    own needs `register`.

    Args:
        source: A detection, a list of them, or the folder that holds them.
        miss: The target probability of missing the field; by default 0.1.
        n: A number of sensors, in place of `miss`, to get the miss rate at that size.
        false_alarm: In place of the detection's own.
        max_sensors: Where the search gives up; by default 20,000.
        value: The name of the snapshot, if there are several, or its time in a log.
        seed: The seed of the simulation.

    Returns:
        The number of sensors, and the share of simulated fields that they miss.
    """
    if n is not None and miss is not None:
        raise either_size_or_target()
    if isinstance(source, str | os.PathLike):
        stored = load(Path(source), value)
    elif isinstance(source, LogDetection):
        stored = Stored.of(one_snapshot(source, value))
    else:
        found = [source] if isinstance(source, Detection) else list(source)
        stored = Stored.of(found[choose([each.value for each in found], value)])
    if stored.method != "permutation":
        raise InputError(
            "that detection knew its model, so its misses need no simulation; "
            + spelt(
                python="give its `scenario` to `gb.power`", shell="give it to `power` as --model"
            )
        )
    if stored.procedure.graph == OWN_EDGES:
        raise InputError("that detection used edges of your own, which new layouts do not have")
    if false_alarm is not None:
        false_alarm = FALSE_ALARM.check(named("false_alarm"), false_alarm)
        stored = replace(stored, procedure=replace(stored.procedure, false_alarm=false_alarm))
    elif stored.procedure.false_alarm < FALSE_ALARM.low:
        raise Unsupported(
            f"that detection's false-alarm probability, {stored.procedure.false_alarm:g}, is too "
            f"small to simulate; give {named('false_alarm')} of at least {FALSE_ALARM.low:g}"
        )
    return _simulate(
        stored,
        n=None if n is None else SIZE.whole(named("n"), n),
        miss=MISS.check(named("miss"), MISS.default if miss is None else miss),
        most=SIZE.whole(named("max_sensors"), SIZE.default if max_sensors is None else max_sensors),
        seed=seed,
    )


def _simulate(stored: Stored, n: int | None, miss: float, most: int, seed: int) -> SimulatedPower:
    """Return the miss rate at `n` sensors, or without `n` the sensors that reach `miss`."""
    model, procedure = stored.model, stored.procedure
    truth = Scenario(points=stored.layout, seed=seed, **model)
    trials = max(200, math.ceil(10 / miss))  # for each layout

    @cache
    def misses(size: int) -> Floats:
        rates = np.empty(_LAYOUTS)
        with working(f"layouts of {size:,} sensors", _LAYOUTS) as task:
            for at in range(_LAYOUTS):
                rng = np.random.default_rng([truth.seed, at])
                rates[at] = _miss_rate(truth, size, procedure, trials, rng)
                task.advance()
        return rates

    def log_miss(size: int) -> float:  # half a trial on either side keeps the logs finite
        return math.log((misses(size).mean() * trials * _LAYOUTS + 0.5) / (trials * _LAYOUTS + 1))

    if n is None:
        found = smallest_size(
            log_miss,
            procedure.false_alarm,
            miss,
            least=int(SIZE.low),
            most=lambda: most,
            precision=0.05,
        )
    else:
        found = Sizing(n, True, n)
    notes = ["the fitted field is taken as true and Gaussian; its uncertainty is not included"]
    notes += [note for note in stored.notes if note.startswith(WARNING)]
    if not stored.detected:
        notes.append("no field was found in these readings, so this one may be noise")
    if procedure.graph is None and "field" not in model and usual_graph(found.n) != model["graph"]:
        notes.append(
            f"the field is on {model['graph']}, but on {found.n:,} sensors the test takes "
            f"{usual_graph(found.n)}, as `detect` would"
        )
    if not found.enough:
        notes.append(
            f"no number of sensors up to {most:,} ({named('max_sensors')}) is enough in this area"
        )
    rates = misses(found.n)
    return SimulatedPower(
        false_alarm=procedure.false_alarm,
        miss=float(rates.mean()),
        stderr=float(rates.std(ddof=1) / math.sqrt(_LAYOUTS)),
        log10_miss=math.log10(rates.mean()) if rates.any() else -math.inf,
        target=miss if n is None else None,
        sensors=found.n if found.enough else None,
        nodes=found.n,
        trials=trials * _LAYOUTS,
        model=model,
        notes=tuple(notes),
    )


def _miss_rate(
    truth: Scenario, n: int, procedure: Procedure, trials: int, rng: np.random.Generator
) -> float:
    """For Gaussian readings, white noise has the permutations' law, and serves every trial."""
    layout = deployments.resized(truth.draw_layout(), n, rng).merge_sites()
    graph = deployments.join_resized(procedure.graph or usual_graph(n), layout)
    scores = score_statistics(graph, correlation(procedure.correlation))
    basis = trend_basis(layout, procedure.trend)
    if is_full(truth.field) or is_vecchia(truth.field):  # as a fit of this size would choose
        truth = truth.replace(field=usual_field(layout, [len(layout)]))
    field = truth.replace(points=layout).build_field()

    size = max(1, min(_BATCH, _BATCH_READINGS // n))

    def statistics(count: int, with_field: bool) -> Floats:
        streams = rng.spawn(1 + count // size)

        def batch(start: int, stop: int) -> Floats:
            stream = streams[start // size]
            if with_field:
                rows = field.sample(stop - start, seed=stream)
            else:
                rows = draws.normals((stop - start, len(layout)), stream)
            standardise(rows, basis)
            found = scores(rows)
            task.advance()
            return found

        with working("batches of simulated readings", math.ceil(count / size)) as task:
            return np.concatenate(threads.blocks(batch, count, size))

    null = statistics(max(999, math.ceil(20 / procedure.false_alarm)), False)
    threshold = np.quantile(largest_score(null, null), 1 - procedure.false_alarm)
    return float(np.mean(largest_score(statistics(trials, True), null) <= threshold))
