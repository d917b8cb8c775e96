"""The figures and tables for which a run has the cases."""

from collections.abc import Iterator, Mapping

import pandas as pd
from matplotlib.figure import Figure

from gmrfbench.contracts import Layout
from gmrfbench.results import figures as draw
from gmrfbench.results import findings, tables, views

_MOST_FRONTIERS = 4
_MOST_SERIES = 3


class Parts:
    """What a report shows of some rows of results."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame = frame
        self.contests = views.graph_contests(frame)
        self.graphs = self.contests[0] if self.contests else views.fullest(frame, "graph")
        self.series = views.convergences(frame, _MOST_SERIES)

    def alarms(self) -> list[str]:
        return list(findings.alarms(self.frame))

    def findings(self) -> list[str]:
        return list(findings.findings(self.frame, self.contests, self.series))

    def tables(self) -> dict[str, tables.Table]:
        frame = self.frame
        made = {
            "cases": tables.cases(frame),
            "problems": tables.problems(frame),
            "notes": tables.notes(frame),
        }
        if self.graphs:
            made["graphs"] = tables.graphs(self.graphs.rows)
        return {name: table for name, table in made.items() if table.rows}

    def figures(
        self, layout: Layout | None, edges: Mapping[str, list[list[int]]]
    ) -> Iterator[tuple[str, Figure]]:
        frame = self.frame
        looks = draw.looks(frame.loc[frame["status"] == "ok", "graph"])
        if self.contests:
            yield "frontier", draw.frontier(_panels(self.contests[:_MOST_FRONTIERS]), looks)
        if layout is not None:
            yield "layout", draw.layout_maps(layout, edges)
        if self.series:
            yield "error", draw.convergence(_panels(self.series))
        if view := views.timings(frame):
            yield "time", draw.time_against_n(view.name, view.rows, looks)
        for across in ("correlation", "process"):
            if view := views.fullest(frame, "graph", across):
                yield f"graph-by-{across}", draw.heat_maps(view.name, view.rows, across)


def _panels(chosen: list[views.View]) -> draw.Panels:
    return [(view.name, view.rows) for view in chosen]
