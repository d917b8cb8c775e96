"""The findings, figures and tables for which a run has the cases."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gmrfbench.contracts import Layout
from gmrfbench.registry import parse
from gmrfbench.results import contests, findings, prose, tables, verdicts, views
from gmrfbench.results.axes import DETECTORS, Axis, varied_axes
from gmrfbench.results.figures import common, curves, errors, frontiers, growth, overviews, sketches
from gmrfbench.results.folder import Record
from gmrfbench.results.quantities import LOSS, VALUE
from gmrfbench.results.rankings import Ranking, rankings
from gmrfbench.results.schema import DETECTOR, PLUGIN_COLUMNS, simulated
from gmrfbench.results.sketches import GraphSketch
from gmrfbench.results.sweeps import Sweep, sweeps_along
from gmrfbench.results.wording import detector_names

_MOST_SERIES = 3
_MAPPED = ("correlation", "process")  # against the detectors, these get a heat map


@dataclass(frozen=True)
class Picture:
    """A figure that is drawn on demand.

    name: the stem of its file.
    axes: the axes of the study that it shows.
    sweep: the cases, if it shows a sweep.
    """

    name: str
    title: str
    draw: Callable[[], Figure]
    axes: tuple[Axis, ...] = ()
    sweep: Sweep | None = None


class Parts:
    """What a report shows of some rows of results.

    frame: the simulated cases. Those on data are in `rankings`, and `everything` has both.
    """

    def __init__(self, everything: pd.DataFrame) -> None:
        self.everything = everything
        self.frame = frame = simulated(everything)
        self.rankings = rankings(everything)
        self.efficiencies = contests.by_efficiency(frame)
        self.losses = contests.by_loss(frame)
        self.series = views.convergences(frame, _MOST_SERIES)
        self.looks = common.looks(detector_names(everything[everything["status"] == "ok"]))

    def alarms(self) -> list[str]:
        return list(findings.alarms(self.everything))

    def findings(self) -> list[str]:
        found = list(findings.findings(self.frame, self.efficiencies, self.losses, self.series))
        of_data = [text for each in self.rankings for text in verdicts.verdicts(each)]
        return [*of_data, *found]

    def tables(self, *, for_paper: bool) -> dict[str, tables.Table]:
        """A paper's tables have words in place of selectors."""
        made = {
            "cases": tables.cases(self.everything, for_paper=for_paper),
            "problems": tables.problems(self.everything, for_paper=for_paper),
            "notes": tables.notes(self.everything, for_paper=for_paper),
        }
        for ranking in self.rankings:
            made[ranking.stem] = tables.of_ranking(ranking, for_paper=for_paper)
        # Of several detectors with no rival, the first would stand for nothing.
        if len(self.efficiencies) == 1 or self._has_rivals:
            made["detectors"] = tables.of_contest(self.efficiencies[0], for_paper=for_paper)
        if self.losses:
            made["graphs"] = tables.of_contest(self.losses[0], for_paper=for_paper)
        else:
            for view in views.fullest(self.frame, DETECTOR, keys=VALUE.keys):
                made["graphs"] = tables.of_values(view, for_paper=for_paper)
        return {name: table for name, table in made.items() if table.rows}

    @property
    def _has_rivals(self) -> bool:
        """Whether two detectors were tried in one truth."""
        return any(len(contest.rows) > 1 for contest in self.efficiencies)

    @cached_property
    def axes(self) -> list[Axis]:
        """The axes that the study varies."""
        return varied_axes(self.frame)

    @cached_property
    def frontiers(self) -> list[Picture]:
        """The first contest in efficiency, and the first in loss."""
        first = {"efficiency": self.efficiencies[:1], "frontier": self.losses[:1]}
        return [
            Picture(
                name,
                prose.capitalised(f"{contest.quantity.name} against {frontiers.costs_of(contest)}"),
                partial(frontiers.frontiers, contest, self.looks),
                (DETECTORS,),
            )
            for name, found in first.items()
            for contest in found
            if len(contest.rows) > 1
        ]

    @cached_property
    def sweeps(self) -> list[Picture]:
        """Curves along each numeric axis, and then whatever shows the other axes."""
        numeric = [axis for axis in self.axes if axis.is_numeric]
        pictures = [picture for axis in numeric for picture in self._along(axis)]
        shown = {axis for picture in (*self.frontiers, *pictures) for axis in picture.axes}
        if self.efficiencies and not self._has_rivals:  # no frontier holds their efficiencies
            shown.discard(DETECTORS)
        for axis in self.axes:
            is_done = axis in shown and (axis == DETECTORS or self._is_one_plugin(axis))
            if not axis.is_numeric and not is_done:
                pictures += self._along(axis)
        return pictures

    def growth(self) -> Iterator[Picture]:
        if self.series:
            draw = partial(growth.convergence, self.series)
            yield Picture("error", "Error against n", draw, (Axis("n"),))
        if view := views.timings(self.frame):
            draw = partial(growth.time_against_n, view, self.looks)
            yield Picture("time", "Time against n", draw, (Axis("n"),))

    def pictures(self, record: Record) -> list[Picture]:
        """Return every figure of a stored run."""
        of_data = [picture for pictures in self.of_data.values() for picture in pictures]
        return [*of_data, *self.frontiers, *self.sweeps, *self.growth(), *self._sketches(record)]

    @cached_property
    def of_data(self) -> dict[str, list[Picture]]:
        """By each ranking's stem: error against time, and then along each numeric parameter."""
        return {ranking.stem: list(self._of_ranking(ranking)) for ranking in self.rankings}

    def _of_ranking(self, ranking: Ranking) -> Iterator[Picture]:
        draw = partial(errors.errors_against_time, ranking)
        yield Picture(ranking.stem, f"Error against time on {ranking.name}", draw)
        rows = ranking.rows.sort_index()
        axes = varied_axes(rows)
        for axis in axes:
            for sweep in sweeps_along(rows, axis, axes) if axis.is_numeric else ():
                picture = self.of_sweep(sweep)
                yield replace(picture, name=f"{ranking.stem}-{picture.name}", axes=())

    def of_sweep(self, sweep: Sweep) -> Picture:
        owners = [DETECTORS if a.column in DETECTOR else Axis(a.column) for a in sweep.axes]
        shown = tuple(dict.fromkeys([*sweep.axes, *owners]))
        draw = partial(curves.curves, sweep, self.looks)
        return Picture(sweep.name, sweep.title, draw, shown, sweep)

    def _along(self, axis: Axis) -> Iterator[Picture]:
        sweeps = sweeps_along(self.frame, axis, self.axes)
        mapped = [s for s in sweeps if axis.name in _MAPPED and s.by == DETECTORS]
        # Colours would rank the values, each of which has a truth of its own.
        mapped = [sweep for sweep in mapped if not sweep.mixes_truths]
        for sweep in mapped:
            quantity = sweep.quantities[0]
            stem = "graph" if quantity is LOSS else quantity.column
            draw = partial(overviews.heat_map, sweep)
            yield Picture(f"{stem}-by-{axis.name}", sweep.title, draw, (axis, DETECTORS), sweep)
        if not mapped:
            yield from map(self.of_sweep, sweeps)

    def _is_one_plugin(self, axis: Axis) -> bool:
        """Whether only the parameters vary, which have curves of their own."""
        if axis.parameter is not None:
            return True
        if axis.column not in PLUGIN_COLUMNS:
            return False
        return len({parse(label)[0] for label in self.frame[axis.column]}) == 1

    def _sketches(self, record: Record) -> Iterator[Picture]:
        if (layout := record.layout) is not None:
            maps = {self._name("graph", g): _on(layout, e) for g, e in record.edges.items()}
            draw = partial(
                sketches.graph_maps, maps or {"": _on(layout, [])}, with_coordinates=True
            )
            yield Picture("layout", "Your layout", draw)
        if graphs := {self._name("graph", g): s for g, s in record.sketches.graphs.items()}:
            draw = partial(sketches.graph_maps, graphs, with_coordinates=False)
            yield Picture("graphs", "The graphs", draw)
        stored = record.sketches.correlations
        if functions := {self._name("correlation", c): sketch for c, sketch in stored.items()}:
            is_in_km = layout is not None and layout.space == "sphere"
            unit = "km" if is_in_km else "in the unit of the coordinates"
            draw = partial(sketches.correlation_curves, functions, unit)
            yield Picture("correlations", "The correlation functions", draw)

    def _name(self, kind: str, label: str) -> str:
        """A sketch is that of the first case with its plugin."""
        ok = self.frame[self.frame["status"] == "ok"]
        for column in (name for name, held in PLUGIN_COLUMNS.items() if held == kind):
            if len(rows := ok[ok[column] == label]):
                return prose.plugin_in_words(rows.head(1), column)
        return label


def _on(layout: Layout, edges: list[list[int]]) -> GraphSketch:
    return GraphSketch(layout, np.array(edges, np.int64).reshape(-1, 2))
