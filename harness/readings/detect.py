"""From users' files, frames and arrays to a verdict."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack, overload

import pandas as pd
from numpy.typing import ArrayLike

from gmrfbench.analyses.truth import FALSE_ALARM
from gmrfbench.contracts import InputError, Layout
from gmrfbench.contracts.anisotropy import Anisotropy
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.kinds.graph import Edges
from gmrfbench.field.graphs import OWN_EDGES, Graph, edges_by_row
from gmrfbench.field.scenario import Scenario
from gmrfbench.files.logs.log import Log
from gmrfbench.readings import store
from gmrfbench.readings.decision import Known
from gmrfbench.readings.detection import Detection, Procedure
from gmrfbench.readings.detector import USUAL_CORRELATION, Comparison, Detector, usual_graph
from gmrfbench.readings.explanation import Wishes
from gmrfbench.readings.fit_input import scale_columns, wanted_anisotropy
from gmrfbench.readings.fit_result import Fit
from gmrfbench.readings.fitting.model import FIT
from gmrfbench.readings.given import gather
from gmrfbench.readings.known_model import known_of, with_noise_scale
from gmrfbench.readings.limits import require_enough_permutations
from gmrfbench.readings.log_detection import LogDetection, of_log
from gmrfbench.readings.log_input import SnapshotOptions, takes_snapshot_options
from gmrfbench.readings.model_for_readings import for_detection, lent_files, lent_notes, takes_model
from gmrfbench.readings.residuals import PERMUTATIONS, TRENDS
from gmrfbench.readings.snapshot import Merging
from gmrfbench.registry import Selector, choose_graph, is_selector
from gmrfbench.registry import correlation as choose_correlation


class _Keywords(SnapshotOptions, total=False):
    """Those of `detect`, so that its overloads need not repeat them."""

    graph: Selector | Graph | Edges | None
    correlation: Selector | None
    anisotropy: Anisotropy | Sequence[float] | str | None
    trend: str
    log: bool
    permutations: int
    false_alarm: float
    snr_db: float | None
    variance_ratio: float | None
    mean: float | None
    noise_sd: float | None
    field: Selector | None
    background: Selector | None
    background_db: float | None
    noise_scale: str | ArrayLike | None
    merge_sites: bool
    compare: bool
    model: str | os.PathLike[str] | Fit | Detection | None
    seed: int
    out: str | os.PathLike[str] | None
    progress: Callable[[int, int], None] | None


@overload
def detect(data: Log, value: str | None = None, **keywords: Unpack[_Keywords]) -> LogDetection: ...
@overload
def detect(
    data: str | os.PathLike[str] | pd.DataFrame, value: str | int, **keywords: Unpack[_Keywords]
) -> Detection: ...
@overload
def detect(
    data: str | os.PathLike[str] | pd.DataFrame,
    value: list[str] | tuple[str, ...],
    **keywords: Unpack[_Keywords],
) -> list[Detection]: ...
@overload
def detect(
    data: pd.DataFrame | Layout | ArrayLike, value: ArrayLike, **keywords: Unpack[_Keywords]
) -> Detection | list[Detection]: ...
@overload
def detect(
    data: str | os.PathLike[str] | pd.DataFrame, value: None = None, **keywords: Unpack[_Keywords]
) -> Detection | list[Detection]: ...
@takes_snapshot_options
@takes_model(for_detection)
def detect(
    data: str | os.PathLike[str] | pd.DataFrame | Log | Layout | ArrayLike,
    value: str | int | Sequence[str] | ArrayLike | None = None,
    *,
    graph: Selector | Graph | Edges | None = None,
    correlation: Selector | None = None,
    anisotropy: Anisotropy | Sequence[float] | str | None = None,
    trend: str = "mean",
    log: bool = False,
    permutations: int = 999,
    false_alarm: float = 0.05,
    snr_db: float | None = None,
    variance_ratio: float | None = None,
    mean: float | None = None,
    noise_sd: float | None = None,
    field: Selector | None = None,
    background: Selector | None = None,
    background_db: float | None = None,
    noise_scale: str | ArrayLike | None = None,
    merge_sites: bool = True,
    compare: bool = False,
    model: str | os.PathLike[str] | Fit | Detection | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
    **reading: Unpack[SnapshotOptions],
) -> Detection | list[Detection]:
    """Say whether readings hold a field, and fit it.

    With `mean`, `noise_sd` and the whole model given, nothing is fitted, and the test is Neyman and
    Pearson's.

    Args:
        data: A file, a DataFrame, a GeoDataFrame or a GeoSeries; or a `Layout`, or points in
            shape (n, 2). A `Log`, or a table that plainly is one, has a snapshot for each time.
        value: The column of readings, or a list of columns; or the readings themselves, in shape
            (n,) or (snapshots, n), in which NaN, None, pandas' NA or a masked value is a gap.
            It may be left out with `model`, or for a log that holds one quantity.
        graph: A selector, or edges of your own between data rows. The test and the fit then both
            use it. By default the test uses "delaunay", or "mst" past 2,000 sensors, and the fit is
            that of `fit`.
        correlation: By default "exponential:M=1". The parameters that it gives stay fixed, and the
            others are fitted.
        anisotropy: As for `fit`. The permutation test does not use it.
        trend: What to remove first: "mean", or "linear" for a plane.
        log: Takes natural logs of the readings first.
        permutations: The number of random rearrangements behind the p-value.
        false_alarm: The probability of reporting a field that is not there.
        snr_db: Fixes the field's variance over that of the noise, in dB.
        variance_ratio: In place of `snr_db`, for a known model that is observed directly.
        mean: The known mean, in the readings' unit.
        noise_sd: The known standard deviation of the noise, in the readings' unit. Under direct
            observation it is that of the readings without the field.
        field: For a known model: the field plugin, by default "selection" on the graph.
        background: For a known model: the correlation of a field that is always there. The test
            then looks for a new field over it.
        background_db: With `snr_db`: the background's variance over that of the noise, in dB (0).
        noise_scale: For a known model: a column with each sensor's standard deviation of noise, as
            a multiple of `noise_sd`; or its values, in shape (n,).
        merge_sites: Whether sensors at one site count as one.
        compare: Also ranks all graphs and correlations, or those of the two that were not given.
        model: An earlier fit or detection, or its folder. It gives all that the other keywords
            leave out, so its parameters are held fixed on these readings.
        seed: The seed of the permutations.
        out: A folder for the page and the stored result.
        progress: Called often, with the steps that are done and their total.
        **reading: The keywords of `read_sensors`, for a file or a frame. Those of `read_log`,
            such as `stations` and `time`, ask for a log. So does `during`, which keeps one time,
            day or month, or a span as "FIRST..LAST" or a pair. `mix_times=True` takes all rows of
            a log as one moment.

    Returns:
        A detection, which for a log is a `LogDetection`; or a list of them, for a list of columns
        or for readings in rows.
    """
    chosen = choose_correlation(correlation or USUAL_CORRELATION)
    known = known_of(
        chosen,
        mean=mean,
        noise_sd=noise_sd,
        snr_db=snr_db,
        variance_ratio=variance_ratio,
        field=field,
        background=background,
        background_db=background_db,
        noise_scale=noise_scale,
    )
    stretch = wanted_anisotropy(anisotropy)
    if known is not None and stretch == FIT:
        raise InputError(f"with a known model, give {named('anisotropy')} as RATIO,ANGLE")
    if known is not None and (compare or trend != "mean"):
        raise InputError(
            f"{named('compare')} and {named('trend')} need a fit; "
            f"leave out {named('mean')} and {named('noise_sd')}"
        )
    procedure = Procedure(
        graph=_label(graph),
        correlation=chosen.label,
        trend=one_of("trend", trend, TRENDS),
        log=bool(log),
        permutations=PERMUTATIONS.whole(named("permutations"), permutations),
        false_alarm=FALSE_ALARM.check(named("false_alarm"), false_alarm),
        noise_scale=noise_scale if isinstance(noise_scale, str) else None,
    )
    if known is None:
        require_enough_permutations(procedure.permutations, procedure.false_alarm)
    source, scale = with_noise_scale(
        gather(data, value, reading, scale_columns(noise_scale), log=procedure.log, graph=graph)
    )
    layout = source.layout
    if procedure.graph == OWN_EDGES and source.table_rows is not None:
        graph = edges_by_row(graph, layout, source.table_rows)
    detector = Detector(
        scenario=Scenario(
            points=layout,
            field=field,
            graph=usual_graph(len(layout)) if graph is None else graph,
            correlation=chosen,
            anisotropy=None if stretch == FIT else stretch,
            background=background,
            background_db=background_db,
            noise_scale=scale,
            variance_ratio=variance_ratio,
            snr_db=snr_db,
            seed=seed,
        ),
        procedure=procedure,
        wishes=Wishes(trend, graph is not None, stretch),
        known=known,
        merging=_merging(merge_sites, known),
        comparison=Comparison(graph is None, correlation is None) if compare else None,
    )
    inputs = [data, reading.get("stations"), *lent_files(model)]
    is_log = source.timeline is not None
    output = None if out is None else store.output(Path(out), inputs, is_log=is_log)
    notes = (*lent_notes(model, layout), *source.notes)
    found = detector(source.columns, progress)
    if source.timeline is None:
        found = [replace(each, notes=(*notes, *each.notes)) for each in found]
    else:
        found = [of_log(found, source.timeline.without(detector.left_out), notes)]
    if output is not None:
        store.save(found, output)
    return found if source.wants_list else found[0]


def _label(graph: object) -> str | None:
    if graph is None:
        return None
    return choose_graph(graph).label if is_selector(graph) else OWN_EDGES


def _merging(merge_sites: bool, known: Known | None) -> Merging:
    if not merge_sites:
        return "none"
    # An average has less noise than the known level, which would spoil the exact threshold.
    return "average" if known is None else "first"
