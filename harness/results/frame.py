"""What `run` returns."""

from __future__ import annotations

import pandas as pd

from gmrfbench.results.schema import COLUMNS, status_counts

_MOST_SHOWN = 20  # cases


class StudyResults(pd.DataFrame):
    """A pandas DataFrame with a row for each case of a study, and the columns of `results.csv`.

    A notebook shows its findings, its first figure and its main columns. Whatever is derived from
    it, such as `results.head()`, is a plain DataFrame. `attrs["reused"]` counts the cases that
    came from an earlier run.
    """

    @property
    def findings(self) -> list[str]:
        """What the study found, in the sentences with which its report begins."""
        from gmrfbench.results.findings import alarms, findings
        from gmrfbench.results.parts import Parts

        parts = Parts(self)
        return [*alarms(self), *findings(self, parts.contests, parts.series)]

    def _repr_html_(self) -> str | None:
        from gmrfbench.plots.pages import render_page
        from gmrfbench.results import tables
        from gmrfbench.results.parts import Parts

        if self.empty or not set(COLUMNS) <= set(self.columns):  # it was edited in place
            return self.copy().to_html(max_rows=_MOST_SHOWN)
        figures = (figure for _, figure in Parts(self).figures(None, {}))
        return render_page(
            __package__,
            "notebook.html",
            counts=status_counts(self),
            findings=self.findings,
            figure=next(figures, None),
            table=tables.cases(self.head(_MOST_SHOWN)),
            total=len(self),
        )
