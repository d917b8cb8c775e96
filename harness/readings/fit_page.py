"""The page of a fit."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gmrfbench.contracts import Floats, Layout, Unsupported
from gmrfbench.contracts.anisotropy import local_plane
from gmrfbench.contracts.arguments import assigned
from gmrfbench.contracts.progress import working
from gmrfbench.plots.pages import render_page
from gmrfbench.plots.style import new_figure
from gmrfbench.readings import fit_digest, fit_figures, fit_words, summary
from gmrfbench.readings.digest_figures import fit_figure
from gmrfbench.readings.directions import smoothest_direction
from gmrfbench.readings.folds import Z_95
from gmrfbench.readings.semivariogram import SECTOR, Semivariogram, departures
from gmrfbench.readings.snapshot_table import FEW_ON_A_PAGE

if TYPE_CHECKING:
    from gmrfbench.readings.fit_result import Fit


def fit_page(fit: Fit) -> str:
    """Return the page: the estimates, the scores, the semivariogram and the residuals."""
    survey = fit._survey
    pairs, along = _semivariogram(fit)
    with working("leave-one-out errors"):
        left_out = fit._kriging.left_out()
    errors = left_out.errors / left_out.deviations
    by_direction, hint = None, None
    if along is not None:
        by_direction = _figure(lambda axes: fit_figures.draw_by_direction(axes, pairs, along), 4)
        if fit._model.anisotropy is None:
            hint = _hint(survey.layout, along)
    is_many = fit_digest.is_wanted(survey)
    return render_page(
        __package__,
        "fit.html",
        fit=fit,
        words=fit_words,
        summary=summary,
        semivariogram=_figure(lambda axes: fit_figures.draw_semivariogram(axes, pairs), 4),
        by_direction=by_direction,
        half_sector=SECTOR / 2,
        upward=summary.upward(survey.layout.space),
        hint=hint,
        digest=fit_digest,
        over_time=fit_figure(fit.table, fit_words.quantity(fit)) if is_many else None,
        few=FEW_ON_A_PAGE,
        has_noise_scale=survey.noise_scale is not None,
        residuals=_residuals(errors),
        error_map=_figure(lambda axes: fit_figures.draw_error_map(axes, survey.layout, errors), 5),
        quantiles=_figure(lambda axes: fit_figures.draw_quantiles(axes, errors), 5),
    )


def draw_fit(axes: Axes, fit: Fit) -> None:
    """Draw the semivariogram, by direction where that matters."""
    pairs, along = _semivariogram(fit)
    if along is None:
        fit_figures.draw_semivariogram(axes, pairs)
    else:
        fit_figures.draw_by_direction(axes, pairs, along)


def _semivariogram(fit: Fit) -> tuple[Semivariogram, float | None]:
    """Return the pairs, and the direction of the longest range if that matters."""
    anisotropy = fit._model.anisotropy
    with working("the semivariogram"):
        seen = departures(fit._kriging, fit._reach)
        along = smoothest_direction(seen) if anisotropy is None else anisotropy.angle
        return Semivariogram(seen), along


def _figure(draw: Callable[[Axes], None], height: float) -> Figure:
    with new_figure(6, height) as figure:
        draw(figure.subplots())
    return figure


def _hint(layout: Layout, along: float) -> str:
    finding = (
        f"Readings differ clearly less along {round(along) % 180}° than across it, and this model "
        "is the same in all directions."
    )
    try:
        local_plane(layout)
    except Unsupported:
        return f"{finding} Anisotropy cannot be fitted to this layout as a whole."
    return f"{finding} Try `{assigned('anisotropy', 'fit').strip('`')}`."


def _residuals(errors: Floats) -> str:
    sizes = np.abs(errors[~np.isnan(errors)])
    return (
        f"These errors have a root mean square of {np.sqrt(np.mean(sizes**2)):.2f}, and "
        f"{np.mean(sizes <= Z_95):.1%} lie within {Z_95:.2f}. If the model suits, that is about 1 "
        "and 95%."
    )
