"""`gb.detect` and `gb.detection_power`: from users' files and frames to a verdict, and back."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gmrfbench.analyses.power import FALSE_ALARM
from gmrfbench.contracts import (
    Correlation,
    Floats,
    InputError,
    Layout,
    Observation,
    Param,
    as_layout,
)
from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.observation import SNR_DB
from gmrfbench.contracts.params import POSITIVE, SEED
from gmrfbench.field.graphs import OWN_EDGES, edges_by_row
from gmrfbench.readings import planning
from gmrfbench.readings.autocorrelation import as_readings
from gmrfbench.readings.detector import USUAL_CORRELATION, Detector, Known
from gmrfbench.readings.residuals import PERMUTATIONS, TRENDS
from gmrfbench.readings.verdict import Detection, Procedure
from gmrfbench.registry import Selector, choose_graph, is_selector
from gmrfbench.registry import correlation as choose_correlation


def detect(
    data: Any,
    value: Any,
    *,
    graph: Any = None,
    correlation: Selector | None = None,
    trend: str = "mean",
    log: bool = False,
    permutations: int = 999,
    false_alarm: float = 0.05,
    snr_db: float | None = None,
    variance_ratio: float | None = None,
    mean: float | None = None,
    noise_sd: float | None = None,
    merge_sites: bool = True,
    compare: bool = False,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
    **reading: Any,
) -> Any:
    """Test readings against independence, and fit the field. Returns a `Detection`.

    `data` is a file, a DataFrame or a GeoDataFrame, and `value`
    names its column; further keywords go to `gb.read_sensors`. Or `data` holds the points and
    `value` the readings. A list of columns, or readings in rows, gives a list of detections.

    Parameters given in `correlation` stay fixed, and so does `snr_db`. With `mean`, `noise_sd`
    and the whole model given, nothing is fitted, and the test is Neyman and Pearson's.
    `compare` also ranks all graphs and correlations, or those of the two that were not given.
    `out` is a folder for the page and the stored result. `progress(done, total)` is called often.
    """
    chosen = choose_correlation(correlation or USUAL_CORRELATION)
    known = _known(chosen, mean, noise_sd, snr_db, variance_ratio)
    if known is not None and (compare or trend != "mean"):
        raise InputError("--compare and --trend need a fit; leave out --mean and --noise-sd")
    procedure = Procedure(
        graph=None
        if graph is None
        else choose_graph(graph).label
        if is_selector(graph)
        else OWN_EDGES,
        correlation=chosen.label,
        trend=one_of("trend", trend, TRENDS),
        log=bool(log),
        permutations=PERMUTATIONS.whole("permutations", permutations),
        false_alarm=FALSE_ALARM.check("the false-alarm probability", false_alarm),
    )
    if known is None and (procedure.permutations + 1) * procedure.false_alarm < 1 - 1e-9:
        raise InputError(
            f"a false-alarm probability of {procedure.false_alarm:g} needs at least "
            f"{math.ceil(1 / procedure.false_alarm - 1e-9) - 1:,} permutations, not {permutations}"
        )
    layout, snapshots, notes, several = _gather(data, value, reading)
    if procedure.graph == OWN_EDGES and _is_table(data) and layout.rows is not None:
        rows = len(data) if hasattr(data, "columns") else int(layout.rows.max()) + 1
        graph = edges_by_row(graph, layout, rows)
    detector = Detector(
        layout,
        graph,
        chosen,
        procedure,
        snr_db=None if snr_db is None else SNR_DB.check("the SNR in dB", snr_db),
        known=known,
        # An average has less noise than the known level, which would spoil the exact threshold.
        merging="none" if not merge_sites else "average" if known is None else "first",
        compare=(graph is None, correlation is None) if compare else None,
        seed=SEED.whole("the seed", seed),
    )
    if out is not None:
        Path(out).mkdir(parents=True, exist_ok=True)  # a bad path should fail before the work
    found: list[Detection] = []
    report = progress or (lambda done, total: None)
    for name, values in snapshots:

        def step(done: int, total: int) -> None:
            report(len(found) * total + done, len(snapshots) * total)

        step(0, 1)
        result = detector(values, name, step)
        found.append(replace(result, notes=(*notes, *result.notes)))
    if out is not None:
        from gmrfbench.readings.store import save

        save(found, Path(out))
    return found if several else found[0]


def _known(
    correlation: Correlation,
    mean: float | None,
    noise_sd: float | None,
    snr_db: float | None,
    variance_ratio: float | None,
) -> Known | None:
    if mean is None and noise_sd is None and variance_ratio is None:
        return None
    lengths = [key for key, param in correlation.plugin.params.items() if param.length_power]
    absent = [f"{key} in --correlation" for key in lengths if key not in correlation.given]
    absent += [name for name, v in (("--mean", mean), ("--noise-sd", noise_sd)) if v is None]
    absent += ["--snr-db or --variance-ratio"] * (snr_db is None and variance_ratio is None)
    if absent:
        raise InputError(
            f"the Neyman-Pearson detector needs the whole model: give {', '.join(absent)}"
        )
    return Known(
        Param(default=0).check("the mean", mean),
        POSITIVE.check("--noise-sd", noise_sd),
        Observation.of(variance_ratio, snr_db),
    )


def _gather(
    data: Any, value: Any, reading: dict[str, Any]
) -> tuple[Layout, list[tuple[str, Floats]], Sequence[str], bool]:
    """Return the layout, the named snapshots, the reader's notes, and whether to give a list."""
    from gmrfbench.files.reader import read_sensors

    columns = value if isinstance(value, list | tuple) else [value]
    if hasattr(data, "geometry") and not hasattr(data, "columns"):
        data = data.to_frame()
    names_columns = isinstance(value, int) or (columns and all(isinstance(c, str) for c in columns))
    if _is_table(data) and names_columns:
        sensors = read_sensors(data, values=columns, keep_gaps=True, **reading)
        named = list(zip(sensors.value_names, sensors.values, strict=True))
        return sensors.layout, named, sensors.notes, columns is value
    if isinstance(data, str | os.PathLike) or (reading and not _is_table(data)):
        raise InputError("with a file or reader options, `value` must name a column")
    if _is_table(data):
        sensors = read_sensors(data, **reading)
        layout, notes = sensors.layout, sensors.notes
        readings = as_readings(value, len(data))[..., layout.rows]
    else:
        layout, notes = as_layout(data), ()
        readings = as_readings(value, len(layout))
    if readings.ndim == 1:
        name = str(getattr(value, "name", None) or "the readings")
        return layout, [(name, readings)], notes, False
    return layout, [(f"snapshot {at}", row) for at, row in enumerate(readings)], notes, True


def _is_table(data: Any) -> bool:
    return isinstance(data, str | os.PathLike) or hasattr(data, "columns")


def detection_power(
    source: Detection | Sequence[Detection] | str | os.PathLike[str],
    *,
    miss: float | None = None,
    n: int | None = None,
    false_alarm: float | None = None,
    max_sensors: int | None = None,
    value: str | None = None,
    seed: int = 0,
) -> planning.SimulatedPower:
    """Return how many sensors `detect`'s test needs for the field that it fitted.

    `source` is a detection, or the folder that holds one; `value` chooses among its snapshots.
    The area stays the layout's own, as in `gb.power`. The target `miss` is 0.1 unless given;
    with `n`, the result is the miss rate at that size instead. Plugins are found by name, so an
    object of your own needs `gb.register`.
    """
    from gmrfbench.readings.store import Stored, choose, load

    if n is not None and miss is not None:
        raise InputError("give either --n for a miss probability, or --miss for the sensors needed")
    if isinstance(source, str | os.PathLike):
        stored = load(Path(source), value)
    else:
        found = [source] if isinstance(source, Detection) else list(source)
        stored = Stored.of(found[choose([each.value for each in found], value)])
    procedure = stored.procedure
    if stored.method != "permutation":
        raise InputError("that detection knew its model; give the model's options to `power`")
    if procedure.graph == OWN_EDGES:
        raise InputError("that detection used edges of your own, which new layouts do not have")
    if false_alarm is not None:
        alarm = Param(default=0.05, low=1e-4, high=0.5).check("--false-alarm", false_alarm)
        procedure = replace(procedure, false_alarm=alarm)
    notes = ["the fitted field is taken as true and Gaussian; its uncertainty is not included"]
    if not stored.detected:
        notes.append("no field was found in these readings, so this one may be noise")
    return planning.simulated_power(
        stored.layout,
        procedure,
        stored.model,
        n=None if n is None else planning.SIZE.whole("n", n),
        miss=planning.MISS.check("--miss", planning.MISS.default if miss is None else miss),
        most=planning.SIZE.whole("--max-sensors", max_sensors or planning.SIZE.default),
        seed=SEED.whole("the seed", seed),
        notes=notes,
    )
