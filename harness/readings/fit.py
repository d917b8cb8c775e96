"""From users' files, frames and arrays to a fitted field."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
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
from gmrfbench.files.reader import ReadOptions, takes_read_options
from gmrfbench.readings import doubts
from gmrfbench.readings.fit_input import request_of, survey_of, with_own_edges
from gmrfbench.readings.fit_result import Fit
from gmrfbench.readings.fitting.fitter import maximise
from gmrfbench.readings.residuals import TRENDS
from gmrfbench.registry import Selector


@takes_read_options
def fit(
    data: str | os.PathLike[str] | pd.DataFrame | Layout | ArrayLike,
    value: str | int | Sequence[str] | ArrayLike,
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
    seed: int = 0,
    **reading: Unpack[ReadOptions],
) -> Fit:
    """Estimate a trend, a field and noise by maximum likelihood.

    What is given stays fixed, and the rest is fitted.

    Args:
        data: A file, a DataFrame, a GeoDataFrame or a GeoSeries; or a `Layout`, or points in
            shape (n, 2).
        value: The column of readings, or a list of columns to pool; or the readings themselves, in
            shape (n,) or (snapshots, n), in which NaN, None, pandas' NA or a masked value is a gap.
        covariates: Columns that explain part of the trend; or their values by name, each in
            shape (n,).
        trend: The trend beside those: "mean", or "linear" for a plane.
        log: Takes natural logs of the readings first.
        field: The field plugin. By default it is "full" up to 1,000 sensors and "vecchia" past
            that, or "selection" if a graph is given.
        graph: For a field that uses one: a selector, or edges of your own between data rows.
        correlation: By default "exponential". M is held at 1 unless it is given, so that the noise
            is the only nugget.
        anisotropy: The short range over the long and the long axis in degrees clockwise from +y,
            such as (0.5, 30); or "fit".
        noise_scale: Each sensor's standard deviation of noise, as a multiple of the common one: a
            column, or values in shape (n,).
        field_variance: Fixes the field's variance, in the square of the readings' unit.
        noise_variance: Fixes the common variance of the noise. It may be 0.
        mean: Fixes the trend's constant.
        seed: The seed of anything random. The fit itself is not.
        **reading: The keywords of `read_sensors`, for a file or a frame.

    Returns:
        The fit.
    """
    seed = SEED.whole(named("seed"), seed)
    request = request_of(field, graph, correlation, anisotropy, field_variance, noise_variance)
    if mean is not None:
        mean = Param(default=0, low=-1e100, high=1e100).check(named("mean"), mean)
    if one_of("trend", trend, TRENDS) != "mean" and mean is not None:
        raise InputError(f"a plane has no one mean; give {named('mean')} or {named('trend')}")
    given = survey_of(
        data, value, reading, covariates, noise_scale, trend=trend, log=bool(log), mean=mean
    )
    request = with_own_edges(request, graph, given)
    found = maximise(given.survey, request)
    notes = (*given.notes, *found.notes, *doubts.of_fit(given.survey, request, found))
    return Fit.of(given.survey, request, found, notes, seed)
