"""The network of least energy that covers an area and meets a miss target."""

from __future__ import annotations

import math
import os
from typing import Any, Unpack

import numpy as np
import pandas as pd

import gmrfbench as gb
from gmrfbench.analyses.power import MISS, USUAL_N, default_length_notes
from gmrfbench.analyses.replicates import REPLICATES
from gmrfbench.analyses.truth import FALSE_ALARM
from gmrfbench.contracts import InputError, Param
from gmrfbench.contracts.anisotropy import Anisotropy
from gmrfbench.contracts.arguments import assigned, named
from gmrfbench.contracts.observation import LEAST_SNR, SNR_DB
from gmrfbench.design.area import Area
from gmrfbench.design.borrowing import borrowed_shape
from gmrfbench.design.planning import store
from gmrfbench.design.planning.aims import Budget, Target
from gmrfbench.design.planning.deciding import Planner
from gmrfbench.design.planning.network import Setting
from gmrfbench.design.planning.result import Plan
from gmrfbench.design.routing.fusing import require_fusable
from gmrfbench.design.routing.radio import BETA, ENERGY, Radio
from gmrfbench.design.routing.router import as_routing, has_graph, require_graph
from gmrfbench.field.building import join, unused_graph
from gmrfbench.field.scenario import Scenario
from gmrfbench.field.settling import settled
from gmrfbench.files.reader import ReadOptions, takes_read_options
from gmrfbench.files.regions import read_region
from gmrfbench.plots.outputs import Outputs, named_path
from gmrfbench.plots.style import save
from gmrfbench.readings.loading import model_of
from gmrfbench.readings.stored_model import StoredModel
from gmrfbench.registry import Selector, is_selector, registry

_AREA = Param(default=1, low=1e-30, high=1e30)
_MOST = Param(default=2500, low=1, high=5000, integer=True)
_PROBED = 5  # columns and rows of the lattice on which a graph with cycles is refused


@takes_read_options
def plan(
    *,
    area: float | None = None,
    region: str | os.PathLike[str] | pd.DataFrame | None = None,
    correlation: Selector | None = None,
    false_alarm: float | None = None,
    miss: float | None = None,
    energy: float | None = None,
    routing: str | None = None,
    beta: float = 1,
    nu: float = 2,
    E0: float = 1,
    packet_cost: float = 0,
    process: Selector | None = None,
    field: Selector | None = None,
    graph: Selector | None = None,
    anisotropy: Anisotropy | tuple[float, float] | str | None = None,
    model: str | os.PathLike[str] | gb.Fit | gb.Detection | None = None,
    value: str | None = None,
    max_sensors: int = 2500,
    max_snr_db: float = 150,
    replicates: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    plot: str | os.PathLike[str] | None = None,
    **reading: Unpack[ReadOptions],
) -> Plan:
    """Return the network of least energy that covers an area and meets a miss target.

    Each of n sensors spends SNR / beta on sensing, and each hop of length d costs E0 d^nu +
    `packet_cost`. To cover means that no point is farther than 0.75 sqrt(area / n) from a sensor.

    Args:
        area: That of a square, in the square of the unit of length.
        region: Or the polygons of a GIS file or a GeoDataFrame, or a table of vertices.
        correlation: The field's correlation function, such as "exponential:M=0.9,a=0.5".
        false_alarm: The probability of reporting a field that is not there.
        miss: The target probability of missing the field.
        energy: A budget. The result is then the network of the least miss that it buys, and says
            whether that is enough for `miss`.
        routing: "direct", "shortest-path" (the default), or with a forest as `graph`, "fusion".
        beta: The signal-to-noise ratio that a unit of sensing energy buys; not in dB.
        nu: The path-loss exponent, from 1 to 10.
        E0: The energy of one hop of length 1, which on the sphere is 1 km.
        packet_cost: What each hop costs on top of that, whatever its length.
        process: Scatters the sensors, in place of placing them. They then need not cover the area.
        field: By default "full", or with a `graph`, "selection" on it.
        graph: The dependency graph, such as "mst".
        anisotropy: The short range over the long one, and the long axis in degrees from +y.
        model: A fit, a detection or the folder of one, for the correlation and the anisotropy.
        value: The name of the snapshot, if that detection holds several.
        max_sensors: Where the search stops; at most 5,000.
        max_snr_db: The best that a sensor can do, in dB.
        replicates: The number of scattered layouts to average; by default 16, and fewer if large.
        seed: That of the scattered layouts, and of the search's starts.
        out: A folder for plan.json, sensors.csv, routes.csv and plan.png.
        plot: A PNG, SVG or PDF file for the picture.
        **reading: The keywords of `read_sensors`, for the region's file.

    Returns:
        The sensors, their SNR and their routes, and the energy at other numbers of sensors.
    """
    if (area is None) == (region is None):
        raise InputError(f"give exactly one of {named('area')} and {named('region')}")
    if region is None and reading:
        raise InputError(f"{named(next(iter(reading)))} says how to read a file, but none is given")
    if replicates is not None and process is None:
        raise InputError(f"{named('replicates')} counts scattered layouts; give {named('process')}")
    target, budget = _aims(false_alarm, miss, energy, beta, max_snr_db)
    chosen, radio = as_routing(routing), Radio.of(E0, nu, packet_cost)
    most = _MOST.whole(named("max_sensors"), max_sensors)
    count = None if replicates is None else REPLICATES.whole(named("replicates"), replicates)
    if value is not None and model is None:
        raise InputError(
            f"{named('value')} chooses a stored snapshot, so it goes with {named('model')}"
        )
    stored = None if model is None else model_of(model, value)
    inputs = [region, *(stored.files if stored else ()), *registry().files()]
    picture, folder = Outputs.of(None, plot, inputs).plot, named_path("out", out)

    notes: list[str] = []
    if region is None:
        ground = Area.square(_AREA.check(named("area"), area))
    else:
        found = read_region(region, stored.survey.layout if stored else None, {}, reading)
        ground, notes = Area.of(found), list(found.notes)
    given = {"correlation": correlation, "anisotropy": anisotropy, "field": field, "graph": graph}
    scenario = _scenario(given, process, seed, stored, ground, chosen == "fusion", notes)
    require_graph(scenario, chosen)
    setting = Setting(scenario, chosen, radio)
    if chosen == "fusion":
        _require_forest(setting, ground)
    output = None if folder is None else store.folder_for(folder, inputs)
    result = Planner(setting, ground, most, count).plan(target, budget, notes)
    if output is not None:
        store.write(result, output)
    if picture is not None:
        from gmrfbench.design.planning.figure import plan_figure

        save(plan_figure(result), picture)
    return result


def _require_forest(setting: Setting, area: Area) -> None:
    """The search would settle for the few sensors that have no cycle."""
    cells = np.indices((_PROBED, _PROBED)).reshape(2, -1).T
    points = area.box[0] + cells * math.sqrt(area.size / USUAL_N)
    require_fusable(setting.scenario, join(setting.scenario, area.layout(points, cells)))


def _aims(
    false_alarm: object, miss: object, energy: object, beta: object, max_snr_db: object
) -> tuple[Target | None, Budget | None]:
    if false_alarm is None:
        raise InputError(
            f"give the probability of a false alarm, such as {assigned('false_alarm', 0.01)}"
        )
    if miss is None and energy is None:
        raise InputError(
            f"give a target with {named('miss')}, a budget with {named('energy')}, or both"
        )
    alarms = FALSE_ALARM.check(named("false_alarm"), false_alarm)
    most_snr = 10 ** (SNR_DB.check(named("max_snr_db"), max_snr_db) / 10)
    shared = alarms, BETA.check(named("beta"), beta), most_snr
    target = None if miss is None else Target(*shared, MISS.check(named("miss"), miss))
    if target is not None and target.miss >= (1 - alarms) * (1 - 1e-6):
        raise InputError(
            f"a miss of {target.miss:g} needs no sensors: a coin that raises an alarm with "
            f"probability {alarms:g} misses no more often"
        )
    budget = None if energy is None else Budget(*shared, ENERGY.check(named("energy"), energy))
    if budget is not None and budget.beta * budget.energy <= LEAST_SNR:
        raise InputError(
            f"{named('beta')} times {named('energy')} must exceed {LEAST_SNR:g}, the least SNR "
            "that a sensor can have"
        )
    return target, budget


def _scenario(
    given: dict[str, Any],
    process: Selector | None,
    seed: int,
    model: StoredModel | None,
    area: Area,
    fuses: bool,
    notes: list[str],
) -> Scenario:
    """Return a settled scenario, whose own points only stand for the area."""
    if given["graph"] is not None and not is_selector(given["graph"]):
        raise InputError(f"a plan builds new layouts, so {named('graph')} must name a rule")
    stand_in = area.layout(area.sample(USUAL_N))
    if model is not None:
        loan = borrowed_shape(model, given, with_graph=fuses)
        given = loan.keywords
        notes += loan.notes(stand_in)
    if given["graph"] is None and given["field"] is None:
        given = given | {"field": "full"}
    where: dict[str, Any] = {"points": stand_in} if process is None else {"process": process}
    scenario = Scenario(**given, **where, snr_db=0, seed=seed)
    spacing = math.sqrt(area.size / USUAL_N)
    notes += [*unused_graph(scenario), *default_length_notes([scenario], spacing)]
    if has_graph(scenario) or scenario.field.name != "full":
        notes.append(
            "the miss takes the detector's own field as true; to try the planned sensors in the "
            "full one, give them to `power` with a truth"
        )
    if scenario.process is not None and scenario.process.given:
        notes.append(f"the layouts of {scenario.process.name} are scaled to fill the area")
    return settled(scenario, spacing=spacing)
