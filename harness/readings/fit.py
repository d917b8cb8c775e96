"""From users' files, frames and arrays to a fitted field."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import pandas as pd
from numpy.typing import ArrayLike

from gmrfbench.contracts import InputError, Layout, Param
from gmrfbench.contracts.anisotropy import Anisotropy
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.kinds.graph import Edges
from gmrfbench.contracts.params import SEED
from gmrfbench.field.graphs import Graph
from gmrfbench.files.logs.log import Log
from gmrfbench.files.sites import inheritable
from gmrfbench.readings import doubts, fit_store, fit_words
from gmrfbench.readings.detection import Detection
from gmrfbench.readings.fit_input import request_of, survey_of, with_own_edges
from gmrfbench.readings.fit_result import Fit, as_fit
from gmrfbench.readings.fitting.fitter import maximise
from gmrfbench.readings.folds import Folds
from gmrfbench.readings.log_input import SnapshotOptions, takes_snapshot_options
from gmrfbench.readings.model_for_readings import for_fit, lent_files, lent_notes, takes_model
from gmrfbench.readings.partition import FOLDS
from gmrfbench.readings.residuals import TRENDS
from gmrfbench.registry import Selector


@takes_snapshot_options
@takes_model(for_fit)
def fit(
    data: str | os.PathLike[str] | pd.DataFrame | Log | Layout | ArrayLike,
    value: str | int | Sequence[str] | ArrayLike | None = None,
    *,
    covariates: str | Sequence[str] | Mapping[str, ArrayLike] = (),
    trend: str = "mean",
    log: bool = False,
    field: Selector | None = None,
    graph: Selector | Graph | Edges | None = None,
    correlation: Selector | None = None,
    anisotropy: Anisotropy | Sequence[float] | str | None = None,
    noise_scale: str | ArrayLike | None = None,
    field_variance: float | None = None,
    noise_variance: float | None = None,
    mean: float | None = None,
    folds: int | None = None,
    blocks: bool = False,
    model: str | os.PathLike[str] | Fit | Detection | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    **reading: Unpack[SnapshotOptions],
) -> Fit:
    """Estimate a trend, a field and noise by maximum likelihood.

    What is given stays fixed, and the rest is fitted.

    Args:
        data: A file, a DataFrame, a GeoDataFrame or a GeoSeries; or a `Layout`, or points in
            shape (n, 2). A `Log`, or a table that plainly is one, has a snapshot for each time,
            and these are pooled.
        value: The column of readings, or a list of columns to pool; or the readings themselves, in
            shape (n,) or (snapshots, n), in which NaN, None, pandas' NA or a masked value is a gap.
            It may be left out with `model`, or for a log that holds one quantity.
        covariates: Columns that explain part of the trend; or their values by name, each in
            shape (n,). For a log they describe the stations, and may be columns of `stations`.
        trend: The trend beside those: "mean", or "linear" for a plane.
        log: Takes natural logs of the readings first.
        field: The field plugin. By default it is "full" up to 1,000 sensors and "vecchia" past
            that, or "selection" if a graph is given.
        graph: For a field that uses one: a selector, or edges of your own between data rows.
        correlation: By default "exponential", or for "spde" "bessel". M is held at 1 unless it is
            given, so that the noise is the only nugget.
        anisotropy: The short range over the long and the long axis in degrees clockwise from +y,
            such as (0.5, 30); or "fit".
        noise_scale: Each sensor's standard deviation of noise, as a multiple of the common one: a
            column, or values in shape (n,).
        field_variance: Fixes the field's variance, in the square of the readings' unit.
        noise_variance: Fixes the common variance of the noise. It may be 0.
        mean: Fixes the trend's constant.
        folds: Also splits the sensors into this many folds, and scores the predictions of each
            by a fit to the others. As many as there are sites leave out one at a time.
        blocks: Makes each fold a compact block, and not a random sample.
        model: An earlier fit or detection, or its folder. It gives all that the other keywords
            leave out, so its parameters are held fixed on these readings.
        seed: The seed of the folds. The fit itself is not random.
        out: A folder for the page and the stored fit, which `load_fit` reads.
        **reading: The keywords of `read_sensors`, for a file or a frame; and for a log those of
            `read_log`, with `during` and `mix_times` as in `detect`.

    Returns:
        The fit.
    """
    seed = SEED.whole(named("seed"), seed)
    request = request_of(field, graph, correlation, anisotropy, field_variance, noise_variance)
    if mean is not None:
        mean = Param(default=0, low=-1e100, high=1e100).check(named("mean"), mean)
    if one_of("trend", trend, TRENDS) != "mean" and mean is not None:
        raise InputError(f"a plane has no one mean; give {named('mean')} or {named('trend')}")
    if blocks and folds is None:
        raise InputError(f"{named('blocks')} says how to make folds, so it needs {named('folds')}")
    if folds is not None:
        folds = FOLDS.whole(named("folds"), folds)
    given = survey_of(
        data,
        value,
        reading,
        covariates,
        noise_scale,
        trend=trend,
        log=bool(log),
        mean=mean,
        graph=graph,
    )
    request = with_own_edges(request, graph, given)
    held_out = None if folds is None else Folds(given.survey, request, folds, bool(blocks), seed)
    inputs = [data, reading.get("stations"), *lent_files(model)]
    is_log = given.survey.timeline is not None
    output = None if out is None else fit_store.output(Path(out), inputs, is_log=is_log)
    found = maximise(given.survey, request)
    lent = lent_notes(model, given.survey.layout)
    notes = (*lent, *given.notes, *found.notes, *doubts.of_fit(given.survey, request, found))
    scores = None
    if held_out is not None:
        scores = held_out.scores(found.model)
        notes += tuple(fit_words.unscored(given.survey.readings, scores))
    result = replace(
        as_fit(given.survey, request, found, notes, seed),
        scores=scores,
        _reading=inheritable(reading),
        _files=tuple(
            Path(each).expanduser().absolute()
            for each in inputs
            if isinstance(each, str | os.PathLike)
        ),
    )
    if output is not None:
        fit_store.save(result, output)
    return result
