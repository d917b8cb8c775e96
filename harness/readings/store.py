"""The folder that `detect --out` writes, and `power --from` and `--model` read."""

import operator
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gmrfbench.analyses.truth import FALSE_ALARM
from gmrfbench.contracts import InputError, Layout
from gmrfbench.contracts.anisotropy import as_anisotropy
from gmrfbench.contracts.errors import one_of
from gmrfbench.contracts.layout import SPACES, Space
from gmrfbench.contracts.observation import SNR_DB, VARIANCE_RATIO
from gmrfbench.contracts.progress import working
from gmrfbench.files import export
from gmrfbench.files.json_form import plain
from gmrfbench.files.output_folder import (
    PAGE_MARK,
    OutputFolder,
    Writer,
    holds,
    starts_with,
)
from gmrfbench.files.writer import coordinate_names, read_own_csv, write_csv, write_text
from gmrfbench.readings import digest
from gmrfbench.readings.detection import Detection, FieldKeywords, Procedure
from gmrfbench.readings.log_detection import LogDetection
from gmrfbench.readings.record import SENSORS, Record, selector, stored_estimates
from gmrfbench.readings.residuals import PERMUTATIONS, TRENDS
from gmrfbench.readings.snapshot_table import TABLE
from gmrfbench.readings.stored_detection import Stored, choose_snapshot
from gmrfbench.readings.timeline import Timeline

SUMMARY, PAGE, LAYER = "detection.json", "detection.html", "sensors.gpkg"
RECORD = Record("detect", SUMMARY, format=2)
FILES = (SUMMARY, SENSORS, PAGE)
EXTRAS = (LAYER, TABLE)

_SCALE = "noise_scale"
_IN_THE_LAYER = ("snapshot", "row", "value", "trend", "denoised")


def output(folder: Path, inputs: Sequence[object], *, is_log: bool) -> OutputFolder:
    """Return the folder, unless a detection would write over files that are not its own."""
    writer = Writer("detect", _unlisted)
    if is_log:
        return OutputFolder(folder, writer, (*FILES, TABLE), inputs, extras=[LAYER])
    return OutputFolder(folder, writer, FILES, inputs, extras=EXTRAS)


def _unlisted(folder: Path) -> Iterator[Path]:
    summary, sensors = folder / SUMMARY, folder / SENSORS
    if holds(summary, b'"procedure": {') and holds(summary, b'"snapshots": ['):
        yield summary
    if starts_with(sensors, b"snapshot,row,") and holds(sensors, b",denoised"):
        is_vouched_for = holds(summary, b'"sensors_checksum"')
        if not is_vouched_for or RECORD.vouches_for(sensors):
            yield sensors
    if holds(folder / PAGE, PAGE_MARK):
        yield folder / PAGE


def save(found: Sequence[Detection], folder: OutputFolder) -> None:
    """Write the summary, the sensors with their denoised readings, the table and the page."""
    from gmrfbench.readings.figures import detection_page

    log = found[0] if isinstance(found[0], LogDetection) else None
    timeline = None if log is None else log._timeline
    found = found if log is None else log.snapshots
    layout = found[0].field.graph.layout
    summary: dict[str, object] = {
        "space": layout.space,
        "period": layout.period,
        "crs": layout.crs,
        "procedure": found[0]._procedure,
        "snapshots": spelt_out(found),
    }
    if log is not None:
        summary |= {"timeline": timeline, "time": log.time, "notes": log.notes}
    page = detection_page(found, log)
    sensors = pd.concat([_sensors(each, at) for at, each in enumerate(found)])
    with folder.filling() as new:
        write_csv(sensors, new / SENSORS)
        if layout.crs is not None and LAYER in folder.names:
            _write_layer(sensors, layout, new / LAYER)
        if (log is not None or len(found) > 1) and TABLE in folder.names:
            write_csv(digest.table(found, timeline), new / TABLE)
        RECORD.write(summary, new, format=2 if log is not None or _has_own_null(found[0]) else 1)
        write_text(page, new / PAGE)


def _has_own_null(found: Detection) -> bool:
    """A reader of format 1 would pass over this, and take the noise as equal and independent."""
    return found.scenario.background is not None or found.scenario.noise_scale is not None


def spelt_out(found: Sequence[Detection]) -> list[object]:
    """Return detections as JSON holds them. A log's intervals are found only now."""
    spelt = []
    with working("snapshots' intervals", len(found)) as task:
        for each in found:
            spelt.append(plain(each))
            task.advance()
    return spelt


def _sensors(found: Detection, snapshot: int) -> pd.DataFrame:
    layout = found.field.graph.layout
    first, second, *others = export.sensor_columns(layout).items()
    columns: dict[str, Any] = {"snapshot": snapshot, "row": layout.rows, **dict([first, second])}
    columns |= {"value": found.readings, "trend": found.trend, "denoised": found.denoised}
    if found.scenario.noise_scale is not None:
        columns[_SCALE] = found.scenario.noise_scale
    if layout.lattice is not None:
        columns |= {"lattice_x": layout.lattice[:, 0], "lattice_y": layout.lattice[:, 1]}
    return pd.DataFrame(columns | dict(others)).sort_values("row")


def _write_layer(sensors: pd.DataFrame, like: Layout, path: Path) -> None:
    """Write the same rows for a GIS, if the extra is installed and knows their system."""
    layout = _layout(sensors, like.space, like.period, like.crs)
    try:
        export.check_sensors(path, len(_IN_THE_LAYER))
        export.check_layout(path, lambda: layout)
    except InputError:
        return
    export.write_sensors(layout, {name: sensors[name].to_numpy() for name in _IN_THE_LAYER}, path)


def load(folder: Path, value: str | None, *, must_match: bool = True) -> Stored:
    """Read the snapshot called `value`, which may be left out if there is only one, or of a log.

    must_match: False lets `value` name other readings, where one snapshot can be taken anyway.
    """
    summary, path = RECORD.read(folder), folder / SUMMARY
    with RECORD.blaming(path):
        names = [str(snapshot["value"]) for snapshot in summary["snapshots"]]
        if not names:
            raise ValueError("it has no snapshots")
        timeline = Timeline.stored_in(summary)
        strongest = 0 if timeline is None else names.index(summary["time"])
    at, remarks = choose_snapshot(names, timeline, strongest, value, must_match=must_match)
    with RECORD.blaming(path):
        snapshot = summary["snapshots"][at]
        procedure = _checked_procedure(summary["procedure"])
        model, estimates = _checked_model(snapshot["model"]), stored_estimates(snapshot)
        method = one_of("method", snapshot["method"], ("permutation", "neyman-pearson"))
        detected, nodes = bool(snapshot["detected"]), operator.index(snapshot["nodes"])
        notes = tuple(map(str, snapshot["notes"]))
        space, period = one_of("space", summary["space"], SPACES), summary["period"]
    table = read_own_csv(folder / SENSORS, as_text=[export.ID])
    with RECORD.blaming(folder / SENSORS):
        sensors = table[table["snapshot"] == at]
        if len(sensors) != nodes:
            raise ValueError(f"it has {len(sensors):,} of the {nodes:,} sensors")
    if "sensors_checksum" in summary:  # older versions stored none
        RECORD.require_same(folder / SENSORS, summary["sensors_checksum"])
    with RECORD.blaming(folder / SENSORS):
        if sensors["denoised"].isna().any():
            raise ValueError("a row is cut short")
        return Stored(
            value=names[at],
            layout=_layout(sensors, space, period, summary.get("crs")),
            readings=sensors["value"].to_numpy(float, copy=True),
            trend=sensors["trend"].to_numpy(float, copy=True),
            noise_scale=sensors[_SCALE].to_numpy(float, copy=True) if _SCALE in sensors else None,
            procedure=procedure,
            model=model,
            estimates=estimates,
            method=method,
            detected=detected,
            notes=(*remarks, *notes),
            timeline=timeline,
        )


def _layout(sensors: pd.DataFrame, space: Space, period: float | None, crs: str | None) -> Layout:
    """Return the layout that `_sensors` wrote."""
    names = coordinate_names(space)
    own = [name for name in "xyz" if name in sensors]
    if own[:2] != ["x", "y"]:
        own = [*names, *own]
    return Layout(
        sensors[names],
        space,
        period=period,
        lattice=sensors[["lattice_x", "lattice_y"]] if "lattice_x" in sensors else None,
        rows=sensors["row"],
        ids=sensors[export.ID].fillna("") if export.ID in sensors else None,
        crs=crs,
        source_points=None if own == names else sensors[own],
    )


def _checked_procedure(stored: dict[str, Any]) -> Procedure:
    return Procedure(
        graph=None if stored["graph"] is None else selector(stored["graph"]),
        correlation=selector(stored["correlation"]),
        trend=one_of("trend", stored["trend"], TRENDS),
        log=bool(stored["log"]),
        permutations=PERMUTATIONS.whole("permutations", stored["permutations"]),
        false_alarm=FALSE_ALARM.check("false_alarm", stored["false_alarm"]),
        noise_scale=stored.get("noise_scale"),
    )


def _checked_model(stored: dict[str, Any]) -> FieldKeywords:
    model = FieldKeywords(
        graph=selector(stored["graph"]), correlation=selector(stored["correlation"])
    )
    if "field" in stored:
        model["field"] = selector(stored["field"])
    if "anisotropy" in stored:
        model["anisotropy"] = str(as_anisotropy(stored["anisotropy"]))
    if "background" in stored:
        model["background"] = selector(stored["background"])
    if "background_db" in stored:
        model["background_db"] = SNR_DB.check("background_db", stored["background_db"])
    if "variance_ratio" in stored:
        model["variance_ratio"] = VARIANCE_RATIO.check("variance_ratio", stored["variance_ratio"])
    else:
        model["snr_db"] = SNR_DB.check("snr_db", stored["snr_db"])
    return model
