"""What a study found, in plain words."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from gmrfbench.contracts.errors import counted, listed
from gmrfbench.results import views
from gmrfbench.results.figures import power_law
from gmrfbench.results.views import View
from gmrfbench.results.wording import case_name, duration, number

DOUBTFUL_ERROR = 1e-6
_MOST_LIMITS = 2


def alarms(frame: pd.DataFrame) -> Iterator[str]:
    """Yield what a reader must know before trusting the rest."""
    if len(failed := frame[frame["status"] == "failed"]):
        reason = failed["reason"].value_counts().index[0]
        yield f"{counted(len(failed), 'case')} failed. The commonest reason: {reason}"
    if len(doubtful := frame[frame["numerical_error"] > DOUBTFUL_ERROR]):
        worst = doubtful.sort_values("numerical_error").iloc[-1].to_dict()
        yield (
            f"The numerical error is over {DOUBTFUL_ERROR:g} in {counted(len(doubtful), 'case')}, "
            f"and reaches {number(worst['numerical_error'], 2)} in {case_name(worst)}."
        )
    if not (frame["status"] == "ok").any():
        yield "No case gave a value; the reasons are listed below."


def findings(frame: pd.DataFrame, contests: list[View], series: list[View]) -> Iterator[str]:
    """Yield the findings, the most useful first."""
    if contests:
        yield from _best_graph(contests)
    for view in series[:_MOST_LIMITS]:
        yield _approach(view)
    yield from _range_of_values(frame)
    yield from _trust(frame[frame["status"] == "ok"])


def _best_graph(contests: list[View]) -> Iterator[str]:
    rows = contests[0].rows
    best, fastest = rows.iloc[0], rows.sort_values("seconds").iloc[0]
    text = (
        f"Of {len(rows)} graphs, {best['graph']} is closest to the full field: it gives up "
        f"{number(best['approximation_loss'], 2)} nats per sensor and takes "
        f"{duration(best['seconds'])}"
    )
    if fastest["graph"] == best["graph"]:
        text += ", which is also the least"
    else:
        text += (
            f". The fastest, {fastest['graph']}, takes {duration(fastest['seconds'])} and gives up "
            f"{number(fastest['approximation_loss'], 2)}"
        )
    yield f"{text} ({contests[0].name})."
    if len(contests) > 1:
        wins = Counter(view.rows["graph"].iloc[0] for view in contests).most_common()
        tally = listed((f"{graph} in {count}" for graph, count in wins), 4)
        yield f"Over {len(contests)} pairs of process and correlation, the closest is {tally}."


def _approach(view: View) -> str:
    last = view.rows.iloc[-1]
    rate = f"n^{power_law(view.rows['n'], view.rows['error'])[0]:.2f}"
    spread = f" ± {number(last['stderr'], 1)}" if last["stderr"] else ""
    reached = f"{last['n']:,.0f} sensors give {number(last['value'], 6)}{spread} nats each"
    if pd.isna(last["sampling_error"]):
        return f"{reached}, and the spread between layouts goes as {rate} ({view.name})."
    return (
        f"{reached}, against {number(last['reference'], 6)} in the limit; "
        f"the error of one layout goes as {rate} ({view.name})."
    )


def _range_of_values(frame: pd.DataFrame) -> Iterator[str]:
    infinite = np.isinf(frame["value"])
    sets = views.varying(frame[~infinite], "graph", "correlation")
    if (view := max(sets, key=lambda view: len(view.rows), default=None)) is not None:
        ends = [row.to_dict() for _, row in view.rows.sort_values("value").iloc[[0, -1]].iterrows()]
        low, high = (
            f"{number(r['value'], 4)} nats with {r['graph']} and {r['correlation']}" for r in ends
        )
        yield f"A sensor tells {low if low == high else f'from {low} to {high}'} ({view.name})."
    if infinite.any():
        yield f"The value is infinite in {counted(infinite.sum(), 'case')}; their notes say why."


def _trust(ok: pd.DataFrame) -> Iterator[str]:
    checked = ok[ok["independent"].fillna(False).astype(bool)]
    if len(checked):
        worst = number(checked["numerical_error"].max(), 1)
        yield (
            f"In the {counted(len(checked), 'case')} checked against dense algebra and the "
            f"plugins' reference values, the largest relative error is {worst}."
        )
    if unchecked := len(ok) - len(checked):
        yield f"There is no independent reference for {counted(unchecked, 'case')}, marked † below."
