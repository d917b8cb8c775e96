"""The folder that `detect --out` writes, and `power --from` reads."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from gmrfbench.contracts import InputError, Layout
from gmrfbench.contracts.arguments import named, spelt
from gmrfbench.contracts.errors import listed, one_of
from gmrfbench.files.json_form import to_json
from gmrfbench.files.writer import coordinate_names, read_own_csv, write_csv, write_text
from gmrfbench.readings.detection import Detection, FieldKeywords, Procedure

FORMAT = 1
SUMMARY, SENSORS, PAGE = "detection.json", "sensors.csv", "detection.html"


@dataclass(frozen=True)
class Stored:
    """What a later simulation needs of a detection."""

    layout: Layout
    procedure: Procedure
    model: FieldKeywords
    method: str
    detected: bool

    @classmethod
    def of(cls, found: Detection) -> "Stored":
        """Take it from a detection in memory."""
        layout = found.field.graph.layout
        return cls(layout, found._procedure, found.model, found.method, found.detected)


def save(found: Sequence[Detection], folder: Path) -> None:
    """Write the summary, the sensors with their denoised readings, and the page."""
    from gmrfbench.readings.figures import detection_page

    layout = found[0].field.graph.layout
    summary = {
        "format": FORMAT,
        "space": layout.space,
        "period": layout.period,
        "procedure": found[0]._procedure,
        "snapshots": found,
    }
    write_csv(pd.concat([_sensors(each, at) for at, each in enumerate(found)]), folder / SENSORS)
    write_text(to_json(summary, indent=2) + "\n", folder / SUMMARY)
    write_text(detection_page(found), folder / PAGE)


def _sensors(found: Detection, snapshot: int) -> pd.DataFrame:
    layout = found.field.graph.layout
    columns: dict[str, Any] = {"snapshot": snapshot, "row": layout.rows}
    columns |= dict(zip(coordinate_names(layout.space), layout.points.T, strict=True))
    columns |= {"value": found.readings, "trend": found.trend, "denoised": found.denoised}
    if layout.lattice is not None:
        columns |= {"lattice_x": layout.lattice[:, 0], "lattice_y": layout.lattice[:, 1]}
    return pd.DataFrame(columns).sort_values("row")


def _writer() -> str:
    return spelt(python="`gb.detect(..., out=folder)`", shell="`detect --out`")


def choose(names: list[str], value: str | None) -> int:
    """Return the place of the snapshot called `value`."""
    if value is None and len(names) > 1:
        raise InputError(
            f"there are several snapshots ({listed(names)}); choose one with {named('value')}"
        )
    return 0 if value is None else names.index(one_of("snapshot", value, names))


def load(folder: Path, value: str | None) -> Stored:
    """Read the snapshot called `value`, which may be left out if there is only one."""
    path = folder / SUMMARY
    if not path.is_file():
        raise InputError(f"{folder} holds no {SUMMARY}; write one with {_writer()}")
    try:
        summary = json.loads(path.read_text(encoding="utf-8-sig"))
        if summary["format"] != FORMAT:
            raise InputError(
                f"{path} has format {summary['format']}, and this version reads {FORMAT}; upgrade"
            )
        at = choose([snapshot["value"] for snapshot in summary["snapshots"]], value)
        sensors = read_own_csv(folder / SENSORS).query(f"snapshot == {at}")
        layout = Layout(
            sensors[coordinate_names(summary["space"])],
            summary["space"],
            period=summary["period"],
            lattice=sensors[["lattice_x", "lattice_y"]] if "lattice_x" in sensors else None,
        )
        snapshot = summary["snapshots"][at]
        procedure = Procedure(**summary["procedure"])
        return Stored(
            layout, procedure, snapshot["model"], snapshot["method"], snapshot["detected"]
        )
    except InputError:
        raise
    except (KeyError, NameError, TypeError, ValueError) as error:
        raise InputError(f"{folder} is damaged ({error!r}); run {_writer()} again") from None
