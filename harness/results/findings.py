"""What a study found, in plain words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gmrfbench.contracts.errors import counted
from gmrfbench.contracts.kinds.correlation import OFF_SCALE
from gmrfbench.results.contests import Contest, tally
from gmrfbench.results.quantities import VALUE, with_a_truth
from gmrfbench.results.recommendation import recommend
from gmrfbench.results.schema import NO_MISS
from gmrfbench.results.views import View, power_law
from gmrfbench.results.wording import by_note, case_name, duration, number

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
    if len(reasons := _notes(with_a_truth(frame), NO_MISS)):
        yield (
            f"There is no efficiency in {counted(len(reasons), 'case')} with a truth. "
            f"The commonest reason: {reasons.mode()[0].removeprefix(NO_MISS)}"
        )
    if len(off_scale := _notes(frame, OFF_SCALE)):
        yield (
            f"In {counted(len(off_scale), 'case')} the correlation's range is so far off the "
            "sensors' spacing that graphs hardly differ. Is it in the unit of the coordinates?"
        )
    if not (frame["status"] == "ok").any():
        yield "No case gave a value; the reasons are listed below."


def _notes(frame: pd.DataFrame, opening: str) -> "pd.Series[str]":
    each = by_note(frame)["note"].astype(str)
    return each[each.str.startswith(opening)]


def findings(
    frame: pd.DataFrame, efficiencies: list[Contest], losses: list[Contest], series: list[View]
) -> Iterator[str]:
    """Yield the findings, the most useful first. None ranks values from different truths."""
    if efficiencies:
        yield from recommend(efficiencies)
    if losses:
        yield from _closest(losses)
    if losses and with_a_truth(frame).empty:
        yield (
            "Each value takes its own graph or field as true, so a higher one is no better. "
            'To learn what each costs in sensors, add `truth = "full"` to the study.'
        )
    for view in series[:_MOST_LIMITS]:
        yield _approach(view)
    yield from _values(frame)
    yield from _trust(frame[frame["status"] == "ok"])


def _closest(contests: list[Contest]) -> Iterator[str]:
    rows = _approximations(contests[0])
    best, fastest = rows.iloc[0], rows.sort_values("seconds").iloc[0]
    what = "graph" if (rows["graph"] != "").all() else "approximation"
    text = (
        f"Of {counted(len(rows), what)}, `{best['detector']}` is closest to the full field: it "
        f"gives up {number(best['approximation_loss'], 2)} nats per sensor and takes "
        f"{duration(best['seconds'])}"
    )
    if fastest["detector"] == best["detector"]:
        text += ", which is also the least"
    else:
        text += (
            f". The fastest, `{fastest['detector']}`, takes {duration(fastest['seconds'])} and "
            f"gives up {number(fastest['approximation_loss'], 2)}"
        )
    yield f"{text} ({contests[0].name}).{contests[0].timed_apart}"
    if len(contests) > 1:
        winners = [_approximations(contest)["detector"].iloc[0] for contest in contests]
        closest = tally(contests, winners)
        yield f"Over {len(contests)} settings, the closest is {closest}."


def _approximations(contest: Contest) -> pd.DataFrame:
    others = contest.rows[contest.rows["field"] != "full"]
    return contest.rows if others.empty else others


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


def _values(frame: pd.DataFrame) -> Iterator[str]:
    infinite, finite = np.isinf(frame["value"]), VALUE.rows(frame)
    if len(finite) == 1:
        only = finite.iloc[0].to_dict()
        yield f"A sensor tells {number(only['value'], 4)} nats ({case_name(only, VALUE.keys)})."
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
