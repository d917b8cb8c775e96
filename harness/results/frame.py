"""What `run` returns."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import pandas as pd
from pandas.plotting import PlotAccessor

from gmrfbench.contracts import lazy
from gmrfbench.plots.summary import printable
from gmrfbench.results.schema import COLUMNS, MODEL, simulated, status_counts
from gmrfbench.results.wording import case_name, shared_columns

# The drawing is imported on demand, so that a run without a report never waits for Matplotlib.

_MOST_SHOWN = 20  # cases
_OF_SIMULATED = ("value", "stderr", "approximation_loss")
_WHERE_PRESENT = ("efficiency", "rmse", "crps", "coverage")


class StudyResults(pd.DataFrame):
    """A pandas DataFrame with a row for each case of a study, and the columns of `results.csv`.

    Printed or in a notebook, it shows its findings and its main columns. Whatever is derived from
    it, such as `results.head()`, is a plain DataFrame. `attrs["reused"]` counts the cases that
    came from an earlier run.
    """

    @property
    def findings(self) -> list[str]:
        """What the study found, in the sentences with which its report begins."""
        from gmrfbench.results.parts import Parts

        parts = Parts(self)
        return parts.alarms() + parts.findings()

    @property
    def plot(self) -> PlotAccessor:
        """`plot(ax=None)` draws error, efficiency or loss against time, or else the first values.

        With any other argument, or as `plot.scatter` and the like, it is pandas' own.
        """
        return _Plots(self)

    def __repr__(self) -> str:
        if _was_edited(self):
            return super().__repr__()
        shared = shared_columns(self)
        columns = [*(column for column in MODEL if column not in shared), "status"]
        if len(simulated(self)):
            columns += _OF_SIMULATED
        columns += [column for column in _WHERE_PRESENT if self[column].notna().any()]
        columns.append("seconds")
        name = case_name(self.iloc[0].to_dict(), shared)
        common = [f"All cases: {name}."] if name else []
        table = self[columns].to_string(max_rows=_MOST_SHOWN).splitlines()
        return "\n".join(map(printable, [*self.findings, "", *common, *table]))

    def _repr_html_(self) -> str | None:
        from gmrfbench.plots.pages import render_page
        from gmrfbench.results import tables
        from gmrfbench.results.parts import Parts

        if _was_edited(self):
            return self.to_html(max_rows=_MOST_SHOWN)
        parts = Parts(self)
        pictures = itertools.chain(
            *parts.of_data.values(), parts.frontiers, parts.growth(), parts.sweeps
        )
        return render_page(
            __package__,
            "notebook.html",
            counts=status_counts(self),
            findings=parts.alarms() + parts.findings(),
            figure=next((picture.draw() for picture in pictures), None),
            table=tables.cases(self.head(_MOST_SHOWN), for_paper=False),
            total=len(self),
        )


def _was_edited(results: pd.DataFrame) -> bool:
    """Whether a change in place has taken away what the findings rest on."""
    return results.empty or any(
        column not in results or (kind == "float64" and results[column].dtype != kind)
        for column, kind in COLUMNS.items()
    )


class _Plots(PlotAccessor):
    def __init__(self, results: pd.DataFrame) -> None:
        super().__init__(results)
        self._results = results

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        if args or keywords.keys() - {"ax"} or _was_edited(self._results):
            return super().__call__(*args, **keywords)
        return _overview(self._results, keywords.get("ax"))


def _overview(results: pd.DataFrame, ax: lazy.Axes | None) -> lazy.Axes:
    from gmrfbench.plots.style import drawing_on
    from gmrfbench.results.figures.common import wrapped
    from gmrfbench.results.figures.errors import draw_errors
    from gmrfbench.results.figures.frontiers import draw_frontier
    from gmrfbench.results.figures.overviews import draw_values
    from gmrfbench.results.parts import Parts

    parts = Parts(results)
    contests = [each for each in parts.efficiencies + parts.losses if len(each.rows) > 1]
    with drawing_on(ax) as axes:
        if parts.rankings:
            draw_errors(axes, parts.rankings[0], "rmse")
            axes.legend(fontsize=8)
        elif contests:
            draw_frontier(axes, contests[0], "seconds", parts.looks)
            axes.set_title(wrapped(contests[0].name, 75), fontsize=9.5)
            axes.legend()
        else:
            shared, rows = shared_columns(results), results[np.isfinite(results["value"])]
            rows, varied = rows.head(_MOST_SHOWN), [c for c in MODEL if c not in shared]
            names = [case_name(row, varied) for row in rows.to_dict("records")]
            draw_values(axes, case_name(results.iloc[0].to_dict(), shared), names, rows)
    return axes
