"""What `run` returns."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from pandas.plotting import PlotAccessor

from gmrfbench.contracts import lazy
from gmrfbench.plots.summary import printable
from gmrfbench.results import tables
from gmrfbench.results.schema import COLUMNS, MODEL, status_counts
from gmrfbench.results.wording import case_name, shared_columns

# The drawing is imported on demand, so that a run without a report never waits for Matplotlib.

_MOST_SHOWN = 20  # cases
_MAIN_COLUMNS = ("status", "value", "stderr", "approximation_loss", "seconds")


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
        """`plot(ax=None)` draws the graphs' loss against time, or else the first 20 cases' values.

        With any other argument, or as `plot.scatter` and the like, it is pandas' own.
        """
        return _Plots(self)

    def __repr__(self) -> str:
        if _was_edited(self):
            return super().__repr__()
        shared = shared_columns(self)
        columns = [*(column for column in MODEL if column not in shared), *_MAIN_COLUMNS]
        common = f"All cases: {case_name(self.iloc[0].to_dict(), shared)}."
        table = self[columns].to_string(max_rows=_MOST_SHOWN).splitlines()
        return "\n".join(map(printable, [*self.findings, "", common, *table]))

    def _repr_html_(self) -> str | None:
        from gmrfbench.plots.pages import render_page
        from gmrfbench.results.parts import Parts

        if _was_edited(self):
            return self.to_html(max_rows=_MOST_SHOWN)
        parts = Parts(self)
        figures = (figure for _, figure in parts.figures(None, {}))
        return render_page(
            __package__,
            "notebook.html",
            counts=status_counts(self),
            findings=parts.alarms() + parts.findings(),
            figure=next(figures, None),
            table=tables.cases(self.head(_MOST_SHOWN)),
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
    from gmrfbench.results import figures, views

    with drawing_on(ax) as axes:
        if contests := views.graph_contests(results):
            rows = contests[0].rows
            figures.draw_frontier(axes, contests[0].name, rows, figures.looks(rows["graph"]))
            axes.legend()
        else:
            shared, rows = shared_columns(results), results[np.isfinite(results["value"])]
            rows, varied = rows.head(_MOST_SHOWN), [c for c in MODEL if c not in shared]
            names = [case_name(row, varied) for row in rows.to_dict("records")]
            figures.draw_values(axes, case_name(results.iloc[0].to_dict(), shared), names, rows)
    return axes
