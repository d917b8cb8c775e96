"""Runs a study: every case that is not stored yet, and then the report."""

import os
import pickle
import pprint
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd

from gmrfbench.contracts import Choice, InputError, Layout, Plugin
from gmrfbench.contracts.params import THREADS
from gmrfbench.execution import progress
from gmrfbench.execution.fingerprint import Fingerprints
from gmrfbench.execution.pools import Children, LocalPool, Pool
from gmrfbench.execution.shipping import Shipment, pack
from gmrfbench.kernels.runtime import threads
from gmrfbench.results import folder
from gmrfbench.results.schema import Row, to_frame, without_value
from gmrfbench.studies.study import Source, Study, read_study

_USUAL_WORKERS = 4  # at most; each holds a few hundred MB before its first case
_MOST_MAPS = 12
_MOST_JOINED = 5000  # sensors; on a small map, more edges than theirs are a blot
_MOST_DRAWN = 50_000


def run(
    study: Source = None,
    *,
    out: str | os.PathLike[str] | None = None,
    points: Any = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Run a study, and return a row for each case. A case that fails raises nothing.

    study: a TOML file, a mapping with the same keys, or None for the default study.
    out: the folder for `results.csv` and `report.html`. Cases stored there are reused, and
        `attrs["reused"]` of the result counts them. With no folder, nothing is written.
    points: a file, a layout or coordinates, in place of the study's processes.
    seed: in place of the study's seed.
    workers: the number of local processes; by default one for each core, up to four.
    scheduler: the address of a Dask scheduler, in place of local processes.
    """
    checked = read_study(study, points, seed)
    command = _python_call(study, out=out, points=points, seed=seed)
    return execute(checked, None if out is None else Path(out), command, workers, scheduler)


def execute(
    study: Study, out: Path | None, command: str, workers: int | None, scheduler: str | None
) -> pd.DataFrame:
    """`run`, for a study that is already checked. The report quotes `command`."""
    if workers is not None and scheduler is not None:
        raise InputError("give at most one of --workers and --scheduler")
    workers = None if workers is None else THREADS.whole("--workers", workers)
    shipment = Shipment.of(study.layout)
    prints = Fingerprints(shipment)
    keys = [prints.of_case(case) for case in study.cases]
    tasks = {key: ("row", case) for key, case in zip(keys, study.cases, strict=True)}
    with (
        closing(_pool(study, shipment, workers, scheduler)) as pool,
        folder.opened(out) as journal,
    ):
        reused = sum(key in journal.kept for key in keys)
        with progress.counting(reused, len(keys)) as advance:
            done = _complete(tasks, pool, journal, advance)
        frame = to_frame(tasks[key][1].columns() | done[key] for key in keys)
        if out is not None:
            from gmrfbench.results.report import write_page

            record = folder.Record(
                title=study.title,
                command=command,
                study=study.text,
                frame=frame,
                layout=study.layout and _thinned(study.layout),
                edges=_edges(study, frame, prints, pool, journal),
            )
            folder.save(record, out)
            write_page(record, out)
    frame.attrs["reused"] = reused
    return frame


def _pool(study: Study, shipment: Shipment, workers: int | None, scheduler: str | None) -> Pool:
    if scheduler is not None:
        from gmrfbench.execution.cluster import ClusterPool

        return ClusterPool(scheduler, pickle.dumps(shipment), study.limits)
    workers = min(workers or min(threads.count(), _USUAL_WORKERS), len(study.cases))
    each = max(1, threads.count() // workers)
    return LocalPool(Children(pickle.dumps(shipment), study.limits, each), workers)


def _complete(
    tasks: Mapping[str, Any],
    pool: Pool,
    journal: folder.Journal,
    advance: Callable[[], None] = lambda: None,
) -> dict[str, Row]:
    """Return every task's result. A failure is never kept, so the next run tries it again."""
    done = {key: journal.kept[key] for key in tasks if key in journal.kept}
    packed = {}
    for key in (key for key in tasks if key not in journal.kept):
        try:
            packed[key] = pack(tasks[key])
        except Exception as error:
            why = f"a plugin cannot be sent to a worker ({error}); load it from a file"
            done[key] = without_value("failed", why)
            advance()
    for key, result in pool.results(packed):
        if result["status"] != "failed":
            journal.keep(key, result)
        done[key] = result
        advance()
    return done


def _edges(
    study: Study, frame: pd.DataFrame, prints: Fingerprints, pool: Pool, journal: folder.Journal
) -> dict[str, list[list[int]]]:
    """Build the graphs to draw on the user's layout. No plugin runs outside a worker."""
    if study.layout is None or len(study.layout) > _MOST_JOINED:
        return {}
    working = (case for case, s in zip(study.cases, frame["status"], strict=True) if s == "ok")
    graphs = list({case.graph.label: case.graph for case in working}.values())[:_MOST_MAPS]
    tasks = {prints.of(graph.label, [graph.plugin]): ("edges", graph) for graph in graphs}
    done = _complete(tasks, pool, journal)
    return {g.label: done[key]["edges"] for key, (_, g) in tasks.items() if "edges" in done[key]}


def _thinned(layout: Layout) -> Layout:
    step = -(-len(layout) // _MOST_DRAWN)
    return Layout(layout.points[::step], layout.space, period=layout.period)


def _python_call(study: Source, **options: Any) -> str:
    """Return the call of `run`, with an ellipsis for points that are not in a file."""
    if not isinstance(options["points"], str | os.PathLike | None):
        options["points"] = ...
    words = [] if study is None else [pprint.pformat(_literal(study), width=88, sort_dicts=False)]
    words += [
        f"{k}={'...' if v is ... else repr(_literal(v))}"
        for k, v in options.items()
        if v is not None
    ]
    return f"import gmrfbench as gb\ngb.run({', '.join(words)})"


def _literal(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _literal(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_literal(item) for item in value]
    if isinstance(value, Plugin | Choice):
        return value.name if isinstance(value, Plugin) else value.label
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    value = value.tolist() if hasattr(value, "tolist") and value.ndim < 2 else value
    return "inf" if isinstance(value, float) and value == float("inf") else value
