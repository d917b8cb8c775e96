"""What it costs to take the readings to a sink: straight, along cheapest paths, or fused."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from gmrfbench.contracts import InputError, Layout
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import listed
from gmrfbench.design.routing import paths
from gmrfbench.design.routing.fusing import fused, require_fusable
from gmrfbench.design.routing.radio import Radio
from gmrfbench.design.routing.router import (
    Router,
    as_routing,
    central_sensors,
    has_graph,
    require_graph,
)
from gmrfbench.design.routing.routes import Routes, link_values
from gmrfbench.design.routing.traffic import Traffic
from gmrfbench.field.building import join, size_of
from gmrfbench.field.fields import make_field
from gmrfbench.field.graphs import no_graph
from gmrfbench.field.scenario import ModelOptions, Scenario, as_scenario, takes_model_options
from gmrfbench.field.settling import selectors, settled
from gmrfbench.files import export
from gmrfbench.plots.outputs import Outputs
from gmrfbench.plots.style import new_figure, save
from gmrfbench.registry import registry

_MOST_DIGITS = 18  # of a row, so that it fits an integer
_TRIAL_FIELD = "exponential"
_MOST_FOR_A_TRIAL = 20_000  # sensors on a graph with cycles, if nobody asked for their field


@takes_model_options
def route(
    scenario: Scenario | None = None,
    *,
    routing: str | None = None,
    sink: int | str | None = None,
    nu: float = 2,
    E0: float = 1,
    packet_cost: float = 0,
    out: str | os.PathLike[str] | None = None,
    plot: str | os.PathLike[str] | None = None,
    **options: Unpack[ModelOptions],
) -> Routes:
    """Give the energy that takes one snapshot to a sink, in total and for each sensor.

    One number that is sent over a distance d costs E0 d^nu + `packet_cost`. Only `points`, or a
    `process` with `n`, are needed; fusion needs a `graph` too, and is run on a simulated snapshot.

    Args:
        scenario: The sensors, and for fusion their field. Keywords change it, or build one.
        routing: "direct" sends each reading straight to the sink, and "shortest-path" along its
            cheapest path. "fusion" computes log(p1/p0) on the way. By default it is
            "shortest-path", and the others' energies are given beside it.
        sink: The data row of the sensor that gathers all, from 0, or an id that is no number. By
            default it is the sensor in the middle.
        nu: The path-loss exponent, from 1 to 10.
        E0: The energy of one hop of length 1, which on the sphere is 1 km.
        packet_cost: What each hop costs on top of that, whatever its length.
        out: A file for the routes: .gpkg, .shp, .geojson or .parquet, and else CSV.
        plot: A PNG, SVG or PDF file for their picture.
        **options: The keywords of `ModelOptions`.

    Returns:
        The energies, the routes, and the sensor that runs out first.
    """
    chosen, radio = as_routing(routing), Radio.of(E0, nu, packet_cost)
    outputs = Outputs.of(out, plot, registry().files(), export.check_edges)
    has_field = scenario is not None or options.get("correlation") is not None
    scenario = _scenario(scenario, options)
    require_graph(scenario, chosen)
    if chosen == "shortest-path":
        paths.require_few_for_all_pairs(size_of(scenario), radio)
    fuses = chosen == "fusion" or (routing is None and has_graph(scenario))
    if fuses:
        scenario = settled(scenario)
    layout = scenario.draw_layout()
    at = _sink_in(layout, sink)
    if outputs.out is not None:
        export.check_layout(outputs.out, lambda: layout)
    router = Router(join(scenario, layout) if fuses else no_graph(layout), radio)

    notes: list[str] = []
    scheme = field = arrived = llr = None
    if chosen == "fusion":
        _require_fusable(scenario, router)
        scheme = router.scheme(at)
        traffic = scheme.traffic(radio)
        if has_field or router.graph.is_forest or len(layout) <= _MOST_FOR_A_TRIAL:
            field = make_field(scenario, router.graph)
            readings = field.sample(seed=scenario.seed)
            arrived, llr = fused(scheme, field, readings), float(field.llr(readings))
        notes += _fusion_notes(router, has_field, was_run=field is not None)
    else:
        traffic = router.traffic(chosen, at)
        if routing is not None and options.get("graph") is not None:
            notes.append("only fusion uses the graph, so it is ignored here")
    alternatives = {}
    if routing is None:
        alternatives["direct"] = router.traffic("direct", at).energy
        if scenario.graph is not None and _can_fuse(scenario, router, notes):
            alternatives["fusion"] = router.traffic("fusion", at).energy
    if outputs.out is not None:
        notes += [*outputs.notes(takes_tif=False), *write_routes(traffic, outputs.out)]

    per_sensor, rows = traffic.per_sensor(), layout.data_rows(np.arange(len(layout)))
    routes = Routes(
        routing=chosen,
        sensors=len(layout),
        sink=int(rows[at]),
        energy=traffic.energy,
        mean_energy=traffic.energy / len(layout),
        per_sensor=per_sensor,
        rows=rows,
        first_to_run_out=int(rows[per_sensor.argmax()]) if per_sensor.any() else None,
        alternatives=alternatives,
        fused=arrived,
        llr=llr,
        model=None if field is None else selectors(scenario),
        notes=tuple(notes),
        layout=layout,
        field=field,
        _traffic=traffic,
        _sink=at,
        _scheme=scheme,
    )
    if outputs.plot is not None:
        with new_figure(7.0, 6.0) as figure:
            routes.plot(figure.subplots())
        save(figure, outputs.plot)
    return routes


def write_routes(traffic: Traffic, path: Path) -> list[str]:
    """Write a row for each link in use. Return notes on what is lost."""
    links = traffic.merged()
    ends = np.column_stack([links.sources, links.targets])
    return export.write_edges(links.layout, ends, links.lengths, path, link_values(links))


def _scenario(scenario: Scenario | None, options: ModelOptions) -> Scenario:
    """Fill in a field, since the energy depends on none."""
    if scenario is None:
        given: dict[str, Any] = {name: v for name, v in options.items() if v is not None}
        given.setdefault("correlation", _TRIAL_FIELD)
        if "graph" not in given:
            given.setdefault("field", "full")
        scenario = Scenario(**given)
    else:
        if options.get("graph") is not None:  # it is there to be fused on
            options.setdefault("field", None)
        scenario = as_scenario(scenario, options)
    is_seen = scenario.snr_db is not None or scenario.variance_ratio is not None
    return scenario if is_seen else scenario.replace(variance_ratio=2)


def _sink_in(layout: Layout, sink: object) -> int:
    if sink is None:
        return int(central_sensors(layout, 1)[0])
    rows, word = layout.data_rows(np.arange(len(layout))), str(sink).strip()
    row = int(word) if word.isdecimal() and len(word) < _MOST_DIGITS else None
    if row is not None and row in rows:
        return int(np.flatnonzero(rows == row)[0])
    with_id = np.flatnonzero([] if layout.ids is None else layout.ids.astype(str) == word)
    if len(with_id) == 1 and not word.isdecimal():
        return int(with_id[0])

    allowed = f"the data row of a sensor, from {rows.min()} to {rows.max()}"
    if len(with_id):
        owners = f"row{'s' * (len(with_id) > 1)} {listed(rows[with_id])}"
        why = f"; {word} is the id of {owners}"
    elif row is not None and rows.min() < row < rows.max():
        why = f"; row {row} was left out"
    elif layout.ids is not None and layout.ids.dtype.kind == "O":
        why = f", or an id such as {listed(layout.ids[:1])}, not {word!r}"
    else:
        why = f", not {word!r}"
    raise InputError(f"{named('sink')} must be {allowed}{why}")


def _require_fusable(scenario: Scenario, router: Router) -> None:
    require_fusable(scenario, router.graph, f"; or give {named('variance_ratio')}")


def _can_fuse(scenario: Scenario, router: Router, notes: list[str]) -> bool:
    try:
        require_graph(scenario, "fusion")
        _require_fusable(scenario, router)
    except InputError as error:
        notes.append(str(error))
        return False
    return True


def _fusion_notes(router: Router, has_field: bool, *, was_run: bool) -> list[str]:
    notes = list(router.graph.notes)
    if not was_run:
        notes.append(
            f"the scheme was not run, since the field of over {_MOST_FOR_A_TRIAL:,} sensors on a "
            f"graph with cycles takes long; to run it, give a {named('correlation')}"
        )
    elif not has_field:
        notes.append(
            "the energy depends on the graph alone; the scheme was run in an "
            f"{_TRIAL_FIELD} field, and {named('correlation')} chooses another"
        )
    return notes
