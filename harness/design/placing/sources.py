"""Reads the candidates and the region into the space of the sensors, if there are any."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gmrfbench.contracts import Layout, as_layout
from gmrfbench.files.reader import read_sensors
from gmrfbench.files.regions import Region, read_region
from gmrfbench.files.sensors import notes_for
from gmrfbench.files.sites import SitesSource, inheritable, read_sites
from gmrfbench.readings.summary import rows_named

RegionSource = str | os.PathLike[str] | pd.DataFrame


@dataclass(frozen=True)
class Sources:
    """What was read, with the notes on that."""

    candidates: Layout | None
    region: Region | None
    notes: tuple[str, ...]

    @classmethod
    def read(
        cls,
        sensors: Layout | None,
        candidates: SitesSource | None,
        region: RegionSource | None,
        inherited: Mapping[str, Any],
        own: Mapping[str, Any],
    ) -> Sources:
        """Read both.

        inherited: the options with which the sensors were read.
        own: those for the first of these two, if the sensors came from no file.
        """
        notes: list[str] = []
        layout, area = None, None
        if candidates is not None and sensors is not None:
            sites = read_sites(candidates, sensors, (), inherited, own)
            layout = replace(sites.layout, ids=sites.given.ids)
            notes += sites.notes
            if len(sites.gaps):
                rows = rows_named((sites.gaps + np.arange(len(sites.gaps))).tolist())
                notes.append(f"left out the candidates without a position: {rows}")
        elif isinstance(candidates, str | os.PathLike | pd.DataFrame):
            found = read_sensors(candidates, values=(), **own)
            layout = found.layout
            notes += (
                note.replace(" sensors (", " sites (") for note in notes_for(found, readings=0)
            )
        elif candidates is not None:
            layout = as_layout(candidates)
        if layout is not None:
            inherited, own = {**inherited, **inheritable(own)}, {}
        if region is not None:
            area = read_region(region, sensors or layout, inherited, own)
            notes += area.notes
        return cls(layout, area, tuple(notes))
