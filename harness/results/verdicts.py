"""Which model predicts a data set best, and whether the folds can tell."""

import math
from collections.abc import Iterator

from gmrfbench.contracts.errors import counted
from gmrfbench.results.rankings import Ranking, per_fold
from gmrfbench.results.wording import duration, number

_NO_GAIN = 0.98  # of the trend's own error
_MUCH_FASTER = 2
_NEARLY = 1.05  # of the best error; few folds may leave far worse ones within their noise
_PROMISED_COVERAGE = 0.95
_MOST_OWN = 4


def verdicts(ranking: Ranking) -> list[str]:
    """Return the findings on one data set, the most useful first."""
    return [_winner(ranking), *_remarks(ranking)]


def _winner(ranking: Ranking) -> str:
    """Say what wins, by how much, and what is as good for less."""
    best, count = ranking.best, len(ranking.rows)
    does = f"is the best of {count:,} models, with" if count > 1 else "has"
    sentences = [
        f"{_on(ranking)}, {best['model']} {does} an RMSE of {number(best['rmse'])} on held-out "
        f"readings, against {number(best['trend_rmse'])} for the trend alone."
    ]
    if best["rmse"] > _NO_GAIN * best["trend_rmse"]:
        sentences.append("So the field adds little or nothing to the trend.")
    if count > 1:
        sentences.append(_lead(ranking))
    return " ".join(sentences)


def _remarks(ranking: Ranking) -> Iterator[str]:
    """Yield how the user's own plugins did, and what the RMSE does not show."""
    for name in list(ranking.by_own_plugin())[:_MOST_OWN]:
        if sentence := _own_plugin(ranking, name):
            yield sentence
    best, rows = ranking.best, ranking.rows
    if not ranking.ties("crps").iloc[0]:
        other = rows.iloc[int(rows["crps"].argmin())]
        yield (
            f"{_on(ranking)}, {other['model']} states its uncertainty better: its CRPS is "
            f"{number(other['crps'])} against {number(best['crps'])}, "
            "beyond the noise of the folds."
        )
    readings = per_fold(best["fold_readings"]).sum()
    stderr = math.sqrt(_PROMISED_COVERAGE * (1 - _PROMISED_COVERAGE) / readings)
    if abs(off := best["coverage"] - _PROMISED_COVERAGE) > max(3 * stderr, 0.02):
        yield (
            f"{_on(ranking)}, the 95% intervals of {best['model']} hold {best['coverage']:.0%} "
            f"of the held-out readings, so they are too {'wide' if off > 0 else 'narrow'}."
        )


def _lead(ranking: Ranking) -> str:
    best, others = ranking.best, ranking.rows.iloc[1:]
    tied = others[ranking.ties("rmse").iloc[1:]]
    if tied.empty:
        second = others.iloc[0]
        return (
            f"Its lead is beyond the noise of the folds: the next, {second['model']}, has "
            f"{number(second['rmse'])}."
        )
    nearest = tied.iloc[0]
    more = f" and {counted(len(tied) - 1, 'other')}" if len(tied) > 1 else ""
    text = (
        f"Its lead over {nearest['model']} ({number(nearest['rmse'])}){more} is within the noise "
        "of the folds."
    )
    close = tied[tied["rmse"] <= _NEARLY * best["rmse"]].sort_values("seconds")
    if len(close) and _MUCH_FASTER * close["seconds"].iloc[0] < best["seconds"]:
        fastest = close.iloc[0]
        which = "That one"
        if len(tied) > 1:
            which = f"Of those, {fastest['model']} ({number(fastest['rmse'])})"
        text += (
            f" {which} takes {duration(fastest['seconds'])} against {duration(best['seconds'])}."
        )
    return text


def _own_plugin(ranking: Ranking, name: str) -> str:
    """Hold its best case against the best case without it."""
    own = ranking.by_own_plugin()[name].head(1)
    rival = ranking.rows.drop(ranking.by_own_plugin()[name].index).head(1)
    if rival.empty:
        return ""
    pair = Ranking(ranking.stem, ranking.rows[ranking.rows.index.isin([*own.index, *rival.index])])
    mine, other = own.iloc[0], rival.iloc[0]
    if pair.ties("rmse").all():
        outcome = "The difference is within the noise of the folds."
    else:
        side = "better" if mine["rmse"] < other["rmse"] else "worse"
        outcome = f"Yours is {side}, beyond the noise of the folds."
    return (
        f"{_on(ranking)}, your plugin `{name}` reaches an RMSE of {number(mine['rmse'])} in "
        f"{duration(mine['seconds'])} ({mine['model']}), and the best model without it "
        f"{number(other['rmse'])} in {duration(other['seconds'])}. {outcome}"
    )


def _on(ranking: Ranking) -> str:
    """Name the data set. A backtick would turn the rest of the sentence into code."""
    return "On " + ranking.name.replace("`", "'")
