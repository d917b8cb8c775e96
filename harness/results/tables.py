"""The report's tables, as text. For a paper they have words in place of selectors."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gmrfbench.contracts.kinds.field import SELECTION
from gmrfbench.results import prose
from gmrfbench.results.contests import Contest, is_weak
from gmrfbench.results.quantities import EFFICIENCY, LOSS, VALUE
from gmrfbench.results.rankings import Ranking, with_owner
from gmrfbench.results.schema import DETECTOR, MODEL, PLUGIN_COLUMNS
from gmrfbench.results.sweeps import Sweep
from gmrfbench.results.views import View, group_numbers, groups
from gmrfbench.results.wording import (
    by_note,
    case_name,
    detector_names,
    is_blank,
    number,
    shared_columns,
)


@dataclass(frozen=True)
class Table:
    """Cells as text. Numbers are written so that a program can read them back."""

    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    caption: str


def _digits(digits: int, factor: float = 1) -> Callable[[Any], str]:
    return lambda value: number(float(number(value * factor, digits)), 10)


def _score(value: float) -> str:
    """Keep the zeros at the end, so that close scores line up."""
    return f"{value:#.4g}".removesuffix(".")


def _probability(log10: float) -> str:
    return f"{10**log10:.3g}" if log10 > -300 else f"1e{log10:.0f}"


_CELLS: Mapping[str, tuple[str, Callable[[Any], str]]] = {
    "n": ("n", "{:.0f}".format),
    "variance_ratio": ("variance ratio", _digits(6)),
    "snr_db": ("SNR (dB)", _digits(6)),
    "background_db": ("background (dB)", _digits(6)),
    "noise_scale": ("noise scale", str),
    "truth_correlation": ("true correlation", str),
    "false_alarm": ("false alarm", _digits(6)),
    "value": ("value (nats)", _digits(6)),
    "stderr": ("standard error", "{:.2g}".format),
    "reference": ("reference", _digits(6)),
    "numerical_error": ("numerical error", "{:.1g}".format),
    "sampling_error": ("sampling error", "{:.2g}".format),
    "approximation_loss": ("loss (nats)", "{:.3g}".format),
    "loss_margin": ("±", "{:.1g}".format),
    "log10_miss": ("miss", _probability),
    "log10_miss_promised": ("promised miss", _probability),
    "efficiency": ("efficiency", "{:.4f}".format),
    "efficiency_margin": ("±", "{:.4f}".format),
    "extra": ("more sensors (%)", "{:.1f}".format),
    "worst_extra": ("at worst (%)", "{:.1f}".format),
    "data": ("data set", str),
    "rmse": ("RMSE", _score),
    "excess": ("above the best", _digits(2)),
    "excess_margin": ("±", _digits(2)),
    "crps": ("CRPS", _score),
    "coverage": ("coverage (%)", lambda share: f"{100 * share:.1f}"),
    "log_likelihood": ("log-likelihood", "{:.2f}".format),
    "fitted_correlation": ("fitted correlation", str),
    "fitted_anisotropy": (
        "anisotropy",
        lambda cell: "{:.2g}, {:.0f}°".format(*map(float, cell.split(","))),
    ),
    "field_variance": ("field variance", _digits(3)),
    "noise_variance": ("noise variance", _digits(3)),
    "edges": ("edges", "{:.0f}".format),
    "fusion_energy": ("energy of fusion", number),
    "seconds": ("time (ms)", _digits(3, 1e3)),
    "on_frontier": ("on the frontier", lambda on: "yes" if on else ""),
    "words": ("graph or field", str),
    "detector": ("selector", str),
}

_OF_A_CASE = (
    "status", "value", "stderr", "reference", "numerical_error", "sampling_error",
    "approximation_loss", "log10_miss", "efficiency", "rmse", "crps", "coverage", "log_likelihood",
    "field_variance", "noise_variance", "edges", "fusion_energy", "seconds",
)  # fmt: skip
_OF_A_RANKING = (
    "words", "fitted_correlation", "fitted_anisotropy", "rmse", "excess", "excess_margin", "crps",
    "coverage", "log_likelihood", "seconds", "on_frontier",
)  # fmt: skip
_MOST_RANKED = 16  # on the page, which has all cases further down
_OF_A_CONTEST = {
    EFFICIENCY: (
        "efficiency", "efficiency_margin", "extra", "worst_extra", "log10_miss",
        "log10_miss_promised", "edges", "fusion_energy", "seconds",
    ),
    LOSS: ("approximation_loss", "loss_margin", "edges", "fusion_energy", "seconds", "on_frontier"),
}  # fmt: skip
_INTERVAL = "± is half the width of the 95% interval over the layouts."
_DAGGER = "† No independent reference."
_ABOUT = {
    EFFICIENCY: "Efficiency of each detector, and how many more sensors than the best it needs.",
    LOSS: "What each graph or field loses against the full field, in nats per sensor.",
}


def cases(frame: pd.DataFrame, *, for_paper: bool) -> Table:
    """Return a line for each case. On paper, what all share moves into the caption."""
    shared = shared_columns(frame) if for_paper else []
    if (frame["field"] == SELECTION).all():
        shared.append("field")
    columns = [column for column in MODEL if column not in shared]
    per_sensor = ", with values and losses per sensor" if frame["value"].notna().any() else ""
    caption = f"All cases{per_sensor}. {prose.held_fixed(frame, shared)}"
    if for_paper:
        frame = frame.assign(**{c: _in_words(frame, c) for c in columns if c in PLUGIN_COLUMNS})
    return _marked(frame, "status", [*columns, *_OF_A_CASE], caption)


def of_contest(contest: Contest, *, for_paper: bool) -> Table:
    """Return a line for each detector, from the best to the worst."""
    rows = contest.rows.assign(on_frontier=contest.frontier("seconds"))
    caption = f"{_ABOUT[contest.quantity]} {contest.caption}"
    if contest.quantity is EFFICIENCY and not is_weak(contest):
        rows = rows.assign(extra=100 / rows["efficiency"] - 100)
        if (rows["worst"] < rows["efficiency"]).any():
            rows = rows.assign(worst_extra=100 / rows["worst"] - 100)
            caption += " The worst is that of any setting in the study."
    if contest.quantity.margins(rows).any():
        caption += f" {_INTERVAL}"
    return _of_detectors(rows, _OF_A_CONTEST[contest.quantity], caption, for_paper)


def of_values(view: View, *, for_paper: bool) -> Table:
    """Return a line for each of some detectors that have no loss, in the study's order."""
    caption = (
        f"The {VALUE.heading} of each graph or field. Each takes itself as true, so none is the "
        f"better. {view.held_fixed}"
    )
    columns = ("value", "stderr", "edges", "fusion_energy", "seconds")
    return _of_detectors(view.rows, columns, caption, for_paper)


def of_ranking(ranking: Ranking, *, for_paper: bool) -> Table:
    """Return a line for each model of a data set, from the best on, and one for the trend alone."""
    rows = ranking.rows if for_paper else ranking.notable(_MOST_RANKED)
    caption = ranking.caption
    fitted = [prose.fitted(cell, in_words=for_paper) for cell in rows["fitted_correlation"]]
    if for_paper:
        words = [prose.detector_in_words(rows.loc[[at]]) for at in rows.index]
    else:
        words = list(map(with_owner, rows["detector"], rows["own_plugins"]))
        fitted = list(map(with_owner, fitted, rows["own_plugins"]))
    rows = rows.assign(words=words, fitted_correlation=fitted)
    if len(ranking.rows) > 1:
        rows = rows.assign(
            excess=ranking.excess("rmse").iloc[1:],
            excess_margin=ranking.margins("rmse").iloc[1:],
            on_frontier=ranking.frontier("rmse"),
        )
        caption += " ± is half the width of the 95% interval of the difference, over the folds."
    if len(rows) < len(ranking.rows):
        caption += f" These are {len(rows)} of {len(ranking.rows):,} models."
    best = ranking.best
    trend = {"words": "the trend alone", "rmse": best["trend_rmse"], "crps": best["trend_crps"]}
    lines = pd.concat([rows, pd.DataFrame([trend])], ignore_index=True)
    return _marked(lines, "words", _OF_A_RANKING, caption)


def of_sweep(sweep: Sweep) -> Table:
    """Return the numbers behind a sweep's first quantity: a line for each step of each series."""
    quantity, changing = sweep.quantities[0], sweep.changing
    axes = sweep.axes[::-1]
    has_margin = bool(quantity.margins(sweep.rows).any())
    lines = []
    for view in sweep.settings:
        setting = [prose.setting_among_others(view.rows, changing)] if changing else []
        rows = view.rows.sort_values(sweep.x.name) if sweep.x.is_numeric else view.rows
        for series in groups(rows, () if sweep.by is None else sweep.by.columns):
            for step in groups(series, sweep.x.columns):
                names = [axis.in_words(step if axis == sweep.x else series) for axis in axes]
                margin = [number(quantity.margins(step).item(), 2)] if has_margin else []
                lines.append([*setting, *names, number(step[quantity.column].item(), 6), *margin])
    headings = [(axis.heading(sweep.rows), axis.is_numeric) for axis in axes]
    headings.append((quantity.heading, True))
    caption = f"{sweep.title}. {sweep.caption}"
    if changing:
        headings.insert(0, ("setting", False))
    if has_margin:
        headings.append(("±", True))
        caption += f" {_INTERVAL}"
    return Table([text for text, _ in headings], [flag for _, flag in headings], lines, caption)


def problems(frame: pd.DataFrame, *, for_paper: bool) -> Table:
    """Return each reason for a failure or a skip, with the cases that it holds for."""
    rows = frame[frame["status"] != "ok"]
    return _grouped(rows, ["status", "reason"], "Cases that gave no value.", for_paper)


def notes(frame: pd.DataFrame, *, for_paper: bool) -> Table:
    """Return each note, with the cases that carry it."""
    return _grouped(by_note(frame), ["note"], "Notes on the cases.", for_paper)


def _grouped(frame: pd.DataFrame, by: list[str], caption: str, for_paper: bool) -> Table:
    rows = []
    for texts, group in frame.groupby(by):
        columns, first = shared_columns(group), group.iloc[0].to_dict()
        shared = prose.setting(group, columns) if for_paper else case_name(first, columns)
        rows.append([*map(str, texts), str(len(group)), shared])
    numeric = [*(False for _ in by), True, False]
    return Table([*by, "cases", "what they share"], numeric, rows, caption)


def _of_detectors(
    rows: pd.DataFrame, columns: Sequence[str], caption: str, for_paper: bool
) -> Table:
    words = [prose.detector_in_words(each) for each in groups(rows, DETECTOR)]
    rows = rows.assign(words=words, detector=detector_names(rows))
    names = ["words"] if for_paper else ["words", "detector"]
    return _marked(rows, "words", [*names, *columns], caption)


def _in_words(frame: pd.DataFrame, column: str) -> "pd.Series[str]":
    keys = [column, "resolved"]
    words = [
        prose.plugin_in_words(rows, column) if rows[column].iloc[0] else ""
        for rows in groups(frame.drop_duplicates(keys), keys)
    ]
    return group_numbers(frame, keys).map(dict(enumerate(words)))


def _marked(frame: pd.DataFrame, marked: str, columns: Sequence[str], caption: str) -> Table:
    """Return the columns that are not empty, with a dagger on rows that nothing checks."""
    checked = frame["independent"].fillna(True).astype(bool)
    frame = frame.assign(**{marked: frame[marked].where(checked, frame[marked] + " †")})
    kept = [c for c in columns if c in frame and not frame[c].map(is_blank).all()]
    styles = [_CELLS.get(column, (column, str)) for column in kept]
    rows = [
        ["" if is_blank(cell) else show(cell) for cell, (_, show) in zip(row, styles, strict=True)]
        for row in frame[kept].itertuples(index=False)
    ]
    numeric = [pd.api.types.is_float_dtype(frame[column]) for column in kept]
    caption = caption.strip() if checked.all() else f"{caption.strip()} {_DAGGER}"
    return Table([heading for heading, _ in styles], numeric, rows, caption)
