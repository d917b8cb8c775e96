"""From a folder, a fit or a detection to its model, and from a folder back to a fit."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from gmrfbench.contracts import InputError
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.keywords import checks_keywords
from gmrfbench.contracts.progress import working
from gmrfbench.files.output_folder import settle
from gmrfbench.readings import fit_store, store
from gmrfbench.readings.detection import Detection
from gmrfbench.readings.fit_result import Fit
from gmrfbench.readings.fitting.estimates import Estimates, parameters_of
from gmrfbench.readings.fitting.kriging import Kriging
from gmrfbench.readings.fitting.model import Request
from gmrfbench.readings.folds import Scores
from gmrfbench.readings.monitoring import store as watch
from gmrfbench.readings.monitoring.model import model_in, of_deviations
from gmrfbench.readings.record import Record, stored_estimates
from gmrfbench.readings.stored_detection import model_of_detection, one_snapshot
from gmrfbench.readings.stored_model import StoredModel
from gmrfbench.registry import correlation as choose_correlation


@checks_keywords
def load_fit(folder: str | os.PathLike[str], *, value: str | None = None) -> Fit:
    """Read a stored fit back. Nothing is fitted again, and it predicts as it did.

    Plugins are found by name, so one of your own needs `register` first.

    Args:
        folder: The `out` of `fit`, `detect` or `monitor`. That of `monitor` gives the background,
            with the latest step's deviations from the stations' levels as its readings.
        value: The name of the snapshot, if a detection holds several, or its time in a log.

    Returns:
        The fit.
    """
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"a stored fit is a folder, not {type(folder).__name__}")
    path = Path(folder)
    with working("reading the stored fit"):
        readers = {fit_store.RECORD: _fit_in, store.RECORD: _detection_in, watch.RECORD: _watch_in}
        return readers[_record_in(path)](path, value)


def _fit_in(folder: Path, value: str | None) -> Fit:
    model, summary = fit_store.read(folder)
    model.survey.place_of(value)
    request = fit_store.request_from(summary["request"], model.fitted())
    found = _restored(model, request, stored_estimates(summary))
    return replace(
        found,
        log_likelihood=float(summary["log_likelihood"]),
        scores=None if summary["scores"] is None else Scores(**summary["scores"]),
        _seed=summary["seed"],
        _reading=summary.get("reading", {}),
    )


def _detection_in(folder: Path, value: str | None) -> Fit:
    stored = store.load(folder, value)
    model = stored.as_model(str(folder))
    fitted = model.fitted()
    asked = choose_correlation(stored.procedure.correlation)
    request = Request(correlation=asked, graph=fitted.graph, anisotropy=fitted.anisotropy)
    return _restored(model, request, stored.estimates)


def _watch_in(folder: Path, value: str | None) -> Fit:
    model = model_in(folder)
    model.survey.place_of(value)
    fitted = model.fitted()
    request = Request(correlation=fitted.correlation, graph=fitted.graph)
    parameters = parameters_of(fitted, model.survey.layout.spacing)
    return _restored(of_deviations(model), request, Estimates(parameters, {}, ()))


def _restored(model: StoredModel, request: Request, estimates: Estimates) -> Fit:
    kriging = Kriging(model.survey, model.fitted())
    return Fit(
        values=model.survey.names,
        nodes=len(model.survey.layout),
        log_likelihood=kriging.log_likelihood,
        parameters=estimates.parameters,
        at_bound=estimates.at_bound,
        notes=model.notes,
        _survey=model.survey,
        _request=request,
        _model=kriging.model,
        _kriging=kriging,
        _find_intervals=estimates.intervals.copy,
        _seed=0,
        _files=tuple(path.absolute() for path in model.files),
    )


def model_of(source: object, value: str | None, *, must_match: bool = True) -> StoredModel:
    """Return the model of a folder, a fit or a detection.

    value: chooses among the snapshots of a detection.
    must_match: False if `value` may name other readings than the model's.
    """
    if isinstance(source, StoredModel):
        return source
    if isinstance(source, Fit):
        return fit_store.as_model(source)
    if isinstance(source, Detection):
        return model_of_detection(one_snapshot(source, value, must_match=must_match))
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"{named('model')} takes a folder, a fit or a detection, not {type(source).__name__}"
        )
    folder = Path(source)
    record = _record_in(folder)
    if record is store.RECORD:
        files = tuple(folder / name for name in (*store.FILES, *store.EXTRAS))
        return store.load(folder, value, must_match=must_match).as_model(str(folder), files)
    model = model_in(folder) if record is watch.RECORD else fit_store.read(folder)[0]
    if must_match:
        model.survey.place_of(value)
    return model


def _record_in(folder: Path) -> Record:
    """Tell which command's model a folder holds, and refuse one that holds none."""
    settle(folder)
    for record in (fit_store.RECORD, store.RECORD, watch.RECORD):
        if (folder / record.name).is_file():
            return record
    found = "is no folder"
    if folder.is_dir():
        found = f"holds neither {fit_store.SUMMARY} nor {store.SUMMARY} nor {watch.SUMMARY}"
    raise InputError(
        f"{folder} {found}; a stored fit is the folder that {fit_store.RECORD.writer}, "
        f"{store.RECORD.writer} or {watch.RECORD.writer} writes"
    )
