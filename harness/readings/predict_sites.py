"""Predictions at the user's sites: the columns, and what to say of them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from gmrfbench.contracts import Floats, InputError, Layout, Param, Unsupported
from gmrfbench.contracts.arguments import named, spelt
from gmrfbench.contracts.errors import counted, listed, unknown
from gmrfbench.contracts.notes import WARNING
from gmrfbench.contracts.params import SEED
from gmrfbench.files.export import with_gaps
from gmrfbench.files.sites import Sites, SitesSource, read_sites
from gmrfbench.kernels.arrays import Bools
from gmrfbench.readings.arrays import as_readings
from gmrfbench.readings.fitting.kriging import Kriging
from gmrfbench.readings.fitting.survey import Survey
from gmrfbench.readings.summary import rows_named

MOMENTS = ("mean", "sd", "sd_reading")
UNLOGGED = ("unlogged_median", "unlogged_lower_95", "unlogged_upper_95")
MAX_DRAWN_SITES = 250_000
MAX_DRAWN_VALUES = 20_000_000

_DRAWS = Param(default=0, low=0, high=10_000, integer=True)
_FAR = 0.5  # of the diagonal of the sensors' box


@dataclass(frozen=True)
class Wanted:
    """Which snapshot is predicted, and with how many draws."""

    survey: Survey
    snapshot: int
    draws: int
    seed: int
    is_assumed: bool = False  # the user chose none of a log's times

    @classmethod
    def of(cls, survey: Survey, snapshot: str | None, draws: object, seed: object) -> "Wanted":
        """Check the user's choices."""
        chosen = survey.place_of(snapshot)
        is_open = chosen is None and len(survey.names) > 1
        if is_open and survey.timeline is None:
            raise InputError(
                f"the fit has several snapshots ({listed(survey.names)}); "
                f"choose one with {_how_to_choose()}"
            )
        return cls(
            survey,
            len(survey.names) - 1 if chosen is None else chosen,
            _DRAWS.whole(named("draws"), draws),
            SEED.whole(named("seed"), seed),
            is_assumed=is_open,
        )

    @property
    def name(self) -> str:
        """The name of the readings."""
        return self.survey.full_name(self.snapshot)

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns of values."""
        draws = (f"draw_{number}" for number in range(1, self.draws + 1))
        return (*MOMENTS, *(UNLOGGED if self.survey.log else ()), *draws)

    def require_few_draws(self, sites: int) -> None:
        """Refuse draws that would not fit in memory. They cannot be made in pieces."""
        if self.draws and (sites > MAX_DRAWN_SITES or sites * self.draws > MAX_DRAWN_VALUES):
            raise Unsupported(
                f"{named('draws')} takes at most {MAX_DRAWN_SITES:,} sites and "
                f"{MAX_DRAWN_VALUES:,} values in all, not {sites:,} and {sites * self.draws:,}"
            )

    def assumptions(self) -> list[str]:
        """Say which time was taken, if the user chose none."""
        if not self.is_assumed:
            return []
        time = self.survey.names[self.snapshot]
        return [f"predicted the last time, {time}; choose another with {_how_to_choose()}"]

    def notes(self) -> list[str]:
        """Say what the columns mean, where the fit makes that a question."""
        notes = self.assumptions()
        if self.survey.log:
            logs = "mean, sd, sd_reading and the draws" if self.draws else "mean, sd and sd_reading"
            notes.append(
                f"{logs} describe the natural log of {self.name}; "
                f"the columns that start with unlogged are in the unit of {self.name}"
            )
        if self.survey.noise_scale is not None:
            notes.append("sd_reading is that of a sensor whose noise scale is 1")
        return notes

    def predicted(
        self,
        kriging: Kriging,
        sites: Layout,
        covariates: Mapping[str, Floats],
        overview: Layout | None = None,
    ) -> dict[str, Floats]:
        """Return the columns. They hold NaN at a site that lacks a covariate."""
        table = np.full((len(self.columns), len(sites)), np.nan)
        whole = np.flatnonzero(~_lacking(covariates, len(sites)))
        known = {name: column[whole] for name, column in covariates.items()}
        found = kriging.at(
            sites.take(whole), known, self.snapshot, overview, draws=self.draws, seed=self.seed
        )
        sd = np.sqrt(found.variance)
        columns = [found.mean, sd, np.sqrt(found.variance + kriging.model.noise_variance)]
        if self.survey.log:
            with np.errstate(over="ignore"):
                columns += [np.exp(found.mean + z * sd) for z in ndtri([0.5, 0.025, 0.975])]
        for row, column in zip(table, [*columns, *found.draws], strict=True):
            row[whole] = column
        return dict(zip(self.columns, table, strict=True))


def _how_to_choose() -> str:
    return spelt(python="`value`", shell="--snapshot")


def sites_for(
    survey: Survey,
    at: SitesSource,
    covariates: Mapping[str, Any] | None,
    inherited: Mapping[str, Any],
    own: Mapping[str, Any],
) -> Sites:
    """Read the sites, with the survey's covariates from their columns unless they are given."""
    if covariates is not None and not hasattr(covariates, "items"):
        raise InputError(f'{named("covariates")} takes values by name, such as {{"depth": depths}}')
    given = {} if covariates is None else {str(name): each for name, each in covariates.items()}
    for name in given.keys() - survey.covariates.keys():
        raise unknown("covariate", name, survey.covariates)
    to_read = [name for name in survey.covariates if name not in given]
    sites = read_sites(at, survey.layout, to_read, inherited, own)
    if absent := [name for name in to_read if name not in sites.covariates]:
        raise InputError(
            f"the trend needs {listed(absent)} at the sites; give them in {named('covariates')}"
        )
    count = len(sites.layout)
    columns = dict(sites.covariates) | {
        name: _covariate(name, values, sites) for name, values in given.items()
    }
    notes = list(sites.notes)
    if len(sites.gaps):
        rows = rows_named((sites.gaps + np.arange(len(sites.gaps))).tolist())
        notes.append(f"left {rows} empty, for lack of a position")
    if _lacking(columns, count).all():
        raise InputError(f"no site has a value of every covariate: {listed(columns)}")
    for name, column in columns.items():
        if len(lacking := sites.layout.data_rows(np.flatnonzero(np.isnan(column)))):
            notes.append(f"left {rows_named(lacking.tolist())} empty, for lack of {name}")
    notes += far_notes(survey.layout, sites.layout)
    return replace(sites, covariates=columns, notes=tuple(notes))


def as_frame(columns: Mapping[str, Floats], sites: Sites, at: object) -> pd.DataFrame:
    """Return a row for each of the source's. Those of a frame keep its index."""
    frame = pd.DataFrame({name: with_gaps(column, sites.gaps) for name, column in columns.items()})
    if isinstance(at, pd.DataFrame | pd.Series):
        frame.index = at.index
    frame.attrs["notes"] = sites.notes
    return frame


def far_notes(sensors: Layout, sites: Layout) -> list[str]:
    """Point out sites that lie far outside the sensors' box."""
    if sensors.space == "torus":
        return []
    low, high = sensors.cartesian.min(axis=0), sensors.cartesian.max(axis=0)
    beyond = np.linalg.norm(sites.cartesian - sites.cartesian.clip(low, high), axis=1)
    is_far = beyond > _FAR * np.linalg.norm(high - low)
    if not is_far.any():
        return []
    unit = " km" if sensors.space == "sphere" else ""
    reach = f"far outside the sensors, by up to {float(sensors.arcs(beyond.max())):.4g}{unit}"
    if is_far.all():
        return [f"{WARNING}all sites lie {reach}; check their coordinates, unit and system"]
    which = "some cells lie"
    if sites.rows is not None or sites.lattice is None:
        rows = sites.data_rows(np.flatnonzero(is_far)).tolist()
        which = f"{counted(len(rows), 'site')} ({rows_named(rows)}) " + (
            "lies" if len(rows) == 1 else "lie"
        )
    return [f"{which} {reach}; there the prediction rests mostly on the trend"]


def _covariate(name: str, values: Any, sites: Sites) -> Floats:
    rows = len(sites.layout) + len(sites.gaps)
    try:
        column = as_readings(values, rows).reshape(rows)
    except ValueError:
        raise InputError(
            f"the covariate {name} needs a finite number, or a gap, for each of {rows:,} sites"
        ) from None
    return np.delete(column, sites.gaps + np.arange(len(sites.gaps)))


def _lacking(covariates: Mapping[str, Floats], count: int) -> Bools:
    return np.asarray(np.isnan(np.reshape(list(covariates.values()), (-1, count))).any(axis=0))
