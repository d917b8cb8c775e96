"""Runs a study: every case that is not stored yet, and then the report."""

from __future__ import annotations

import itertools
import math
import os
import pickle
import pprint
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from gmrfbench.contracts import Choice, InputError, Layout, Plugin
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.keywords import checks_keywords
from gmrfbench.contracts.params import THREADS
from gmrfbench.contracts.progress import working
from gmrfbench.execution.journal import complete
from gmrfbench.execution.outcome import Failure, Outcome
from gmrfbench.execution.pools import Children, LocalPool, Pool
from gmrfbench.execution.shipping import Shipment
from gmrfbench.files.sensors import Sensors
from gmrfbench.files.writer import write_text
from gmrfbench.kernels.runtime import threads
from gmrfbench.readings.detection import Detection
from gmrfbench.readings.fit_result import Fit
from gmrfbench.readings.loading import model_of
from gmrfbench.results import folder
from gmrfbench.results.frame import StudyResults
from gmrfbench.results.schema import NOTE_SEPARATOR, Row, to_frame, without_value
from gmrfbench.studies.case import Case
from gmrfbench.studies.data_cases import DataCase
from gmrfbench.studies.drawings import collected, drawings
from gmrfbench.studies.evaluation import Evaluator
from gmrfbench.studies.keys import Keys
from gmrfbench.studies.study import Source, Study, read_study

_USUAL_WORKERS = 4  # at most; each holds a few hundred MB before its first case
_MOST_DRAWN = 50_000


@checks_keywords
def run(
    study: str | os.PathLike[str] | Mapping[str, object] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    points: str | os.PathLike[str] | pd.DataFrame | Sensors | Layout | ArrayLike | None = None,
    model: str | os.PathLike[str] | Fit | Detection | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> StudyResults:
    """Run a study: many combinations of plugins, side by side. A case that fails raises nothing.

    Args:
        study: A TOML file, a mapping with the same keys, or None for the default study.
        out: The folder for `results.csv` and `report.html`. Cases that it holds already are reused.
            With no folder, nothing is written.
        points: Your own sensors, in place of the study's processes: a file, a frame, a `Layout`, or
            planar coordinates in shape (n, 2).
        model: A fit or a detection, or its folder. It gives the sensors, the correlation, the
            anisotropy and the SNR, where the study names none. With no study, every graph and field
            is tried on it.
        seed: In place of the study's seed.
        workers: The number of local processes; by default one for each core, up to four.
        scheduler: The address of a Dask scheduler, in place of local processes.

    Returns:
        A DataFrame with a row for each case. Its `status` says whether the case gave a value.
    """
    checked = read_study(study, points, seed, None if model is None else model_of(model, None))
    command = _python_call(study, out=out, points=points, model=model, seed=seed)
    return execute(checked, None if out is None else Path(out), command, workers, scheduler)


def execute(
    study: Study, out: Path | None, command: str, workers: int | None, scheduler: str | None
) -> StudyResults:
    """`run`, for a study that is already checked. The report quotes `command`."""
    if workers is not None and scheduler is not None:
        raise InputError(f"give at most one of {named('workers')} and {named('scheduler')}")
    workers = None if workers is None else THREADS.whole(named("workers"), workers)
    shipment = Shipment.of(Evaluator, study.layout, *study.data_sets)
    keys = Keys(shipment.sources, study.layout)
    cases = {keys.of_case(case): case for case in study.cases}
    output = None if out is None else folder.taken_for_run(out, [*study.inputs, *shipment.sources])
    with (
        working("", shown=True),
        closing(_pool(study, shipment, workers, scheduler)) as pool,
        folder.journal_in(out) as journal,
    ):
        reused = sum(journal.get(key) is not None for key in cases)
        with working("cases", len(cases), done=reused) as task:
            done = complete(cases, shipment, pool, journal, task.advance)
        frame = to_frame(_row(case, done[key]) for key, case in cases.items())
        if output is not None:
            from gmrfbench.results.report import page_of

            ok = itertools.compress(study.cases, frame["status"] == "ok")
            simulated = [case for case in ok if isinstance(case, Case)]
            tasks = {keys.of_drawing(drawing): drawing for drawing in drawings(simulated)}
            edges, sketches = collected(tasks, complete(tasks, shipment, pool, journal))
            record = folder.Record(
                title=study.title,
                command=command,
                study=study.text,
                frame=frame,
                layout=None if study.layout is None else _thinned(study.layout),
                edges=edges,
                sketches=sketches,
            )
            page = page_of(record)
            with output.filling() as new:
                folder.save(record, new)
                write_text(page, new / folder.REPORT)
    results = StudyResults(frame)
    results.attrs["reused"] = reused
    return results


def _pool(study: Study, shipment: Shipment, workers: int | None, scheduler: str | None) -> Pool:
    if scheduler is not None:
        from gmrfbench.execution.cluster import ClusterPool

        return ClusterPool(scheduler, pickle.dumps(shipment), study.limits)
    workers = min(workers or min(threads.count(), _USUAL_WORKERS), len(study.cases))
    each = max(1, threads.count() // workers)
    return LocalPool(Children(pickle.dumps(shipment), study.limits, each), workers)


def _row(case: Case | DataCase, outcome: Outcome) -> Row:
    if isinstance(outcome, Failure):
        outcome = without_value("failed", outcome.reason)
    row = {**case.columns(), **outcome}
    if isinstance(case, DataCase):  # they name the file, which may have moved since it was stored
        row["notes"] = NOTE_SEPARATOR.join(filter(None, [*case.data.notes, row.get("notes")]))
    return row


def _thinned(layout: Layout) -> Layout:
    step = math.ceil(len(layout) / _MOST_DRAWN)
    return Layout(layout.points[::step], layout.space, period=layout.period)


def _python_call(study: Source, **options: Any) -> str:
    """Return the call of `run`, with an ellipsis for points or a model that are in no file."""
    words = [] if study is None else [pprint.pformat(_literal(study), width=88, sort_dicts=False)]
    for name, value in options.items():
        if name in ("points", "model") and not isinstance(value, str | os.PathLike | None):
            words.append(f"{name}=...")
        elif value is not None:
            words.append(f"{name}={_literal(value)!r}")
    return f"import gmrfbench as gb\ngb.run({', '.join(words)})"


def _literal(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _literal(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_literal(item) for item in value]
    if isinstance(value, Plugin | Choice):
        return value.name if isinstance(value, Plugin) else value.label
    if isinstance(value, pd.DataFrame):
        return ...
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    value = value.tolist() if hasattr(value, "tolist") and value.ndim < 2 else value
    return "inf" if isinstance(value, float) and value == float("inf") else value
