"""The places of one question: the sensors that stand, those that could, and what is mapped."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gmrfbench.contracts import Floats, InputError, Ints, Layout
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import counted
from gmrfbench.files.charts import Chart
from gmrfbench.files.coverage import Coverage
from gmrfbench.files.regions import Region

# In two steps only, so that networks of similar size are judged on the same cells.
_FEW_SENSORS, _CELLS_FOR_FEW, _CELLS = 100, 4000, 10_000
_CELLS_OF_A_SPARSE_FIELD = 1600  # it is built on all of them


@dataclass(frozen=True, eq=False)
class Ground:
    """All indices count the `places`, which start with the present sensors.

    free: those to choose from, in the order of their coordinates.
    fixed: those that are in every network.
    mapped, weights: where the map is judged, and how much each of these counts.
    sensors, candidates: as the user gave them. The candidates follow the sensors.
    """

    places: Layout
    free: Ints
    fixed: Ints
    mapped: Ints
    weights: Floats
    sensors: Layout | None
    candidates: Layout | None
    coverage: Coverage | None

    @classmethod
    def of(
        cls,
        sensors: Layout | None,
        candidates: Layout | None,
        region: Region | None,
        *,
        add: int | None,
        is_full: bool,
        notes: list[str],
    ) -> Ground:
        """Lay the places out. With no `add`, the choice is among the sensors."""
        present = 0 if sensors is None else len(sensors)
        coverage = cells = None
        if region is not None:
            wanted = _CELLS_FOR_FEW if present + (add or 0) <= _FEW_SENSORS else _CELLS
            coverage = Coverage.filling(region, wanted if is_full else _CELLS_OF_A_SPARSE_FIELD)
            cells = _with_longitudes_of(sensors, coverage.every_cell())
            if candidates is not None:
                candidates = _inside(candidates, region, add, notes)
        if add is not None and candidates is None:
            parts, candidates = [sensors, cells], cells
        else:
            parts = [sensors, candidates, cells]
        places = joined([part for part in parts if part is not None])
        if coverage is None or cells is None:
            mapped, weights = np.arange(len(places)), np.ones(len(places))
        else:
            mapped, weights = np.arange(len(places))[-len(cells) :], coverage.areas(cells)
        free, fixed = np.arange(present), np.arange(0)
        if add is not None:
            assert candidates is not None
            free, fixed = present + np.arange(len(candidates)), free
            if add > len(free):
                raise InputError(
                    f"{named('add')} asks for {counted(add, 'sensor')}, and there "
                    f"{'is' if len(free) == 1 else 'are'} only {counted(len(free), 'candidate')}"
                    f"{'' if region is None else ' in the region'}"
                )
        free = free[np.lexsort(places.points[free].T)]
        weights /= weights.sum()
        return cls(places, free, fixed, mapped, weights, sensors, candidates, coverage)

    @property
    def offers_cells(self) -> bool:
        """Whether a region's cells stand in for candidates."""
        return self.coverage is not None and bool(np.isin(self.free, self.mapped).all())

    @property
    def present(self) -> Ints:
        """The sensors that stand."""
        return np.arange(0 if self.sensors is None else len(self.sensors))

    def data_rows(self, places: Ints) -> Ints:
        """Return the data rows of some sensors, or of some candidates."""
        if len(places) == 0:
            return places
        if places[0] >= len(self.present):
            assert self.candidates is not None
            return self.candidates.data_rows(places - len(self.present))
        assert self.sensors is not None
        return self.sensors.data_rows(places)

    def noise_scales(self, of_present: Floats | None) -> Floats:
        """Return that of each place, which is 1 where no sensor stands."""
        scales = np.ones(len(self.places))
        if of_present is not None:
            scales[self.present] = of_present
        return scales

    def network(self, chosen: Ints) -> Layout:
        """Return the sensors that stand in the end. Any that are added come last."""
        if len(chosen) == 0 or chosen.max() < len(self.present):
            assert self.sensors is not None
            return self.sensors.take(chosen)
        assert self.candidates is not None
        added = self.places.take(chosen)
        ids = self.candidates.take(chosen - len(self.present)).ids
        if self.sensors is None:
            return replace(added, rows=None, ids=ids)
        both = self.places.take(np.append(self.present, chosen))
        if self.sensors.ids is None:
            return replace(both, rows=None)
        if ids is None or np.isin(ids.astype(str), self.sensors.ids.astype(str)).any():
            ids = _new_ids(self.sensors.ids.astype(str).tolist(), len(chosen))
        return replace(both, rows=None, ids=np.append(self.sensors.ids.astype(object), ids))


def joined(parts: list[Layout]) -> Layout:
    """Return layouts of one space as one, on the first's chart."""
    first, chart = parts[0], Chart.of(parts[0])
    points = np.vstack([part.points for part in parts])
    own = None if chart.projection is None else np.vstack(list(map(chart.points_of, parts)))
    return Layout(points, first.space, period=first.period, crs=chart.crs, source_points=own)


def _with_longitudes_of(sensors: Layout | None, cells: Layout) -> Layout:
    """A region over the date line has 190 for -170, which would stand out among the sensors."""
    if sensors is None or not Chart.of(sensors).in_degrees:
        return cells
    west = 0 if sensors.points[:, 0].max() > 180 else -180
    points = Chart.of(sensors).near(cells.points, (west, -90, west + 360, 90))
    points[:, 0] = points[:, 0].round(12)
    return replace(cells, points=points)


def _inside(candidates: Layout, region: Region, add: int | None, notes: list[str]) -> Layout:
    if add is None:
        raise InputError(
            f"with {named('keep')}, either {named('candidates')} or {named('region')} says what is "
            "mapped, and not both"
        )
    inside = np.flatnonzero(region.contains(region.chart.points_of(candidates)))
    if len(inside) == 0:
        raise InputError(
            "no candidate lies in the region; check their coordinates, unit and system"
        )
    if outside := len(candidates) - len(inside):
        notes.append(f"left out {counted(outside, 'candidate')} outside the region")
    return candidates.take(inside)


def _new_ids(taken: list[str], count: int) -> np.ndarray[tuple[int], np.dtype[np.object_]]:
    names = (f"new{number}" for number in range(1, len(taken) + count + 1))
    used = set(taken)
    return np.array([name for name in names if name not in used][:count], object)
