"""Which sensors to keep, or where to add more, for the best map or the most information."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gmrfbench.contracts import InputError, Layout, Measure, Param, as_layout
from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.errors import counted, unknown
from gmrfbench.contracts.params import SENSORS
from gmrfbench.design.placing.deciding import decided
from gmrfbench.design.placing.ground import Ground
from gmrfbench.design.placing.placement import MAP, Placement, ranking_values
from gmrfbench.design.placing.sources import Sources
from gmrfbench.field.graphs import Graph
from gmrfbench.field.scenario import ModelOptions, Scenario, as_scenario, takes_model_options
from gmrfbench.field.settling import settled
from gmrfbench.files import export
from gmrfbench.kernels.arrays import Scalars
from gmrfbench.plots.outputs import Outputs, check_table, named_path, protect
from gmrfbench.plots.style import save
from gmrfbench.readings.fitting.fields import is_full
from gmrfbench.readings.predict_sites import far_notes
from gmrfbench.registry import Selector, choose_measure, parse, registry

_KEPT = Param(default=1, low=0, high=SENSORS.high, integer=True)
_COLUMNS = 3  # of values in either file, at most
_NOWHERE = [(0.0, 0.0)]  # stands in for the sensors until the places are known


@takes_model_options
def place(
    scenario: Scenario | None = None,
    *,
    keep: int | None = None,
    add: int | None = None,
    candidates: str | os.PathLike[str] | pd.DataFrame | Layout | ArrayLike | None = None,
    region: str | os.PathLike[str] | pd.DataFrame | None = None,
    goal: Selector = "map",
    out: str | os.PathLike[str] | None = None,
    ranking: str | os.PathLike[str] | None = None,
    plot: str | os.PathLike[str] | None = None,
    **options: Unpack[ModelOptions],
) -> Placement:
    """Say which sensors to keep, or where to add more, and rank the present ones.

    Without a `field` or a `graph`, the field is the full one. Without `points` or a `process`,
    there are no sensors yet, and all are added.

    Args:
        scenario: The present sensors and their field. Keywords change it, or build one.
        keep: How many of the sensors to keep. Beside `add` it may be 0, to start afresh.
        add: How many to add, among the `candidates` or in the `region`.
        candidates: The places where a sensor could go, in any form that `Fit.predict` takes. With
            `keep`, they are only mapped.
        region: The polygons of a GIS file or a GeoDataFrame, or a table of vertices. It is what
            the map covers, and no sensor is added outside it.
        goal: "map" for the least mean variance over the region, or else over the sensors and the
            candidates. Or any measure, such as "kl", for its greatest total.
        out: A file for the network: .gpkg, .shp, .geojson or .parquet, and else CSV.
        ranking: The same for the present sensors, from the least useful to the most.
        plot: A PNG, SVG or PDF file for the maps and the curve.
        **options: The keywords of `ModelOptions`.

    Returns:
        The choice, its value, the ranking, and the goal against the number of sensors.
    """
    request = Request.of(keep, add, goal, candidates, region, out, ranking, plot)
    scenario, sensors = with_sensors(scenario, options)
    return request.carry_out(scenario, sensors, Sources.read(sensors, candidates, region, {}, {}))


def with_sensors(
    scenario: Scenario | None, options: ModelOptions
) -> tuple[Scenario, Layout | None]:
    """Return the scenario, and its sensors if it has any."""
    if scenario is not None:
        scenario = as_scenario(scenario, options)
        return scenario, scenario.draw_layout()
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    if "graph" not in given:
        given.setdefault("field", "full")
    if given.keys() & {"points", "process"}:
        scenario = Scenario(**given)
        return scenario, scenario.draw_layout()
    if lone := sorted(given.keys() & {"n", "window", "noise_scale"}):
        raise InputError(f"{named(lone[0])} describes the present sensors, and none are given")
    return Scenario(points=as_layout(_NOWHERE), **given), None


@dataclass(frozen=True)
class Request:
    """What the user asks for, checked before any file is read.

    measure: None for the map.
    """

    keep: int | None
    add: int | None
    measure: Measure | None
    outputs: Outputs
    ranking: Path | None

    @classmethod
    def of(
        cls,
        keep: object,
        add: object,
        goal: Selector,
        candidates: object,
        region: object,
        out: str | os.PathLike[str] | None,
        ranking: str | os.PathLike[str] | None,
        plot: str | os.PathLike[str] | None,
    ) -> Request:
        """Check the arguments of `place`."""
        kept = None if keep is None else _KEPT.whole(named("keep"), keep)
        added = None if add is None else SENSORS.whole(named("add"), add)
        if bool(kept) == bool(added):
            raise InputError(
                f"give either {named('keep')} or {named('add')}, with a number of sensors from 1"
            )
        if added and candidates is None and region is None:
            raise InputError(
                f"say where sensors may be added, with {named('candidates')} or {named('region')}"
            )
        inputs = [candidates, region, *registry().files()]
        outputs = Outputs.of(out, plot, inputs, _check)
        table = named_path("ranking", ranking)
        if table is not None:
            protect(inputs, [table])
            check_table("ranking", table, _check)
            if table.resolve() in [path.resolve() for path in (outputs.out, outputs.plot) if path]:
                raise InputError(f"{named('ranking')} needs a file of its own")
        return cls(kept, added, _measure_of(goal), outputs, table)

    def carry_out(self, scenario: Scenario, sensors: Layout | None, sources: Sources) -> Placement:
        """Choose, write and draw."""
        notes = list(sources.notes)
        if self.measure is None:
            _ = scenario.observation  # refuses a scenario that has none
        else:
            self.measure.require(scenario.observation)
        if self.keep == 0:
            if isinstance(scenario.graph, Graph):
                raise InputError(
                    f"edges of your own join the present sensors, and {assigned('keep', 0)} leaves "
                    f"none; choose a rule with {named('graph')}"
                )
            scenario, sensors = scenario.replace(noise_scale=None), None
        if sensors is None and (self.keep or self.ranking):
            needs = named("keep" if self.keep else "ranking")
            raise InputError(f"{needs} needs the present sensors; give them with {named('points')}")
        if sensors is not None and self.keep and self.keep > len(sensors):
            raise InputError(
                f"{assigned('keep', self.keep)} is more than the {counted(len(sensors), 'sensor')} "
                f"that there are; for more, give {named('add')}"
            )
        ground = Ground.of(
            sensors,
            sources.candidates,
            sources.region,
            add=self.add,
            is_full=is_full(scenario.field),
            notes=notes,
        )
        if sensors is not None and len(sensors) > 2 and len(ground.places) > len(sensors):
            notes += _all_far(
                sensors, ground.places.take(np.arange(len(sensors), len(ground.places)))
            )
        for path in filter(None, (self.outputs.out, self.ranking)):
            export.check_layout(path, lambda: ground.places)
        count = self.add or self.keep or 0
        placement = decided(_settled(scenario, ground, count), ground, self.measure, count, notes)
        written = self._written(placement, scenario, ground)
        return replace(placement, notes=(*placement.notes, *written))

    def _written(self, placement: Placement, scenario: Scenario, ground: Ground) -> list[str]:
        notes = []
        if self.outputs.out is not None:
            values = _network_values(placement, scenario, ground)
            notes += self.outputs.notes()
            notes += export.write_sensors(placement.layout, values, self.outputs.out)
        if self.ranking is not None and ground.sensors is not None:
            ranked = ground.sensors.take(placement._ranked)
            notes += Outputs(self.ranking, None).notes()
            notes += export.write_sensors(ranked, ranking_values(placement), self.ranking)
        if self.outputs.plot is not None:
            from gmrfbench.design.placing.figure import Panels

            save(Panels(placement).figure(), self.outputs.plot)
        return list(dict.fromkeys(notes))


def _network_values(placement: Placement, scenario: Scenario, ground: Ground) -> dict[str, Scalars]:
    """Return what the network's file has beside each sensor's position."""
    places = np.append(ground.fixed, placement._places)
    is_added = places >= len(ground.present)
    values: dict[str, Scalars] = {}
    if is_added.any():
        values["added"] = is_added.astype(np.int64)
    if not ground.offers_cells:
        values["row"] = np.append(ground.data_rows(ground.fixed), placement.chosen)
    if scenario.noise_scale is not None:
        values["scale"] = ground.noise_scales(scenario.noise_scale)[places]
    return values


def _check(path: Path) -> None:
    if export.is_raster(path):
        raise InputError(
            "a GeoTIFF holds no network; write .csv, .gpkg, .shp, .geojson or .parquet"
        )
    export.check_sensors(path, _COLUMNS)


def _measure_of(goal: Selector) -> Measure | None:
    if not isinstance(goal, str):
        return choose_measure(goal)
    if goal == MAP:
        return None
    if parse(goal)[0] not in (names := registry().names("measure")):
        raise unknown("goal", goal, [MAP, *names])
    return choose_measure(goal)


def _all_far(sensors: Layout, others: Layout) -> list[str]:
    """Some may well be far, but not all."""
    return [note for note in far_notes(sensors, others) if "all sites" in note]


def _settled(scenario: Scenario, ground: Ground, count: int) -> Scenario:
    """Default lengths suit the present sensors, or with none to speak of, the network to come."""
    if ground.sensors is not None and len(ground.sensors) > 1:
        return settled(scenario)
    mapped = ground.places.take(ground.mapped)
    if ground.sensors is None:
        scenario = scenario.replace(points=ground.places)
    return settled(scenario, spacing=mapped.spacing * math.sqrt(len(mapped) / max(count, 2)))
