"""Where to predict and where to write, all checked before any long work, even the fit."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gmrfbench.contracts import Floats, InputError, Unsupported
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import listed
from gmrfbench.contracts.progress import working
from gmrfbench.files import export
from gmrfbench.files.coverage import Coverage
from gmrfbench.files.export import Rows
from gmrfbench.files.regions import read_region
from gmrfbench.files.sites import Sites, SitesSource
from gmrfbench.plots.outputs import Outputs
from gmrfbench.readings.fitting.kriging import Kriging
from gmrfbench.readings.fitting.sites import OVERVIEW
from gmrfbench.readings.predict_sites import UNLOGGED, Wanted, far_notes, sites_for

_CELLS_AT_ONCE = 110_000


@dataclass(frozen=True)
class Plan:
    """The sites or the grid, and what is predicted there."""

    wanted: Wanted
    where: Sites | Coverage
    outputs: Outputs
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls,
        wanted: Wanted,
        outputs: Outputs,
        *,
        at: SitesSource | None,
        grid: object,
        region: str | os.PathLike[str] | pd.DataFrame | None,
        covariates: Mapping[str, Any] | None = None,
        inherited: Mapping[str, Any],
        own: Mapping[str, Any],
    ) -> Plan:
        """Read the sites or lay out the grid, and refuse what could not be written.

        inherited, own: the reader's options for the sensors, and for the sites.
        """
        require_one_place(at, grid, region)
        survey = wanted.survey
        if at is not None:
            sites = sites_for(survey, at, covariates, inherited, own)
            plan = cls(wanted, sites, outputs, (*sites.notes, *wanted.notes()))
            example = Rows(sites.given, {})
        else:
            if survey.covariates or covariates is not None:
                raise InputError(
                    f"a grid has no values of {listed(survey.covariates) or 'covariates'}; "
                    f"give {named('at')} a file of sites with them, which may be a lattice"
                )
            if survey.layout.space == "torus":
                raise Unsupported(f"{named('grid')} does not work on the torus; give {named('at')}")
            if own and region is None:
                raise InputError(
                    f"{named(next(iter(own)))} says how to read a file, but none is given"
                )
            area = None if region is None else read_region(region, survey.layout, inherited, own)
            where = Coverage.of(survey.layout, grid, area)
            sample = where.sample(OVERVIEW)
            notes = (*where.notes, *far_notes(survey.layout, sample))
            plan = cls(wanted, where, outputs, (*notes, *wanted.notes()))
            example = Rows(sample, {}, grid=where.grid)
        wanted.require_few_draws(plan.count)
        if outputs.out is not None:
            unknown = dict.fromkeys(wanted.columns, np.empty(len(example.layout)))
            rows = Rows(example.layout, unknown, grid=example.grid)
            export.check_rows(rows, outputs.out, export.SITES)
        return plan

    @property
    def count(self) -> int:
        """The number of sites."""
        return len(self.where.layout if isinstance(self.where, Sites) else self.where)

    def pieces(self, kriging: Kriging) -> Iterator[Rows]:
        """Predict: at sites all at once, and on a grid a strip at a time."""
        wanted, where = self.wanted, self.where
        if isinstance(where, Sites):
            values = wanted.predicted(kriging, where.layout, where.covariates)
            yield Rows(where.given, values, where.gaps)
            return
        is_whole = wanted.draws or len(where) <= _CELLS_AT_ONCE
        overview = None if is_whole else where.sample(OVERVIEW)
        strips = where.strips(len(where) if is_whole else _CELLS_AT_ONCE)
        with working("strips of the grid", len(strips)) as task:
            for strip in strips:
                cells = where.cells(strip)
                yield Rows(cells, wanted.predicted(kriging, cells, {}, overview), grid=where.grid)
                task.advance()

    def as_bands(self, values: Mapping[str, Floats]) -> dict[str, Floats]:
        """Say which are logs in the names of a raster's bands, which is all that a GIS shows."""
        if not self.wanted.survey.log:
            return dict(values)
        return {
            name if name in UNLOGGED else f"{name} (log {self.wanted.name})": column
            for name, column in values.items()
        }


def require_one_place(at: object, grid: object, region: object) -> None:
    """Refuse anything but sites, or a grid with or without a region."""
    if (at is None) == (grid is None):
        raise InputError(f"say where to predict, with either {named('at')} or {named('grid')}")
    if region is not None and grid is None:
        raise InputError(f"{named('region')} clips a grid, so it needs {named('grid')}")
