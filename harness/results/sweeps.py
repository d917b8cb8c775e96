"""Cases that differ along one axis, in series along a second."""

import re
from dataclasses import dataclass, replace

import pandas as pd

from gmrfbench.contracts import InputError
from gmrfbench.contracts.arguments import named
from gmrfbench.results import prose, quantities
from gmrfbench.results.axes import DATA, DETECTORS, Axis, find_axis, varied_axes
from gmrfbench.results.quantities import CRPS, EFFICIENCY, LOSS, MISS, RMSE, VALUE, Quantity
from gmrfbench.results.schema import DETECTOR, simulated
from gmrfbench.results.views import View, fullest, group_numbers
from gmrfbench.results.wording import differing_columns, shared_columns

MOST_SETTINGS = 6
_OF_ONE_TRUTH = ("efficiency", "log10_miss")
_OF_DATA = ("rmse", "crps", "coverage", "log_likelihood")
_OF_ITS_OWN_TRUTH = ("value", "log10_miss_promised")


@dataclass(frozen=True, eq=False)
class Sweep:
    """What one figure shows: each of its `quantities` in each of its `settings`.

    has_more: whether the study holds further settings.
    """

    x: Axis
    by: Axis | None
    quantities: tuple[Quantity, ...]
    settings: list[View]
    has_more: bool = False

    @property
    def name(self) -> str:
        """The stem of its file."""
        by = "" if self.by is None else f"-by-{self.by.name}"
        return re.sub(r"[^\w-]", "-", f"{self.quantities[0].column}-against-{self.x.name}{by}")

    @property
    def rows(self) -> pd.DataFrame:
        return pd.concat(view.rows for view in self.settings)

    @property
    def title(self) -> str:
        shown = " and ".join(each.name for each in self.quantities)
        joined = "against" if self.x.is_numeric else "by"
        return prose.capitalised(f"{shown} {joined} {self.x.heading(self.rows)}")

    @property
    def changing(self) -> list[str]:
        """The columns in which its settings differ."""
        return differing_columns(self.rows, self.settings[0].shared)

    @property
    def caption(self) -> str:
        """What is held fixed, and what a reader could get wrong."""
        rows = self.rows
        sentences = [prose.held_fixed(rows, shared_columns(rows, self.settings[0].shared))]
        if any(each.column == "fusion_energy" for each in self.quantities):
            sentences.append(f"{prose.energy_in_words(rows)}.")
        if self.mixes_truths:
            sentences.append("Each graph or field has a truth of its own, so none is the better.")
        if self.has_more:
            sentences.append("The study holds further settings, which are not shown.")
        return " ".join(filter(None, sentences))

    @property
    def axes(self) -> list[Axis]:
        return [self.x] if self.by is None else [self.x, self.by]

    @property
    def spans_detectors(self) -> bool:
        return any(axis.column in DETECTOR for axis in self.axes)

    @property
    def mixes_truths(self) -> bool:
        """Whether it sets detectors side by side that were tried in different fields."""
        if not self.spans_detectors:
            return False
        column = self.quantities[0].column
        if column not in _OF_ONE_TRUTH:
            return column in _OF_ITS_OWN_TRUTH
        others = [axis.name for axis in self.axes if axis.column not in DETECTOR]
        return any(
            (quantities.worlds(v.rows).groupby(group_numbers(v.rows, others)).nunique() > 1).any()
            for v in self.settings
        )


def sweeps_along(frame: pd.DataFrame, x: Axis, axes: list[Axis]) -> list[Sweep]:
    """Return what is shown of an axis unasked. Among detectors, efficiency displaces value."""
    tried = _in_best_series(quantities.with_a_truth(frame), x, axes, (EFFICIENCY, MISS))
    sweeps = [tried or _in_best_series(frame, x, axes, (MISS,))]
    if tried is None or not tried.spans_detectors:
        sweeps.insert(1 if tried else 0, _in_best_series(frame, x, axes, (VALUE,)))
    if frame[LOSS.column].gt(0).any():
        sweeps.append(_in_best_series(frame, x, axes, (LOSS,)))
    sweeps.append(_in_best_series(frame, x, axes, (RMSE, CRPS)))
    return [sweep for sweep in sweeps if sweep is not None]


def chosen_sweep(frame: pd.DataFrame, x: str, y: str | None, by: str | None) -> Sweep:
    """Return the sweep that a user asks for, in up to `MOST_SETTINGS` settings."""
    along, axes = find_axis(frame, x), varied_axes(frame)
    series = None if by is None else find_axis(frame, by)
    if series == along:
        raise InputError(f"{named('x')} and {named('by')} must be different axes")
    if y is not None:
        shown = quantities.quantity(y)
    else:
        usual_one = RMSE if simulated(frame).empty else VALUE
        shown = next((s.quantities[0] for s in sweeps_along(frame, along, axes)), usual_one)
    if shown.column == "seconds" and len(simulated(frame)) < len(frame):
        shown = replace(shown, name="time")  # a case on data has no layouts
    if shown is EFFICIENCY:
        frame = quantities.with_a_truth(frame)
    if shown.rows(frame).empty:
        needs = ""
        if shown.column.startswith(_OF_ONE_TRUTH):
            needs = '; a study records it once it has a truth, as in truth = "full"'
        elif shown.column in _OF_DATA:
            needs = "; a study records it for its [[data]] tables"
        raise InputError(f"no case of this run has a value of {shown.column}{needs}")
    for axis in filter(None, (along, series)):
        if axis.column in shown.ignores:
            raise InputError(f"{shown.column} does not depend on {axis.name}")
    if series is None and (usual := _in_best_series(frame, along, axes, (shown,))):
        series = usual.by
    sweep = _sweep(frame, along, series, (shown,), MOST_SETTINGS)
    if sweep is None:
        raise InputError(f"no two cases with a value of {shown.column} differ in {x} alone")
    return sweep


def _in_best_series(
    frame: pd.DataFrame, x: Axis, axes: list[Axis], shown: tuple[Quantity, ...]
) -> Sweep | None:
    """Draw a series for each detector, or else along the axis that brings in most cases."""
    alone = _sweep(frame, x, None, shown)
    if alone is None:
        return None
    found = [alone]
    for by in axes:
        # Each data set has a unit of its own, and so a panel.
        sweep = None if by in (x, DATA) else _sweep(frame, x, by, shown)
        if sweep is not None and group_numbers(sweep.rows, by.columns).nunique() > 1:
            if by == DETECTORS:
                return sweep
            found.append(sweep)
    return max(found, key=lambda sweep: len(sweep.rows))


def _sweep(
    frame: pd.DataFrame, x: Axis, by: Axis | None, shown: tuple[Quantity, ...], most: int = 1
) -> Sweep | None:
    axes = [x] if by is None else [x, by]
    if any(axis.column in shown[0].ignores for axis in axes):
        return None
    rows, keys = shown[0].rows(frame), shown[0].keys
    for axis in axes:
        rows = axis.split(rows)
        if axis.parameter is not None:
            keys.append(axis.name)
    series = () if by is None else by.columns
    # A series with one case shows nothing along the axis.
    lines = group_numbers(rows, [key for key in keys if key not in x.columns])
    rows = rows[lines.duplicated(keep=False)]
    settings = fullest(rows, x.columns, series, keys=keys, most=most + 1)
    if not settings:
        return None
    return Sweep(x, by, shown, settings[:most], has_more=len(settings) > most)
