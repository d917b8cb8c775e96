"""Many detections in brief: a table with a row for each, and a few lines that sum it up."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.notes import WARNING
from gmrfbench.plots.summary import Line, Summary
from gmrfbench.readings import summary
from gmrfbench.readings.detection import Detection
from gmrfbench.readings.snapshot_table import FEW, MOST_IN_FULL, Cells, Row, framed, grid, spread
from gmrfbench.readings.summary import number
from gmrfbench.readings.timeline import Timeline

_SUMMED_UP = ("range", "field_variance", "noise_variance", "snr_db")
_NOTES_NAMED = 3


def is_wanted(found: Sequence[Detection]) -> bool:
    """Whether these are summed up, and not shown one by one."""
    return len(found) > (MOST_IN_FULL if found[0]._quantity is None else 1)


def table(found: Sequence[Detection], timeline: Timeline | None) -> pd.DataFrame:
    """Return a row for each snapshot, and for each time that was left out."""
    return framed([each.value for each in found], list(map(_row, found)), timeline)


def _row(found: Detection) -> Row:
    tested: dict[str, object] = {
        "sensors": found.nodes,
        "detected": found.detected,
        "p_value": found.p_value,
        "adjusted_p_value": found.adjusted_p_value,
        "statistic": found.statistic,
        "threshold": found.threshold,
        "llr": found.llr,
        "moran": np.nan if found.moran is None else found.moran.i,
        "mean": float(found.readings.mean()),
        "sd": float(found.readings.std()),
    }
    # A plugin may call a parameter anything.
    fitted = {f"parameter:{k}" if k in tested else k: v for k, v in found.parameters.items()}
    return tested | fitted | {"warnings": "; ".join(summary.warnings(found))}


def whole(found: Sequence[Detection], timeline: Timeline | None) -> Summary:
    """Return all that is printed."""
    lines = [*typical(found), ("", ""), ("The strongest:", ""), *grid(strongest(found, FEW))]
    return Summary(headlines(found, timeline), lines)


def headlines(found: Sequence[Detection], timeline: Timeline | None) -> list[str]:
    """Return the verdict on all of them."""
    if timeline is None:
        return summary.overall(found)
    name = summary.title(timeline.value, found[0]._procedure.log)
    return [f"Tested {name} at {timeline.extent}.", *summary.overall(found)]


def typical(found: Sequence[Detection]) -> list[Line]:
    """Return the sensors, and the estimates where there is a field, by their quartiles."""
    lines = [("sensors", spread([each.nodes for each in found]))]
    with_field = [each for each in found if each.detected and each.method == "permutation"]
    for name in _SUMMED_UP if with_field else ():
        label, unit = summary.label_and_unit(summary.estimated(with_field[0]), name)
        lines.append((label, spread([each.parameters[name] for each in with_field], unit)))
    if with_field:
        lines.append(("", f"(fitted to each of the {len(with_field):,} with a field)"))
        lines.append(("units", summary.units(found[0])))
    return lines


def strongest(found: Sequence[Detection], count: int) -> Cells:
    """Return a header, and a row for each of the snapshots with the strongest evidence."""
    is_fitted = found[0].method == "permutation"
    first = "snapshot" if found[0]._quantity is None else "time"
    rows = [[first, "sensors", "p", "adjusted p", "log(p1/p0)"]]
    if is_fitted:
        rows[0] += ["score", "range", "SNR in dB"]
    for each in summary.strongest(found)[:count]:
        row = [each.value, f"{each.nodes:,}", f"{each.p_value:.3g}"]
        row += [f"{each.adjusted_p_value:.3g}", f"{each.llr:.1f}"]
        if is_fitted:
            fitted: Mapping[str, float] = each.parameters
            row += [f"{each.statistic:.1f}", number(fitted["range"]), f"{fitted['snr_db']:.1f}"]
        rows.append(row)
    return rows


def notes(found: Sequence[Detection]) -> list[str]:
    """Return the notes that all share, and a few for the rest."""
    counts = Counter(note for each in found for note in dict.fromkeys(each.notes))
    shared = [note for note, count in counts.items() if count == len(found)]
    own = [note for note, count in counts.items() if count < len(found)]
    remarks = [note for note in own if not note.startswith(WARNING)]
    remarks.sort(key=counts.__getitem__, reverse=True)
    lines = [f"in {counts[note]:,} of the snapshots, {note}" for note in remarks[:_NOTES_NAMED]]
    if len(remarks) > _NOTES_NAMED:
        lines.append(f"the snapshots have {len(remarks) - _NOTES_NAMED:,} more notes of their own")
    doubts = set(own) - set(remarks)
    if doubted := [each for each in summary.strongest(found) if doubts.intersection(each.notes)]:
        first = next(filter(doubts.__contains__, doubted[0].notes)).removeprefix(WARNING)
        lines.append(
            f"{WARNING}in {len(doubted):,} of {len(found):,} snapshots there is a warning, and the "
            f"table of {named('out')} lists them; for example, {first}"
        )
    return shared + lines
